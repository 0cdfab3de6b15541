"""A test that the coefficient matrices and Σ share their eigenvectors.

If they do, every autocovariance matrix is Hermitian: no direction leads or lags another, and the
panel looks the same backwards in time. Eigenvalues of weighted periodograms hardly see a departure
from this, so neither does the test of fit.

Let u_k and v_k be the cosine and sine coefficients at the Fourier frequency θ_k. Then

    D_k = u_k v_kᴴ − v_k u_kᴴ,    Q = Σ_k sin(θ_k) D_k ∝ Γ(1) − Γ(1)ᴴ.

Under the model the D_k are asymptotically independent and symmetric about zero, whatever the law.
So two statistics can be referred to their distribution under random changes of the D_k's signs:

1. ‖Q‖², which responds to leads and lags of any kind.
2. The inner product of Q with the commutator [Γ(0), Γ(1) + Γ(1)ᴴ]. That matrix does not change
   with the signs. For a VAR(1) with a Hermitian matrix A, both it and Q are linear in [A, Γ(0)],
   so it points the test in the right one of p²/2 directions. It has most of the power.

The two are uncorrelated, and their p-values are combined by Fisher's method. The test is this
package's own, and its level and power rest on the simulations in docs/panel/verdict.md.
"""

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.special

from hdspectra.base.arrays import Array

# With fewer Fourier frequencies a sum of random signs is far from normal, and there is no test.
_MIN_FREQUENCIES = 10
# The variance of ‖Q‖² under random signs is a sum over pairs of frequencies. It is estimated from
# the pairs within an evenly spaced subset of about this many frequencies.
_PAIRED_FREQUENCIES = 400


def commutation_pvalue(rows: Array, theta: Array) -> float | None:
    """The p-value for the cosine-transform ``rows`` (m, p) at the frequencies ``theta`` (m,).

    The frequencies rise within a segment, so a new one begins wherever they do not.
    """
    if rows.shape[1] > len(rows):
        rows = scipy.linalg.qr(rows.T, mode="r")[0][: len(rows)].T
    joins = np.flatnonzero(np.diff(theta) <= 0) + 1
    parts = zip(np.split(rows, joins), np.split(theta, joins), strict=True)
    if not (found := [_fourier_coefficients(*part) for part in parts if len(part[1]) > 2]):
        return None
    u, v, frequencies = map(np.concatenate, zip(*found, strict=True))
    if len(u) < _MIN_FREQUENCIES or u.shape[1] < 2:
        return None
    weighted = v * np.sin(frequencies)[:, None]
    pvalues = _of_size(u, weighted), _along_commutator(u, v, weighted, frequencies)
    return float(scipy.special.chdtrc(4, -2 * np.log(np.maximum(pvalues, 1e-300)).sum()))


def _fourier_coefficients(rows: Array, theta: Array) -> tuple[Array, Array, Array]:
    """u and v at the Fourier frequencies that lie among ``theta``, and those frequencies.

    Each frequency and each time is first scaled to unit length. That removes a common spectrum
    and a common volatility, both of which would make neighbouring frequencies dependent.
    """
    n = round(np.pi / np.diff(theta).min())
    places = np.round(theta * n / np.pi).astype(int)
    transform = np.zeros((n, rows.shape[1]), rows.dtype)
    transform[places] = _unit_rows(rows)
    series = _unit_rows(scipy.fft.idct(transform, axis=0, norm="ortho", overwrite_x=True))
    # Row j of the cosine transform has the frequency πj/n, so the Fourier frequency 2πk/n is that
    # of row 2k. Only the Fourier frequencies whose rows are present are kept.
    k = places[places % 2 == 0] // 2
    parts = scipy.fft.rfft(np.ascontiguousarray(series).view(float), axis=0)[k]
    parts = _unit_rows(parts)
    u, v = (np.ascontiguousarray(part).view(rows.dtype) for part in (parts.real, parts.imag))
    return u, v, 2 * np.pi * k / n


def _unit_rows(values: Array) -> Array:
    return values / np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-300)


def _of_size(u: Array, v: Array) -> float:
    """The p-value of ‖Q‖², from the scaled χ² with its mean and variance under random signs."""
    cross = u.T @ v.conj()
    statistic = np.linalg.norm(cross - cross.conj().T) ** 2
    uu, vv, uv = ((a.conj() * b).sum(axis=1) for a, b in ((u, u), (v, v), (u, v)))
    mean = 2 * (uu * vv - uv**2).real.sum()

    count, stride = len(u), max(1, len(u) // _PAIRED_FREQUENCIES)
    u, v = u[::stride], v[::stride]
    uu, vv, uv = u.conj() @ u.T, v.conj() @ v.T, u.conj() @ v.T
    inner = 2 * (uu * vv.T - uv * uv.T).real
    variance = 2 * count * (count - 1) * np.mean(inner[np.triu_indices(len(u), 1)] ** 2)
    if not variance > 0:
        return 1.0
    return float(scipy.special.chdtrc(2 * mean**2 / variance, 2 * mean * statistic / variance))


def _along_commutator(u: Array, v: Array, weighted: Array, frequencies: Array) -> float:
    """The p-value of Q's inner product with the commutator, a nearly normal sum of signed terms."""
    both = np.vstack([u, v])
    lag_zero = both.T @ both.conj()
    lag_one = (both.T * np.tile(np.cos(frequencies), 2)) @ both.conj()
    product = lag_zero @ lag_one
    terms = ((u.conj() @ (product - product.conj().T)) * weighted).sum(axis=1).real
    return float(2 * scipy.special.ndtr(-abs(terms.sum()) / max(np.linalg.norm(terms), 1e-300)))
