"""The one exception and the one warning that are meant for users."""

import warnings


class InputError(ValueError):
    """Bad input. The message names the file or key, the cause and the cure."""


class HalolensWarning(UserWarning):
    """A result stands, with a caveat. The workflow stores these in the result file."""


def warn(message: str) -> None:
    """Raise a one-line caveat."""
    warnings.warn(message, HalolensWarning, stacklevel=3)
