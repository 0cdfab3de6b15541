"""Weighted periodograms, and the Stieltjes transform and kernel of their eigenvalues.

With the unitary DFT X̃_t at θ_t = 2πt/n, the weighted periodogram is the p × p matrix
``S_g = (1/n) Σ_t g(θ_t) X̃_t X̃_tᴴ``. Its n × n dual has the same non-zero eigenvalues. The
transform and the kernel are sums over the diagonal of the dual's resolvent, which one
eigendecomposition of the smaller matrix gives for every z. The definitions are those of
Namdari, Aue and Paul (arXiv:2504.10257, section 2).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.sparse

from hdspectra.base.arrays import Array, fourier_frequencies
from hdspectra.theory.windows_and_points import Window, window_values

_BLOCK_ENTRIES = 2**19
"""Entries of the DFT that are weighted at a time, so that no copy of the panel is made."""
_MAX_KERNEL_INTERVALS = 4096
"""Spectra are interpolated between so many frequencies at most, so their cost stops growing."""
_LAPACK_BLOCK = 80
"""At least LAPACK's block size, so that its workspace allows the blocked routines."""


def weighted_periodogram(x: Array, window: Window | None = None) -> Array:
    """S_g of an (n, p) panel. It is real if the panel is real and the window even."""
    return Periodogram(x).matrix(window_values(window, fourier_frequencies(len(x))))


def real_times_complex(real: Array, other: Array) -> Array:
    """``real @ other`` as one real product: NumPy would make both complex, at twice the work."""
    if not np.iscomplexobj(other):
        return real @ other
    product = real @ np.ascontiguousarray(other).view(other.real.dtype)
    return product.view(np.result_type(product.dtype, np.complex64))


@dataclass(frozen=True)
class EmpiricalStieltjes:
    """One window's statistics at Z points.

    ``transform`` (Z,) is Ŝ_g(z). The kernel of an even spectrum h is
    ``K̂_g(z) = h(nodes) @ measure``, with ``nodes`` (T,) in [0, π] and ``measure`` (T, Z). The
    nodes are the Fourier frequencies up to n = 8192; beyond, h is interpolated between 4097.
    ``eigenvalues`` are the min(p, n) largest of S_g, ascending.
    """

    transform: Array
    nodes: Array
    measure: Array
    eigenvalues: Array


class Periodogram:
    """The DFT of an (n, p) panel, ready for any number of windows.

    Windows are passed as ``g`` (n,): their values at :func:`fourier_frequencies`. Frequencies
    are handled in pairs ±θ, which for a real panel halves both the storage and the arithmetic.
    With ``single``, the DFT, the matrices and their eigenvectors are in single precision.
    """

    def __init__(self, x: Array, *, single: bool = False) -> None:
        self.n, self.p = x.shape
        self.is_real = not np.iscomplexobj(x)
        self._float = np.dtype(np.float32 if single else np.float64)
        self._complex = np.dtype(np.complex64 if single else np.complex128)
        self._x = x.astype(self._float if self.is_real else self._complex, copy=False)
        transform = scipy.fft.rfft if self.is_real else scipy.fft.fft
        self._dft = transform(self._x, axis=0, norm="ortho")

    @cached_property
    def pooled(self) -> Array:
        """‖X̃_t‖²/p at every Fourier frequency: the mean of the series' periodograms."""
        parts = np.ascontiguousarray(self._dft).view(self._float)
        power = np.einsum("ti,ti->t", parts, parts, dtype=float) / self.p
        return power[self._pair_index] if self.is_real else power

    def matrix(self, g: Array) -> Array:
        """The p × p matrix S_g."""
        if not self.is_real:
            total = np.zeros((self.p, self.p), dtype=self._complex, order="F")
            add_outer_products = scipy.linalg.get_blas_funcs("herk", (total,))
            for rows in self._blocks(self.n):
                block = self._dft[rows] * np.sqrt(g[rows, None] / self.n, dtype=self._float)
                total = add_outer_products(1.0, block.T, 1.0, total, overwrite_c=True)
            total += np.triu(total, 1).conj().T
            return total
        plus, minus = self._paired(g / self.n)
        even, odd = (part.astype(self._float) for part in (plus + minus, _odd_part(plus, minus)))
        real, cross = (np.zeros((self.p, self.p), self._float) for _ in range(2))
        for rows in self._blocks(len(plus)):
            block, root = self._dft[rows], np.sqrt(even[rows, None])
            stacked = np.vstack([block.real * root, block.imag * root])
            real += stacked.T @ stacked
            used = np.flatnonzero(odd[rows])
            if used.size:
                cross += (block.imag[used] * odd[rows][used, None]).T @ block.real[used]
        return real + 1j * (cross - cross.T) if odd.any() else real

    def eigenvalues(self, g: Array) -> Array:
        """The min(p, n) largest eigenvalues of S_g, ascending."""
        smaller = self.matrix(g) if self.p < self.n else self._dual(g)
        return scipy.linalg.eigvalsh(smaller, overwrite_a=True, check_finite=False)

    def stieltjes(self, g: Array, z: Array) -> EmpiricalStieltjes:
        """Ŝ_g and the kernel K̂_g at the points z."""
        nodes, to_nodes = self._kernel_nodes
        if self.p >= self.n:
            values, vectors = eigendecomposition(self._dual(g))
            poles = 1 / (values[:, None] - z)
            loadings = to_nodes @ self._fold(g[:, None] * _squared(vectors))
            measure = real_times_complex(loadings, poles)
            return EmpiricalStieltjes(poles.mean(axis=0), nodes, measure / self.n, values)
        # For S = YᴴY the dual resolvent is (Y (S − z)⁻¹ Yᴴ − I) / z.
        values, vectors = eigendecomposition(self.matrix(g))
        poles = 1 / (values[:, None] - z)
        measure = np.zeros((len(nodes), len(z)), dtype=complex)
        for rows, power in self._projected_power(vectors, g**2 / self.n):
            measure += to_nodes[:, rows] @ real_times_complex(power, poles.astype(self._complex))
        measure -= (to_nodes @ self._fold(g))[:, None]
        transform = (poles.sum(axis=0) - (self.n - self.p) / z) / self.n
        return EmpiricalStieltjes(transform, nodes, measure / (z * self.n), values)

    def _projected_power(self, vectors: Array, g: Array) -> Iterator[tuple[slice, Array]]:
        """Blocks of Σ over ±θ of g · |uₖᴴ X̃|², one row per pair of frequencies."""
        plus, minus = (part[:, None].astype(self._float) for part in self._paired(g))
        vectors = np.ascontiguousarray(vectors)
        for rows in self._blocks(len(plus)):
            if self.is_real:
                block = self._dft[rows]
                cosine = real_times_complex(np.ascontiguousarray(block.real), vectors)
                sine = real_times_complex(np.ascontiguousarray(block.imag), vectors)
                if not np.iscomplexobj(vectors):
                    yield rows, (plus[rows] + minus[rows]) * (cosine**2 + sine**2)
                    continue
                sine *= 1j
                forward, backward = cosine - sine, cosine + sine
            else:
                index = np.arange(len(plus))[rows]
                forward, backward = (self._dft[t].conj() @ vectors for t in (index, -index))
            yield rows, plus[rows] * _squared(forward) + minus[rows] * _squared(backward)

    def _dual(self, g: Array) -> Array:
        root = np.sqrt(g, dtype=self._float)
        return self._unweighted_dual * np.outer(root, root)

    @cached_property
    def _unweighted_dual(self) -> Array:
        times = self._x @ (self._x.T if self.is_real else self._x.conj().T) / self.n
        return scipy.fft.ifft(scipy.fft.fft(times, axis=0), axis=1, overwrite_x=True)

    @cached_property
    def _pair_index(self) -> Array:
        t = np.arange(self.n)
        return np.minimum(t, self.n - t)

    @cached_property
    def _kernel_nodes(self) -> tuple[Array, scipy.sparse.csc_array]:
        """The nodes, and the matrix that shares each pair of frequencies out between them."""
        count = self.n // 2 + 1
        theta = fourier_frequencies(self.n)[:count]
        if count <= _MAX_KERNEL_INTERVALS + 1:
            return theta, scipy.sparse.eye_array(count, format="csc")
        position = theta / np.pi * _MAX_KERNEL_INTERVALS
        left = np.minimum(position.astype(int), _MAX_KERNEL_INTERVALS - 1)
        shares = np.concatenate([left + 1 - position, position - left])
        places = (np.concatenate([left, left + 1]), np.tile(np.arange(count), 2))
        nodes = np.linspace(0, np.pi, _MAX_KERNEL_INTERVALS + 1)
        return nodes, scipy.sparse.csc_array((shares, places), shape=(len(nodes), count))

    def _paired(self, values: Array) -> tuple[Array, Array]:
        """Values at θ and at −θ for θ in [0, π]; 0 and π, their own mirrors, are halved."""
        t = np.arange(self.n // 2 + 1)
        plus, minus = values[t], values[-t]
        for part in (plus, minus):
            part[2 * t % self.n == 0] /= 2
        return plus, minus

    def _fold(self, values: Array) -> Array:
        return np.add(*self._paired(values))

    def _blocks(self, count: int) -> Iterator[slice]:
        # Each block updates a p × p matrix, which pays only if the block is not much smaller.
        size = max(_BLOCK_ENTRIES // self.p, self.p // 4)
        return (slice(start, min(start + size, count)) for start in range(0, count, size))


def _odd_part(plus: Array, minus: Array) -> Array:
    """The difference, with rounding set to zero so that an even window gives a real matrix."""
    difference = plus - minus
    return np.where(np.abs(difference) > 1e-13 * plus.max(), difference, 0)


def eigendecomposition(matrix: Array) -> tuple[Array, Array]:
    """Ascending eigenvalues, as doubles, and eigenvectors, by divide and conquer.

    LAPACK is called directly for the sake of its workspace. With the least that it accepts, which
    is what SciPy passes, it applies complex reflectors one by one and takes half as long again.
    """
    size = len(matrix)
    solve = scipy.linalg.get_lapack_funcs(
        "heevd" if np.iscomplexobj(matrix) else "syevd", (matrix,)
    )
    workspace = 2 * size**2 + _LAPACK_BLOCK * (size + 2 * _LAPACK_BLOCK)
    values, vectors, failed = solve(matrix, lower=True, lwork=workspace, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the eigenvalues of a weighted periodogram did not converge")
    return values.astype(float), vectors


def _squared(values: Array) -> Array:
    return values.real**2 + values.imag**2
