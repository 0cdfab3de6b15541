"""The errors and warnings that the package raises."""

import inspect
import warnings
from numbers import Integral


class InputError(ValueError):
    """The input cannot be used. The message names the cause."""


class ConvergenceWarning(UserWarning):
    """An iteration stopped before it met its tolerance."""


class DataWarning(UserWarning):
    """The data were used, but something about them or done to them needs attention."""


def check_count(name: str, value: int, *, smallest: int) -> None:
    """Refuse an option that is not a whole number of at least ``smallest``."""
    if not isinstance(value, Integral) or value < smallest:
        raise InputError(f"{name} must be an integer of at least {smallest}, not {value!r}")


def warn_about_data(message: str) -> None:
    """Give a DataWarning that points at the user's own call, however deep it arises."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "hdspectra":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)
