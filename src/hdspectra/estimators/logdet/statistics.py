"""All that the estimator keeps of a sample: the log-determinants, and what corrects them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.fft
import scipy.linalg

from hdspectra.arrays import Array
from hdspectra.errors import InputError
from hdspectra.estimators.logdet import factors
from hdspectra.estimators.logdet.pilot import Pilot
from hdspectra.estimators.logdet.windows import Windows
from hdspectra.sample.prepared import Sample, gram

_BLOCK_ENTRIES = 2**21


@dataclass(frozen=True)
class Statistics:
    """``logdets[g]`` is log det(I + S_g) for the ``p`` directions that make up the bulk.

    ``eigenvalues`` belong to the whitened sample covariance. ``energy_variance`` is the variance
    over time of the whitened rows' squared length. ``factor_power`` (factors, bands) is the share
    of each set-aside factor's variance that falls in each band.
    """

    logdets: Array
    windows: Windows
    n: int
    p: int
    is_complex: bool
    lost_rank: int
    eigenvalues: Array
    energy_variance: float
    factor_variances: Array
    factor_power: Array

    @property
    def ratio(self) -> float:
        return self.p / self.n

    @classmethod
    def of(cls, sample: Sample, factor_count: int | None = None) -> "Statistics":
        """Set aside ``factor_count`` principal components, or as many as stand out."""
        n = sample.n
        rows = scipy.fft.dct(sample.values, norm="ortho", axis=0)[1:]
        count = factors.count_factors(rows) if factor_count is None else factor_count
        p = sample.p - count - (sample.lost_rank if sample.p >= n else 0)
        rank = min(p, n - 1 - count - (sample.lost_rank if sample.p >= n else 0))
        if rank < 2:
            raise InputError(f"factors={count} leaves fewer than 2 directions to fit")
        directions = factors.leading_directions(rows, count)
        scores = rows @ directions
        for block in _blocks(rows) if count else ():
            rows[block] -= scores[block] @ directions.conj().T

        pilot = Pilot.fit(rows)
        rows *= pilot.whitening(n)
        eigenvalues = factors.eigenvalues(rows)[:rank]
        # Below this floor a Cholesky factor would hold only rounding error.
        eigenvalues = np.maximum(eigenvalues, 1e-10 * eigenvalues[0])
        windows = Windows.design(pilot, n, eigenvalues)
        rows /= np.sqrt(n)
        by_series = rows.shape[1] <= rows.shape[0]
        power = np.add.reduceat(np.abs(scores) ** 2, windows.edges[:-1], axis=0).T
        return cls(
            logdets=(_logdets_by_series if by_series else _logdets_by_frequency)(rows, windows),
            windows=windows,
            n=n,
            p=p,
            is_complex=sample.is_complex,
            lost_rank=sample.lost_rank,
            eigenvalues=eigenvalues,
            energy_variance=_energy_variance(sample.values, pilot, directions),
            factor_variances=power.sum(axis=1) / n,
            factor_power=power / power.sum(axis=1, keepdims=True),
        )


def _blocks(table: Array, start: int = 0) -> list[slice]:
    """Runs of rows small enough that a temporary copy costs little memory."""
    step = max(1, _BLOCK_ENTRIES // table.shape[1])
    return [slice(k, min(k + step, len(table))) for k in range(start, len(table), step)]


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
    for levels in np.array_split(windows.levels, len(windows.levels) // 4):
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
    for levels in np.repeat(windows.levels, np.diff(windows.edges), axis=1):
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


def _energy_variance(values: Array, pilot: Pilot, directions: Array) -> float:
    energies = []
    for block in _blocks(values, start=pilot.ar.shape[1]):
        residuals = values[block].copy()
        for lag, coefficient in enumerate(pilot.ar[0], start=1):
            residuals -= coefficient * values[block.start - lag : block.stop - lag]
        if directions.size:
            residuals -= (residuals @ directions) @ directions.conj().T
        energies.append(np.einsum("tj,tj->t", residuals.view(float), residuals.view(float)))
    return float(np.concatenate(energies).var(ddof=1))
