"""The bulk of a sample: the panel less its factors, whitened, at the fitted frequencies.

The factors are the few principal components that stand far above the rest. With eigenvalues
λ₁ ≥ λ₂ ≥ .. and N = min(n, p), their count is the last k near the top at which
λ_k / λ_(k+1) > 1.5 + 4 N^(−2/3). The second term allows for chance spacings at the edge of a bulk,
which shrink at that rate (Johnstone, Annals of Statistics 29, 2001). Panels have shape (n, p).
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.law.verdict import RowSampler, independent_rows
from hdspectra.logdet.statistics.frequency_selection import FittedFrequencies
from hdspectra.logdet.statistics.pilot import Pilot
from hdspectra.panel import segments
from hdspectra.panel.prepared import Sample, gram, sample_eigenvalues
from hdspectra.panel.segments import Lengths
from hdspectra.process.law import Law
from hdspectra.process.simulation import simulate

# Eigenvalues below this share of the largest are only rounding error, and are raised to that level.
_EIGENVALUE_FLOOR = 1e-10
# The most factors that are found automatically. A larger group of large eigenvalues stays in the
# panel, and is fitted as an atom of the law.
_MAX_FACTORS = 20
# At most one factor is found for every this many eigenvalues of the sample covariance.
_DIMENSIONS_PER_FACTOR = 20
# The highest degree of a polynomial trend whose earlier removal is looked for.
_MAX_TREND_DEGREE = 6
# A polynomial trend is taken to have been regressed out if the norm of the panel's projection on it
# is below this share of the root mean square norm over all directions in time. A removed trend
# leaves only rounding error, which is smaller, and chance alone gives far more.
_MAX_SIZE_OF_REMOVED_TREND = 1e-3
# The ratio of neighbouring eigenvalues that marks a factor. Set by trial; a weaker factor does no
# harm, since the law gives it an atom of small weight.
_MIN_GAP = 1.5
# This × N^(−2/3) is added to _MIN_GAP, for the gaps that chance opens. Set by trial.
_EDGE_SPACINGS = 4


@dataclass(frozen=True)
class Bulk:
    """``whitened`` (times, series) varies in ``p`` directions, with these sample ``eigenvalues``.

    Its segments have these ``lengths``. With a ``selection``, its cosine rows stand for the chosen
    frequencies of longer segments.

    ``absent_series`` (times, count) are whitened time series that have been regressed out of every
    series: first those of the factors, and then ``lost_times`` that the panel lacked when it was
    given, such as a trend. ``unexplained_rank`` counts lost directions whose series is unknown.
    """

    whitened: Array
    pilot: Pilot
    lengths: Lengths
    selection: FittedFrequencies | None
    p: int
    eigenvalues: Array
    factor_variances: Array
    absent_series: Array
    lost_times: int
    unexplained_rank: int

    @classmethod
    def of(
        cls,
        sample: Sample,
        factor_count: int | None = None,
        selection: FittedFrequencies | None = None,
    ) -> "Bulk":
        """Set aside ``factor_count`` principal components, or as many as stand out.

        With a ``selection``, the sample is the one that :meth:`FittedFrequencies.restrict` gives.
        """
        lengths, count = sample.lengths, factor_count
        if count is None:
            # Autocorrelation alone can open a gap between eigenvalues, so a factor must stand out
            # both before and after whitening.
            whole = cls.of(sample, 0, selection)
            count = count_above_gap(whole.eigenvalues)
            if count:
                count = min(count, count_above_gap(sample_eigenvalues(sample.values)))
            if not count:
                return whole
            del whole
        empty = empty_time_series(sample, seek_trends=selection is None)
        lost_times = empty.shape[1]
        absent = count + lost_times
        if absent > min(sample.p, (sample.n - len(lengths) + 1) // 2) - 2:
            raise InputError(f"factors={count} leaves too few directions to fit")
        values, scores = _without_factors(sample.values, count)
        series = np.hstack([scores, empty])
        if selection is None:
            # Whitening in time, ahead of the transform, keeps a sharp peak from leaking.
            pilot = Pilot.fit(values, lengths)
            series = pilot.whiten(series, lengths)[0]
            whitened, lengths = pilot.whiten(values, lengths)
        else:
            power = np.mean(np.abs(segments.cosine_rows(values, lengths)) ** 2, axis=1)
            pilot = Pilot.for_periodogram(selection.theta, power)
            amplitudes = np.sqrt(pilot.spectrum(selection.theta))[:, None]
            whitened, series = (
                segments.from_cosine_rows(segments.cosine_rows(each, lengths) / amplitudes, lengths)
                for each in (values, series)
            )

        p, frequencies = sample.p - count, len(whitened) - len(lengths)
        segments.centre(whitened, lengths)
        eigenvalues = sample_eigenvalues(whitened)[: min(p, frequencies - absent)]
        eigenvalues *= len(whitened) / frequencies
        return cls(
            whitened=whitened,
            pilot=pilot,
            lengths=lengths,
            selection=selection,
            p=p,
            eigenvalues=np.maximum(eigenvalues, _EIGENVALUE_FLOOR * eigenvalues[0]),
            factor_variances=np.mean(np.abs(scores) ** 2, axis=0),
            absent_series=series,
            lost_times=lost_times,
            unexplained_rank=0 if sample.is_wide else sample.lost_rank,
        )

    @property
    def durations(self) -> Lengths:
        """The lengths of the segments whose frequencies are ``theta``."""
        return self.selection.lengths if self.selection else self.lengths

    @property
    def theta(self) -> Array:
        """The frequency of each cosine row."""
        return self.selection.theta if self.selection else segments.cosine_frequencies(self.lengths)

    def fitted_rows(self, power: float) -> tuple[Array, Array] | tuple[Array, Array, RowSampler]:
        """The cosine rows (frequencies, p) in the data's units, and their frequencies.

        The rows are dependent if the panel has segments or absent series. A third item is then a
        function that simulates such rows from a law.
        """
        rows = segments.cosine_rows(self.whitened, self.lengths)
        rows *= np.sqrt(power * self.pilot.spectrum(self.theta))[:, None]
        rows = self._without_absent(rows)
        if self.p < rows.shape[1]:
            rank = min(self.p, len(rows))
            rows = rows @ leading_directions(self.whitened, rank)
            rows = np.pad(rows, ((0, 0), (0, self.p - rank)))
        if len(self.lengths) > 1 or self.absent_series.size:
            return rows, self.theta, self._simulate
        return rows, self.theta

    def _simulate(self, law: Law, rng: np.random.Generator) -> Array:
        if len(self.lengths) > 1:
            return self._without_absent(self._simulate_segments(law, rng))
        is_complex = np.iscomplexobj(self.whitened)
        return self._without_absent(independent_rows(law, self.theta, rng, is_complex))

    def _without_absent(self, rows: Array) -> Array:
        absent = segments.cosine_rows(self.absent_series, self.lengths)
        basis = np.linalg.qr(absent * np.sqrt(self.pilot.spectrum(self.theta))[:, None])[0]
        if basis.size:
            rows -= basis @ (basis.conj().T @ rows)
        return rows

    def _simulate_segments(self, law: Law, rng: np.random.Generator) -> Array:
        lags = 0 if self.selection else self.pilot.ar.shape[1]
        lengths = tuple(duration + lags for duration in self.durations)
        n, is_complex = 2 * sum(lengths), np.iscomplexobj(self.whitened)
        x = simulate(law, n, self.p, rng, basis="identity", complex_valued=is_complex)
        # The simulated panel is cut into stretches and every second one is discarded, so that the
        # segments that remain are nearly independent.
        x = segments.stack(segments.split(x, tuple(np.repeat(lengths, 2)))[::2])
        if self.selection:
            return segments.cosine_rows(x, lengths)[self.selection.kept]
        rows = segments.cosine_rows(*self.pilot.whiten(x, lengths))
        return rows * np.sqrt(self.pilot.spectrum(self.theta))[:, None]


def _without_factors(values: Array, count: int) -> tuple[Array, Array]:
    """The panel less its leading principal components, and their time series."""
    directions = leading_directions(values, count)
    scores = values @ directions
    if count:
        explained = scores @ directions.conj().T
        values = np.subtract(values, explained, out=explained)
    return values, scores


def leading_directions(rows: Array, count: int) -> Array:
    """Orthonormal directions (p, count) of the largest principal components, largest first."""
    if count == 0:
        return np.zeros((rows.shape[1], 0))
    size = min(rows.shape)
    vectors = scipy.linalg.eigh(gram(rows), subset_by_index=(size - count, size - 1))[1][:, ::-1]
    if rows.shape[0] < rows.shape[1]:
        vectors = (vectors.T @ rows).conj().T
    return vectors / np.linalg.norm(vectors, axis=0)


def empty_time_series(sample: Sample, *, seek_trends: bool = True) -> Array:
    """Time series (n, count) that were regressed out of every series, as far as that shows.

    With more series than times, they span the directions in time that the sample lacks. A tall
    sample is always orthogonal to many time series, so there only polynomial trends are looked for.
    """
    count = sample.lost_rank
    if not sample.is_wide and seek_trends and len(sample.lengths) == 1:
        return _removed_trends(sample.values)
    if not (sample.is_wide and count):
        return np.zeros((sample.n, 0))
    # Centring also gives the n × n Gram matrix a zero eigenvalue for each segment's constant. These
    # are raised first, so that the smallest eigenvalues belong to the other removed series.
    segment = np.repeat(np.arange(len(sample.lengths)), sample.lengths)
    inner = sample.values @ sample.values.conj().T
    inner[np.equal.outer(segment, segment)] += inner.diagonal().real.mean()
    return scipy.linalg.eigh(inner, subset_by_index=(0, count - 1))[1]


def _removed_trends(values: Array) -> Array:
    n, p = values.shape
    degrees = min(_MAX_TREND_DEGREE, min(n, p) // 4)
    if degrees < 2:
        return np.zeros((n, 0))
    trends = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, n), degrees))[0]
    left, sizes, _ = np.linalg.svd(trends[:, 1:].T @ values, full_matrices=False)
    return (
        trends[:, 1:]
        @ left[:, sizes < _MAX_SIZE_OF_REMOVED_TREND * np.linalg.norm(values) / np.sqrt(n)]
    )


def count_above_gap(descending: Array, gap: float = _MIN_GAP) -> int:
    """How many eigenvalues lie above the last wide gap near the top of the spectrum."""
    size = len(descending)
    top = descending[: min(_MAX_FACTORS, size // _DIMENSIONS_PER_FACTOR) + 1]
    wide = np.flatnonzero(top[:-1] > (gap + _EDGE_SPACINGS * size ** (-2 / 3)) * top[1:])
    return int(wide[-1]) + 1 if wide.size else 0
