"""All that the estimator keeps of a sample: the log-determinants, and what their corrections need.

The panel (n, p) loses its factors, is whitened by the pilot, and is cosine transformed to rows y_k
at θ_k = πk/n, k = 1, .., n − 1. For each window g,

    L_g = log det(I + S_g),    S_g = (1/n) Σ_k g(θ_k) y_k y_kᴴ.

S_g is the weighted periodogram of Namdari, Aue and Paul, on cosine frequencies.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.fft
import scipy.linalg

from hdspectra.arrays import Array
from hdspectra.errors import InputError
from hdspectra.estimators.logdet.statistics import factors
from hdspectra.estimators.logdet.statistics.pilot import Pilot
from hdspectra.estimators.logdet.statistics.windows import Windows
from hdspectra.sample.prepared import Sample, gram

_REGRESSOR_POWER = 1e4
"""In units of the largest eigenvalue: enough to hide all that the panel has along a regressor, and
small enough to leave the Cholesky factor twelve digits."""
_EIGENVALUE_FLOOR = 1e-10
"""In the same units. Below it a Cholesky factor would hold only rounding error."""
_WINDOWS_AT_ONCE = 4
"""Matrices S_g formed by one matrix product: a compromise between speed and memory."""


@dataclass(frozen=True)
class Statistics:
    """``logdets[g]`` is log det(I + S_g) for the ``p`` directions that make up the bulk.

    ``eigenvalues`` belong to the whitened sample covariance. ``energy_variance`` is the variance
    over time of the whitened rows' squared length.

    Removing a factor also removes the noise along its time series. Each such series enters S_g
    as a huge extra column, one of ``regressors`` (frequencies, count), which makes the missing
    noise irrelevant. ``unexplained_rank`` counts lost directions whose time series is unknown.
    """

    logdets: Array
    windows: Windows
    n: int
    p: int
    is_complex: bool
    eigenvalues: Array
    energy_variance: float
    factor_variances: Array
    regressors: Array
    unexplained_rank: int

    @property
    def ratio(self) -> float:
        return self.p / self.n

    @classmethod
    def of(cls, sample: Sample, factor_count: int | None = None) -> "Statistics":
        """Set aside ``factor_count`` principal components, or as many as stand out."""
        count = factors.count_factors(sample.values) if factor_count is None else factor_count
        lost_times = sample.lost_rank if sample.p >= sample.n else 0
        absent = count + lost_times
        if absent > min(sample.p, sample.n // 2) - 2:
            raise InputError(f"factors={count} leaves too few directions to fit")
        pilot, rows, scores = _whitened_bulk(sample.values, count)
        energies = np.einsum("tj,tj->t", rows.view(float), rows.view(float))
        n, p, rows = len(rows), sample.p - absent, _cosine_rows(rows)
        eigenvalues = factors.eigenvalues(rows)[: min(p, n - 1 - absent)]
        eigenvalues = np.maximum(eigenvalues, _EIGENVALUE_FLOOR * eigenvalues[0])
        windows = Windows.design(pilot, n, eigenvalues)

        rows /= np.sqrt(n)
        regressors = np.zeros((n - 1, 0))
        if absent:
            series = np.hstack([scores, factors.empty_time_series(sample.values, lost_times)])
            regressors = np.linalg.qr(_cosine_rows(pilot.whiten(series)))[0]
            regressors *= np.sqrt(_REGRESSOR_POWER * eigenvalues[0])
            rows = np.hstack([rows, regressors])
        by_series = rows.shape[1] <= rows.shape[0]
        return cls(
            logdets=(_logdets_by_series if by_series else _logdets_by_frequency)(rows, windows),
            windows=windows,
            n=n,
            p=p,
            is_complex=sample.is_complex,
            eigenvalues=eigenvalues,
            energy_variance=float(energies.var(ddof=1)),
            factor_variances=np.mean(np.abs(scores) ** 2, axis=0),
            regressors=regressors,
            unexplained_rank=sample.lost_rank - lost_times,
        )


def _whitened_bulk(values: Array, factor_count: int) -> tuple[Pilot, Array, Array]:
    """The pilot, the whitened panel less its factors, and the factors' time series.

    Whitening in time, ahead of the transform, keeps a sharp peak from leaking into other bands.
    """
    directions = factors.leading_directions(values, factor_count)
    scores = values @ directions
    if factor_count:
        explained = scores @ directions.conj().T
        values = np.subtract(values, explained, out=explained)
    pilot = Pilot.fit(values)
    return pilot, pilot.whiten(values), scores


def _cosine_rows(values: Array) -> Array:
    """Transforms in place. Frequency zero holds the mean and nothing else, so it is left out."""
    return scipy.fft.dct(values, norm="ortho", axis=0, overwrite_x=True)[1:]


def _logdets_by_series(rows: Array, windows: Windows) -> Array:
    """Each p × p matrix is a sum of band matrices, kept as packed triangles to halve memory."""
    p = rows.shape[1]
    pack, cholesky = scipy.linalg.get_lapack_funcs(("trttf", "pftrf"), (rows,))
    diagonal = np.flatnonzero(scipy.linalg.lapack.strttf(np.eye(p, dtype="f", order="F"))[0])
    bands = np.empty((len(windows.edges) - 1, p * (p + 1) // 2), rows.dtype)
    for band, (start, stop) in zip(bands, pairwise(windows.edges), strict=True):
        part = rows[start:stop]
        band[:] = pack(((part.conj() if np.iscomplexobj(part) else part).T @ part).T)[0]

    logdets = []
    for levels in np.array_split(windows.levels, len(windows.levels) // _WINDOWS_AT_ONCE):
        for matrix in (levels @ bands.view(float)).view(rows.dtype):
            matrix[diagonal] += 1
            factor, failed = cholesky(p, matrix, overwrite_a=True)
            logdets.append(_logdet(factor[diagonal], failed))
    return np.array(logdets)


def _logdets_by_frequency(rows: Array, windows: Windows) -> Array:
    """With more series than times, det(I + YᴴGY) = det(G) det(G⁻¹ + YYᴴ) is the smaller form."""
    inner = np.asfortranarray(gram(rows))
    cholesky = scipy.linalg.get_lapack_funcs("potrf", (inner,))
    logdets = []
    for levels in windows.levels_by_row():
        matrix = inner.copy(order="F")
        matrix[np.diag_indices(len(matrix))] += 1 / levels
        factor, failed = cholesky(matrix, overwrite_a=True, clean=False)
        logdets.append(_logdet(factor.diagonal() * np.sqrt(levels), failed))
    return np.array(logdets)


def _logdet(factor_diagonal: Array, failed: int) -> float:
    if failed:
        raise InputError(
            "the series' scales differ too much for double precision; standardise the columns"
        )
    return 2 * float(np.log(factor_diagonal.real).sum())
