"""The choice between the compiled and the Python back end."""

import warnings
from functools import cache
from importlib.util import find_spec

from fertfit.errors import BackendError, FertfitWarning, InputError

NAMES = ("fortran", "python")


@cache
def available() -> tuple[str, ...]:
    """The back ends of this installation, the default first."""
    return NAMES if find_spec("fertfit._classic") else ("python",)


@cache
def default() -> str:
    """The back end used when none is named. Warns, once, if that is the slow one."""
    if "fortran" not in available():
        warnings.warn(
            "fertfit was installed without a Fortran compiler and is using its slower Python "
            "back end; install gfortran and reinstall for the compiled one",
            FertfitWarning,
            stacklevel=4,
        )
    return available()[0]


def choose(backend: str | None) -> str:
    if backend is None:
        return default()
    if backend not in NAMES:
        raise InputError(f"backend must be 'fortran' or 'python', not {backend!r}")
    if backend not in available():
        raise BackendError("the Fortran back end is not built: install gfortran and reinstall")
    return backend
