"""The errors and the warning that fertfit raises."""


class FertfitError(Exception):
    """Base of every error that fertfit raises on purpose."""


class InputError(FertfitError, ValueError):
    """The input cannot be used; the message names the cause."""


class BackendError(FertfitError, RuntimeError):
    """The compiled code was asked for and is not available."""


class FertfitWarning(UserWarning):
    """The input or the result deserves a second look."""
