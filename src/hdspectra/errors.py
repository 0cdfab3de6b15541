"""The errors and warnings that the package raises."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause."""


class ConvergenceWarning(UserWarning):
    """An iteration stopped before it met its tolerance."""


class DataWarning(UserWarning):
    """The data were used, but something about them or done to them needs attention."""
