"""The frequencies that a fit uses, if not all, and the part of the sample that lies at them."""

from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import scipy.ndimage

from hdspectra.base.arrays import Array
from hdspectra.base.messages import option
from hdspectra.errors import InputError
from hdspectra.panel import segments
from hdspectra.panel.passband import Band, Passband
from hdspectra.panel.prepared import Sample, prepare
from hdspectra.panel.segments import Lengths

# A frequency is fitted only if the filter's power gain, which is divided out, is at least this.
_MIN_GAIN = 0.7
# Within a band that the user chose, a lower gain will do. This takes in the nominal cut-off of a
# filter that ran forwards and backwards, where the gain is 0.25.
_MIN_GAIN_IN_CHOSEN_BAND = 0.2
# If volatility is removed, this share of the frequencies is left out at each edge of the band.
_MARGIN_SHARE = 0.1
# At most this many frequencies are left out at each edge, since dividing by a slowly varying
# volatility mixes only nearby frequencies.
_MAX_MARGIN = 40
# The fewest frequencies that can be fitted. It equals the fewest times that a panel may have.
_MIN_FREQUENCIES = 20


@dataclass(frozen=True)
class FittedFrequencies:
    """The cosine frequencies in ``band``, less those that a filter stopped.

    ``kept`` marks them among the cosine rows of segments with these ``lengths``.
    """

    lengths: Lengths
    kept: Array
    band: Band
    passband: Passband | None

    @classmethod
    def choose(
        cls, lengths: Lengths, band: Band | str | None, passband: Passband | None
    ) -> "FittedFrequencies | None":
        """The frequencies to fit, or None for all. ``band`` comes from :func:`checked_band`."""
        theta = segments.cosine_frequencies(lengths)
        if isinstance(band, tuple):
            kept = (band[0] <= theta) & (theta <= band[1])
            if passband is not None:
                kept &= passband.passes(theta, _MIN_GAIN_IN_CHOSEN_BAND)
            if kept.sum() < _MIN_FREQUENCIES:
                which = "" if passband is None else f" that its {passband.kind} filter passed"
                raise InputError(
                    f"the band holds only {kept.sum()} of the panel's frequencies{which}, and "
                    f"{_MIN_FREQUENCIES} are needed; widen it"
                )
        elif passband is not None:
            kept = passband.passes(theta, _MIN_GAIN)
            if kept.sum() < _MIN_FREQUENCIES:
                raise InputError(
                    f"the panel looks filtered ({passband.kind}), and only {kept.sum()} of its "
                    f"frequencies passed in full, where {_MIN_FREQUENCIES} are needed; use a "
                    f"longer recording, or name the frequencies to fit with {option('band')}"
                )
            low, high = float(theta[kept].min()), float(theta[kept].max())
            band = (0.0 if low == theta.min() else low, np.pi if high == theta.max() else high)
        else:
            return None
        return None if kept.all() else cls(lengths, kept, band, passband)

    @property
    def theta(self) -> Array:
        return segments.cosine_frequencies(self.lengths)[self.kept]

    @property
    def notches(self) -> tuple[Band, ...]:
        found = () if self.passband is None else self.passband.notches
        return tuple(each for each in found if each[1] > self.band[0] and each[0] < self.band[1])

    def restrict(self, sample: Sample) -> Sample:
        """A shorter panel whose cosine transform holds the chosen rows, with the gain undone.

        Its rows are still in order of time, so factors and volatility are found in it as usual.
        """
        gain = 1.0 if self.passband is None else self.passband.roll_off.gain(self.theta)[:, None]
        return _part(sample, self.kept, gain)

    def trimmed(self, restricted: Sample) -> tuple["FittedFrequencies", Sample]:
        """Drop the frequencies next to an edge, here and in a panel from :meth:`restrict`.

        An abrupt edge rings in time, so it carries volatile times into calm ones. Dividing by the
        scale then inflates the frequencies near it.
        """
        inner = self.kept.copy()
        for part in segments.by_segment(inner, self.lengths):
            margin = int(np.clip(round(_MARGIN_SHARE * part.sum()), 1, _MAX_MARGIN))
            part[:] = scipy.ndimage.binary_erosion(part, iterations=margin, border_value=1)
        if inner.sum() < _MIN_FREQUENCIES:
            return self, restricted
        return replace(self, kept=inner), _part(restricted, inner[self.kept], 1.0)


def _part(sample: Sample, kept: Array, gain: Array | float) -> Sample:
    rows = segments.cosine_rows(sample.values, sample.lengths)[kept] / np.sqrt(gain)
    counts = (int(each.sum()) for each in segments.by_segment(kept, sample.lengths))
    lengths = tuple(count + 1 for count in counts if count)
    part = prepare(segments.from_cosine_rows(rows, lengths), lengths)
    lost_rank = part.lost_rank if part.is_wide else part.lost_rank + sample.lost_rank
    return replace(part, power=part.power * sample.power, lost_rank=lost_rank)


def checked_band(band: object) -> Band | str | None:
    """The option ``band`` as "auto", None or a pair of floats."""
    if band is None or (isinstance(band, str) and band == "auto"):
        return band
    pair = list(band) if isinstance(band, tuple | list | np.ndarray) else []
    if len(pair) != 2 or not all(isinstance(each, Real) for each in pair):
        raise InputError(f"band must be 'auto', None or (low, high) in radians, not {band!r}")
    low, high = map(float, pair)
    # π is often typed to a few decimals, and rounded up.
    if not 0 <= low < high < np.pi + 0.01:
        raise InputError(
            f"band must have 0 ≤ low < high ≤ π in radians, not {band!r}; "
            "a frequency in Hz is 2π × Hz / (sampling rate) radians"
        )
    return low, min(high, np.pi)
