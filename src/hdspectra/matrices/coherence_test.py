"""The public test of which pairs are linked in a band. ``coherence/`` has the mathematics."""

from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import scipy.stats

from hdspectra.base.arrays import Array
from hdspectra.base.memory import gigabytes, memory_limit
from hdspectra.base.messages import Note, listed
from hdspectra.errors import InputError, check_share, warn_about_data
from hdspectra.matrices.coherence.band import Band, band_frequencies
from hdspectra.matrices.coherence.estimate import MeanCoherence, mean_coherence
from hdspectra.matrices.coherence.search import find_links, least_pvalues
from hdspectra.panel.diagnoses import accept_panel
from hdspectra.panel.panel import Panel, PanelLike, agreed_rate

# With fewer Fourier coefficients in the band, the effect of volatility cannot be measured.
_FEWEST_COEFFICIENTS = 6
# A warning names each series that has too few events to test: even a squared coherence of
# ``_STRONG_COHERENCE`` with another series would give a p-value above ``_CLEAR_PVALUE``.
_STRONG_COHERENCE = 0.9
_CLEAR_PVALUE = 0.001


@dataclass(frozen=True, eq=False, repr=False)
class CoherenceTest:
    """What :func:`coherence_test` found for each pair of series.

    Attributes
    ----------
    band : tuple of float
        The band, in the units in which it was given.
    names : pandas.Index
        The series' names, or their positions.

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal((500, 3))
    >>> x[2:, 1] += x[:-2, 0]
    >>> coherence_test(x, 0.5, 1.5).significant()[0].tolist()
    [False, True, False]
    """

    band: tuple[float, float]
    names: pd.Index
    _pvalues: Array
    _estimates: tuple[MeanCoherence, ...]
    _labelled: bool

    @property
    def pvalues(self) -> Any:
        """The p × p p-values, not adjusted for their number. The diagonal is 1."""
        return self._square(self._pvalues, 1.0)

    @property
    def coherence(self) -> Any:
        """The p × p squared coherences in ``x``, as means over the band, less their bias."""
        return self._square(self._estimates[0].with_interval(0.5)[0], 1.0)

    def significant(self, fdr: float = 0.05) -> Any:
        """Say which pairs are discoveries, by the procedure of Benjamini and Hochberg.

        Parameters
        ----------
        fdr : float, default=0.05
            The false discovery rate: the expected share of false ones among the discoveries.

        Returns
        -------
        ndarray or DataFrame of bool, of shape (p, p)
        """
        check_share("fdr", fdr)
        return self._square(scipy.stats.false_discovery_control(self._pvalues) <= fdr, False)

    def intervals(self, level: float = 0.95) -> tuple[Any, Any]:
        """Give a confidence interval for each entry of ``coherence``.

        Parameters
        ----------
        level : float, default=0.95
            The coverage for one pair, chosen beforehand.

        Returns
        -------
        lower, upper : ndarray or DataFrame of shape (p, p)
        """
        check_share("level", level)
        _, lower, upper = self._estimates[0].with_interval(level)
        return self._square(lower, 1.0), self._square(upper, 1.0)

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """Give a row for each pair, the clearest first.

        Parameters
        ----------
        level : float, default=0.95
            The coverage of the intervals.

        Returns
        -------
        DataFrame
            ``first`` and ``second`` name the pair, and ``lower`` and ``upper`` bound its
            ``coherence``. A second condition has the same three columns, ending in ``_against``.
            ``qvalue`` is the least false discovery rate at which the ``pvalue`` is significant.
        """
        check_share("level", level)
        first, second = np.triu_indices(len(self.names), 1)
        table = pd.DataFrame({"first": list(self.names[first]), "second": list(self.names[second])})
        for suffix, estimate in zip(("", "_against"), self._estimates, strict=False):
            columns = [name + suffix for name in ("coherence", "lower", "upper")]
            table[columns] = estimate.with_interval(level).T
        table["pvalue"] = self._pvalues
        table["qvalue"] = scipy.stats.false_discovery_control(self._pvalues)
        return table.sort_values(
            ["pvalue", "coherence"], ascending=[True, False], ignore_index=True
        )

    def __repr__(self) -> str:
        found, (low, high) = np.sum(np.asarray(self.significant())) // 2, self.band
        verb = "are linked" if len(self._estimates) == 1 else "differ"
        return (
            f"CoherenceTest({found} of {len(self._pvalues)} pairs {verb} from {low:g} to {high:g}, "
            "at a false discovery rate of 5%)"
        )

    def _square(self, by_pair: Array, diagonal: float) -> Any:
        p = len(self.names)
        matrix, pairs = np.full((p, p), diagonal), np.triu_indices(p, 1)
        matrix[pairs] = matrix[pairs[::-1]] = by_pair
        return pd.DataFrame(matrix, self.names, self.names) if self._labelled else matrix


def coherence_test(
    x: PanelLike,
    low: float,
    high: float,
    *,
    against: PanelLike | None = None,
    sampling_rate: float | None = None,
    gaps: str = "keep",
    labelled: bool = False,
    max_memory_gb: float | None = None,
) -> CoherenceTest:
    """Test which pairs of series are linked in a band of frequencies, at any delay.

    The hypothesis for a pair is that its coherence is 0 throughout the band. The test allows for
    each series' own autocorrelation, for heavy tails, counts and spikes, and for volatility,
    whether or not the pair shares it. It fits no model of the whole panel, so no link is shrunk.

    Parameters
    ----------
    x : array-like or DataFrame of shape (n, p), Segments, or mne.Epochs
        A real panel. Segments are taken as independent, and each has its own mean removed.
    low, high : float
        The band: in Hz if a sampling rate is known, and otherwise in radians, from 0 to π.
    against : panel, default=None
        An independent recording of the same series, of any length. The hypothesis for a pair is
        then that its mean coherence over the band is the same in both.
    sampling_rate : float, default=None
        The number of rows in a second. Epochs and Segments may bring their own.
    gaps : {"keep", "error"}, default="keep"
        "keep" uses the stretches in which every series is observed.
    labelled : bool, default=False
        Whether the result gives its matrices as DataFrames with the series' names.
    max_memory_gb : float, default=None
        A panel that would need more is refused. None is 8, or ``HDSPECTRA_MAX_MEMORY_GB``.

    Returns
    -------
    CoherenceTest

    Raises
    ------
    InputError
        If a panel cannot be used, or the band is too narrow for it or passes the Nyquist frequency.

    Warns
    -----
    DataWarning
        With the code ``few_events``, if a series has too few events to show even a strong link.

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal((2000, 4))
    >>> x[5:, 1] += x[:-5, 0]
    >>> coherence_test(x, 8, 12, sampling_rate=100)
    CoherenceTest(1 of 6 pairs are linked from 8 to 12, at a false discovery rate of 5%)
    """
    accept = partial(accept_panel, rows_are_times=True, any_units=True, segments=True, gaps=gaps)
    with memory_limit(max_memory_gb):
        panels = [accept(x, needs_gb=_memory_gb)]
        if against is not None:
            try:
                panels.append(accept(against, needs_gb=_memory_gb, columns=panels[0].series))
            except InputError as error:
                raise type(error)(f"against: {error}") from error
        rate = agreed_rate(sampling_rate, *(each.sampling_rate for each in panels))
        bands = [_band(panel, *_in_radians(low, high, rate)) for panel in panels]
        for label, band in zip(("x", "against"), bands, strict=False):
            _warn_of_few_events(band, panels[0].names, label)
        links = [find_links(band) for band in bands]
        # The band is cut into the same number of parts for ``x`` and for ``against``. Each pair is
        # aligned at its delay in that recording if the delay is clear, else at its delay in the
        # other recording if that one is clear, and else at no delay.
        parts, estimates = min(band.most_parts for band in bands), []
        for band, own, other in zip(bands, links, links[::-1], strict=True):
            delays = np.select([own.clear, other.clear], [own.delays, other.delays])
            estimates.append(mean_coherence(band, parts, delays, own.delays))
    pvalues = links[0].pvalues if against is None else estimates[0].pvalues_against(estimates[1])
    return CoherenceTest((low, high), panels[0].names, pvalues, tuple(estimates), labelled)


def _in_radians(low: float, high: float, rate: float | None) -> tuple[float, float]:
    nyquist = rate / 2 if rate else np.pi
    if not (isinstance(low, Real) and isinstance(high, Real) and 0 <= low < high <= nyquist):
        limit = f"{nyquist:g} Hz" if rate else "π radians (pass sampling_rate to use Hz)"
        raise InputError(f"the band needs 0 ≤ low < high ≤ {limit}, and is {low!r} to {high!r}")
    return np.pi * low / nyquist, np.pi * high / nyquist


def _band(panel: Panel, low: float, high: float) -> Band:
    """Of the stretches that have no gap, and are long enough to have a frequency in the band."""
    values = panel.standardised()[0]
    if np.iscomplexobj(values):
        raise InputError("the test of coherence takes real panels only")
    complete = np.isnan(values).sum(axis=1) == 0
    stretches = np.split(np.flatnonzero(complete), panel.with_rows(complete).joins)
    stretches = [each for each in stretches if len(band_frequencies(len(each), low, high))]
    count = sum(len(band_frequencies(len(each), low, high)) for each in stretches)
    if count < _FEWEST_COEFFICIENTS:
        raise InputError(
            f"the band holds {count} Fourier frequencies of the panel's unbroken stretches, and "
            f"{_FEWEST_COEFFICIENTS} are needed; widen it, or use longer stretches"
            + ", or drop the series with most gaps"
            * panel.has_gaps
        )
    lengths, values = np.array([len(each) for each in stretches]), values[np.concatenate(stretches)]
    starts = np.cumsum(lengths) - lengths
    flat = (np.maximum.reduceat(values, starts) == np.minimum.reduceat(values, starts)).all(axis=0)
    if flat.any():
        raise InputError(f"column {listed(panel.names[flat], 5)} is constant in every stretch")
    if len(values) < len(panel.values):
        detail = (
            f"The test uses {len(values)} of {len(panel.values)} rows. The others have gaps, or "
            "lie in stretches that are too short to have a frequency in the band."
        )
        warn_about_data(Note("rows_left_out", detail))
    return Band.of(values, lengths, low, high)


def _warn_of_few_events(band: Band, names: pd.Index, label: str) -> None:
    weak = least_pvalues(band, _STRONG_COHERENCE) > _CLEAR_PVALUE
    if weak.any():
        detail = (
            f"In {label}, the power of {listed(names[weak], 5)} in the band lies in so few events "
            f"or frequencies that a coherence of {_STRONG_COHERENCE} could be chance. The p-values "
            "of their pairs are conservative, and a large one does not show that there is no link."
        )
        advice = "Use a longer recording or a wider band, or mend outliers that are errors."
        warn_about_data(Note("few_events", detail, "Too few events to test", advice))


def _memory_gb(n: int, p: int, *, complex_valued: bool = False) -> float:
    """Copies of the panel, the phases for each delay, and a few numbers for each part and pair."""
    return gigabytes(14 * n * p + 400 * n + (16 + np.sqrt(n)) * p**2)
