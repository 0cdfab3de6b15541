"""Frequencies as the command line takes them: a band in cycles per step or in Hz, and periods."""

import math
from dataclasses import dataclass
from fractions import Fraction

from hdspectra.errors import InputError, check_positive


@dataclass(frozen=True)
class Band:
    """From ``low`` to ``high`` in Hz, or in cycles per step if there is no sampling rate."""

    low: float
    high: float
    sampling_rate: float | None = None

    @property
    def radians(self) -> tuple[float, float]:
        rate = self.sampling_rate or 1
        return self.low / rate * math.tau, self.high / rate * math.tau

    @property
    def unit(self) -> str:
        return "Hz" if self.sampling_rate else "cycles per step"

    def __str__(self) -> str:
        return f"{self.low:.3g} to {self.high:.3g} {self.unit}"


def parse_band(text: str | None, sampling_rate: float | None) -> Band:
    """LOW,HIGH, as decimals or as fractions such as 1/96. With no text, all frequencies."""
    if sampling_rate is not None:
        check_positive("--sampling-rate", sampling_rate)
    whole = Band(0, (sampling_rate or 1) / 2, sampling_rate)
    if text is None:
        return whole
    try:
        low, high = (float(Fraction(part)) for part in text.split(","))
    except (ValueError, ArithmeticError):
        raise InputError(f"--band must be LOW,HIGH as in 0.01,0.1, not {text!r}") from None
    if not 0 <= low < high <= whole.high:
        hint = "" if sampling_rate else "; for a band in Hz, give --sampling-rate"
        raise InputError(f"--band must rise from LOW to HIGH within {whole}, not {text!r}{hint}")
    return Band(low, high, sampling_rate)


def parse_periods(text: str) -> str | list[float] | None:
    """The ``periods`` that :func:`spectral_density` takes."""
    if (word := text.strip().lower()) in ("auto", "none"):
        return None if word == "none" else word
    try:
        return [float(Fraction(part)) for part in text.split(",")]
    except (ValueError, ArithmeticError):
        raise InputError(f"--periods must be auto, none or as in 24,168, not {text!r}") from None
