"""The limits on what a user may ask for, which ``docs/limits.md`` states in one table.

Each is checked where the input enters, on a count, before anything of that size is made.
"""

from dataclasses import dataclass

from hdspectra.errors import InputError


@dataclass(frozen=True)
class Limit:
    """The largest number of some thing that is accepted. ``things`` names it, in the plural."""

    things: str
    most: int

    def check(self, count: float, subject: str, remedy: str = "") -> None:
        """Refuse a larger ``count``. ``subject`` is the option, key or file that asks for it."""
        if count > self.most:
            shown = f"{count:,.0f}" if count < 10**15 else "far more"
            cause = f"{subject} has {shown} {self.things}, and the limit is {self.most:,}"
            raise InputError(cause, remedy=remedy)


# Files.
BYTES = Limit("bytes after unpacking", 2_000_000_000)
CELLS = Limit("cells", 250_000_000)
COLUMNS = Limit("columns", 500_000)

# Laws and estimators.
ORDER = Limit("AR and MA coefficients", 20)

# Studies.
VARIANTS = Limit("variants", 10_000)
