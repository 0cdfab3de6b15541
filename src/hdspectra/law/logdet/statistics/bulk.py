"""The bulk of a sample: the panel less its factors, whitened, at the frequencies that are fitted.

The cosine transform (DCT-II) turns n times into rows y_k at θ_k = πk/n. Row 0 holds the mean and
nothing else, so it is left out.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.law.logdet.statistics import factors
from hdspectra.law.logdet.statistics.frequency_selection import Selection
from hdspectra.law.logdet.statistics.pilot import Pilot
from hdspectra.panel.prepared import Sample

_EIGENVALUE_FLOOR = 1e-10
"""In units of the largest eigenvalue. Below it a Cholesky factor would hold only rounding error."""


@dataclass(frozen=True)
class Bulk:
    """``whitened`` (times, series) varies in ``p`` directions, with these sample ``eigenvalues``.

    Row k + 1 of its cosine transform lies at θ = π ``indices[k]`` / ``n``. ``absent_series``
    (times, count) are whitened time series that it has no part of: those of the factors, and
    those lost beforehand. ``unexplained_rank`` counts lost directions whose series is unknown.
    """

    whitened: Array
    pilot: Pilot
    n: int
    indices: Array
    p: int
    eigenvalues: Array
    factor_variances: Array
    absent_series: Array
    unexplained_rank: int

    @classmethod
    def of(
        cls, sample: Sample, factor_count: int | None = None, selection: Selection | None = None
    ) -> "Bulk":
        """Set aside ``factor_count`` principal components, or as many as stand out.

        With a ``selection``, the sample is the one that :meth:`Selection.restrict` gives.
        """
        count = factors.count_factors(sample.values) if factor_count is None else factor_count
        lost_times = sample.lost_rank if sample.p >= sample.n else 0
        absent = count + lost_times
        if absent > min(sample.p, sample.n // 2) - 2:
            raise InputError(f"factors={count} leaves too few directions to fit")
        values, scores = _without_factors(sample.values, count)
        series = np.hstack([scores, factors.empty_time_series(sample.values, lost_times)])
        if selection is None:
            # Whitening in time, ahead of the transform, keeps a sharp peak from leaking.
            pilot = Pilot.fit(values)
            whitened, series = pilot.whiten(values), pilot.whiten(series)
            n, indices = len(whitened), np.arange(1, len(whitened))
        else:
            n, indices = selection.n, selection.indices
            power = np.mean(np.abs(cosine_rows(values)) ** 2, axis=1)
            pilot = Pilot.for_periodogram(selection.theta, power)
            spectrum = pilot.spectrum(selection.theta)
            whitened, series = _divided(values, spectrum), _divided(series, spectrum)

        p = sample.p - absent
        whitened -= whitened.mean(axis=0)
        eigenvalues = factors.eigenvalues(whitened)[: min(p, len(indices) - absent)]
        eigenvalues *= len(whitened) / len(indices)
        return cls(
            whitened=whitened,
            pilot=pilot,
            n=n,
            indices=indices,
            p=p,
            eigenvalues=np.maximum(eigenvalues, _EIGENVALUE_FLOOR * eigenvalues[0]),
            factor_variances=np.mean(np.abs(scores) ** 2, axis=0),
            absent_series=series,
            unexplained_rank=sample.lost_rank - lost_times,
        )

    def fitted_rows(self, power: float) -> tuple[Array, Array]:
        """The cosine rows (frequencies, p) in the data's units, and their frequencies."""
        theta = np.pi * self.indices / self.n
        rows = cosine_rows(self.whitened) * np.sqrt(power * self.pilot.spectrum(theta))[:, None]
        if self.p < rows.shape[1]:
            rank = min(self.p, len(rows))
            rows = rows @ factors.leading_directions(self.whitened, rank)
            rows = np.pad(rows, ((0, 0), (0, self.p - rank)))
        return rows, theta


def cosine_rows(values: Array) -> Array:
    """The orthonormal cosine transform of each column, without frequency zero."""
    return scipy.fft.dct(values, norm="ortho", axis=0)[1:]


def squared_lengths(rows: Array) -> Array:
    return np.einsum("tj,tj->t", rows.view(float), rows.view(float))


def _without_factors(values: Array, count: int) -> tuple[Array, Array]:
    """The panel less its leading principal components, and their time series."""
    directions = factors.leading_directions(values, count)
    scores = values @ directions
    if count:
        explained = scores @ directions.conj().T
        values = np.subtract(values, explained, out=explained)
    return values, scores


def _divided(values: Array, spectrum: Array) -> Array:
    """The series whose cosine rows are those of ``values`` over the root of the spectrum."""
    rows = np.pad(cosine_rows(values) / np.sqrt(spectrum)[:, None], ((1, 0), (0, 0)))
    return scipy.fft.idct(rows, norm="ortho", axis=0, overwrite_x=True)
