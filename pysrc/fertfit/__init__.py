"""Fertility curves: compiled fitters, four classic programs, and checks of published results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fertfit.errors import BackendError, FertfitError, FertfitWarning, InputError

if TYPE_CHECKING:
    from fertfit import classic, measures
    from fertfit.verification import verify

__all__ = [
    "BackendError",
    "FertfitError",
    "FertfitWarning",
    "InputError",
    "classic",
    "measures",
    "verify",
]

# Everything loads on first use, so that `fertfit --help` waits for none of it.
_MODULES = ("classic", "measures")
_HOMES = {
    "verification": ("verify",),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("fertfit")
    if name in _MODULES:
        return import_module(f"fertfit.{name}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"fertfit.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'fertfit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
