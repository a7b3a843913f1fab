"""What this installation is made of."""

from importlib.metadata import version

from fertfit import backends


def version_line() -> str:
    return f"fertfit {version('fertfit')} (back end: {backends.available()[0]})"
