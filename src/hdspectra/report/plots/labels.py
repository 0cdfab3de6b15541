"""Numbers, errors, quantities and frequencies as text and charts name them."""

import math
from dataclasses import dataclass

from hdspectra.law import identified
from hdspectra.law.result import Fit


def number(value: float, digits: int = 4) -> str:
    """So many significant digits, with no exponent for a size that a reader can take in."""
    rounded = float(f"{value:.{digits}g}") + 0.0
    return f"{rounded:g}"


def p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def error_size(log_error: float) -> str:
    """An error in natural logarithms as a percentage, or from a doubling on as a factor."""
    factor = math.exp(min(log_error, 700))
    return f"{number(100 * (factor - 1), 2)}%" if factor < 2 else f"a factor of {number(factor, 2)}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def identified_titles(fit: Fit) -> dict[str, str]:
    """The identified quantities that are worth showing, with their names for readers."""
    titles = {
        "marginal_variance": "variance",
        "autocorrelation": "lag-one autocorrelation",
        "long_run_variance": "long-run variance",
    }
    # For white noise the others say nothing new.
    names = ["marginal_variance"] if fit.order == (0, 0) else identified.marginals(fit)
    return {name: titles[name] for name in names}


@dataclass(frozen=True)
class FrequencyUnit:
    """``per_radian`` of the unit ``name`` make one radian per time step."""

    name: str
    per_radian: float

    @classmethod
    def of(cls, fit: Fit) -> "FrequencyUnit":
        return cls.for_sampling_rate(fit.settings.get("sampling_rate"))

    @classmethod
    def for_sampling_rate(cls, rate: float | None) -> "FrequencyUnit":
        """Hz if there is a sampling rate, and otherwise cycles per step."""
        return cls("Hz" if rate else "cycles per step", (rate or 1) / math.tau)

    def at(self, theta: float) -> str:
        return f"{number(theta * self.per_radian, 2)} {self.name}"

    def between(self, low: float, high: float) -> str:
        low, high = low * self.per_radian, high * self.per_radian
        # A narrow range needs a third digit, or its ends would look the same.
        digits = 2 if high > 1.2 * low else 3
        return f"{number(low, digits)} to {number(high, digits)} {self.name}"
