"""The bundled examples."""

from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

from fertfit.errors import InputError
from fertfit.reading.reader import read
from fertfit.schedules import Schedules


def _files() -> dict[str, Traversable]:
    found = (files("fertfit") / "reading" / "data").iterdir()
    return dict(sorted((file.name.removesuffix(".csv"), file) for file in found))


def examples() -> dict[str, str]:
    """The name and description of each bundled example."""
    return {
        name: file.read_text(encoding="utf-8").splitlines()[0].removeprefix("# ")
        for name, file in _files().items()
    }


def example(name: str, **options: Any) -> Schedules:
    """A bundled example by name; `options` are those of `read`."""
    if name not in _files():
        raise InputError(f"no example is called {name!r}; choose from {', '.join(_files())}")
    with _files()[name].open("rb") as stream:
        return read(stream, **options)
