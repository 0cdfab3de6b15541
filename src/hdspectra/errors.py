"""The errors and warnings that the package raises."""

import inspect
import warnings
from math import inf
from numbers import Integral, Real


class InputError(ValueError):
    """The input cannot be used. The message names the cause, and then any ``remedy``."""

    def __init__(self, *args: object, remedy: str = "") -> None:
        self.cause = str(args[0]) if args else ""
        super().__init__(*([f"{self.cause}; {remedy}"] if remedy else args))


class OutOfMemory(InputError, MemoryError):
    """The input needs more memory than is allowed here. It may work with a higher limit."""


class ConvergenceWarning(UserWarning):
    """An iteration stopped before it met its tolerance."""


class DataWarning(UserWarning):
    """The data were used, but something about them or done to them needs attention."""


def check_count(name: str, value: object, *, smallest: int) -> None:
    """Refuse an option that is not a whole number of at least ``smallest``."""
    if not isinstance(value, Integral) or int(value) < smallest:
        raise InputError(f"{name} must be an integer of at least {smallest}, not {value!r}")


def check_share(name: str, value: object) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise InputError(f"{name} must lie between 0 and 1, not {value!r}")


def check_positive(name: str, value: object) -> None:
    if value is True or not (isinstance(value, Real) and 0 < float(value) < inf):
        raise InputError(f"{name} must be a positive number, not {value!r}")


def warn_about_data(*notes: str, category: type[Warning] = DataWarning) -> None:
    """Give a warning for each note. It points at the user's own call, however deep it arises."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "hdspectra":
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(note, category, stacklevel=level)
