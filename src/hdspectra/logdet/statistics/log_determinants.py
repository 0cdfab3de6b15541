"""All that the estimator keeps of a sample: the log-determinants, and what their corrections need.

With the rows y_k of the :mod:`bulk` at the fitted frequencies θ_k, and for each window g,

    L_g = log det(I + S_g),    S_g = (1/n) Σ_k g(θ_k) y_k y_kᴴ.

S_g is the weighted periodogram of Namdari, Aue and Paul, on cosine frequencies.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array, blocks, squared_lengths
from hdspectra.errors import InputError
from hdspectra.logdet.statistics.bulk import Bulk
from hdspectra.logdet.statistics.windows import Windows
from hdspectra.panel import segments
from hdspectra.panel.prepared import gram
from hdspectra.process.family import BaseFamily

# The squared length of each regressor column (see Statistics), as a multiple of the largest sample
# eigenvalue. It is enough to swamp the panel's own variation along the regressor, and small enough
# to leave the Cholesky factor twelve accurate digits.
_REGRESSOR_POWER = 1e4
# Constant windows get L_g directly from the sample eigenvalues if the largest is at most this many
# times the smallest. All the eigenvalues are then accurate to ten digits.
_MAX_CONDITION = 1e6
# The number of whitened rows (times) of greatest squared length that are recorded as possible
# outliers. An outlier's effect grows as the fourth power of its size, so only the largest matter.
_OUTLYING_ROWS = 8
# One matrix product forms this many matrices S_g: a compromise between speed and memory.
_WINDOWS_AT_ONCE = 16


@dataclass(frozen=True)
class Statistics:
    """``logdets[g]`` is log det(I + S_g) for the ``p`` directions that make up the bulk.

    ``eigenvalues`` belong to the whitened sample covariance. ``energy_variance`` is the variance
    over time of the whitened rows' squared length, and ``largest_energies`` are the amounts by
    which the longest few rows exceed the mean.

    Removing a factor also removes the noise along its time series. Each such series enters S_g
    as a huge extra column, one of ``regressors`` (frequencies, count), which makes the missing
    noise irrelevant. The last ``lost_times`` of them were regressed out before the fit, and
    ``unexplained_rank`` counts lost directions whose time series is unknown.

    ``level_error`` is the relative standard error that removing volatility adds to the common
    level of all variances, and zero if none was removed. If the panel has been through a frequency
    filter, ``undone_gain`` is the estimated power gain that was divided out, at each frequency.
    """

    logdets: Array
    windows: Windows
    n: int
    p: int
    is_complex: bool
    eigenvalues: Array
    energy_variance: float
    largest_energies: Array
    regressors: Array
    lost_times: int
    unexplained_rank: int
    level_error: float = 0.0
    undone_gain: Array | None = None

    @property
    def ratio(self) -> float:
        return self.p / self.n

    @property
    def is_filtered(self) -> bool:
        return self.undone_gain is not None

    @property
    def times(self) -> int:
        """The length of a panel that has as many frequencies as are fitted; n if all are."""
        return len(self.windows.theta) + 1

    @property
    def joined_ends(self) -> float:
        """The number of segments' ends that lie at joins, divided by n."""
        return 2 * (len(self.windows.durations) - 1) / self.n

    @classmethod
    def of(
        cls, bulk: Bulk, family: BaseFamily | None = None, *, level_error: float = 0.0
    ) -> "Statistics":
        ascending = np.argsort(bulk.theta, kind="stable")
        windows = Windows.design(
            bulk.pilot, bulk.durations, bulk.theta[ascending], bulk.eigenvalues, family
        )
        rows = segments.cosine_rows(bulk.whitened, bulk.lengths)
        if len(bulk.lengths) > 1:
            rows = rows[ascending]
        rows /= np.sqrt(windows.n)
        regressors = np.zeros((len(rows), 0))
        if bulk.absent_series.size:
            absent = segments.cosine_rows(bulk.absent_series, bulk.lengths)
            regressors = np.linalg.qr(absent[ascending])[0]
            regressors *= np.sqrt(_REGRESSOR_POWER * bulk.eigenvalues[0])
            rows = np.hstack([rows, regressors])
        logdets = _logdets_of_flat_windows(bulk, windows)
        others = replace(windows, levels=windows.levels[len(logdets) :])
        by_series = rows.shape[1] <= rows.shape[0]
        rest = (_logdets_by_series if by_series else _logdets_by_frequency)(rows, others)
        passband = bulk.selection.passband if bulk.selection else None
        energies = squared_lengths(bulk.whitened)
        return cls(
            logdets=np.append(logdets, rest),
            windows=windows,
            n=windows.n,
            p=bulk.p,
            is_complex=np.iscomplexobj(rows),
            eigenvalues=bulk.eigenvalues,
            energy_variance=float(energies.var(ddof=1)),
            largest_energies=np.sort(energies)[-_OUTLYING_ROWS:] - energies.mean(),
            regressors=regressors,
            lost_times=bulk.lost_times,
            unexplained_rank=bulk.unexplained_rank,
            level_error=level_error,
            undone_gain=passband.roll_off.gain(windows.theta) if passband else None,
        )


def _logdets_of_flat_windows(bulk: Bulk, windows: Windows) -> Array:
    """L_g of the first windows, which are constant, from the eigenvalues and with no factorisation.

    The result is empty if the rows have regressors, or if the small eigenvalues are inaccurate.
    """
    values = bulk.eigenvalues * len(bulk.theta) / windows.n
    if bulk.absent_series.size or values[0] > _MAX_CONDITION * values[-1]:
        return np.zeros(0)
    count = np.argmax(np.ptp(windows.levels, axis=1) > 0)
    return np.log1p(np.outer(windows.levels[:count, 0], values)).sum(axis=1)


def _logdets_by_series(rows: Array, windows: Windows) -> Array:
    """Each p × p matrix is a sum of band matrices, kept as packed triangles to halve memory."""
    p = rows.shape[1]
    pack, cholesky = scipy.linalg.get_lapack_funcs(("trttf", "pftrf"), (rows,))
    identity = scipy.linalg.lapack.strttf(np.eye(p, dtype="f", order="F"), uplo="L")[0]
    diagonal = np.flatnonzero(identity)
    bands = np.empty((len(windows.edges) - 1, len(identity)), rows.dtype)
    for band, (start, stop) in zip(bands, pairwise(windows.edges), strict=True):
        part = rows[start:stop]
        band[:] = pack(((part.conj() if np.iscomplexobj(part) else part).T @ part).T, uplo="L")[0]

    logdets, matrices = [], np.empty((_WINDOWS_AT_ONCE, len(identity)), rows.dtype)
    for some in blocks(len(windows.levels), _WINDOWS_AT_ONCE):
        levels = windows.levels[some]
        np.matmul(levels, bands.view(float), out=matrices[: len(levels)].view(float))
        for matrix in matrices[: len(levels)]:
            matrix[diagonal] += 1
            factor, failed = cholesky(p, matrix, uplo="L", overwrite_a=True)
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
