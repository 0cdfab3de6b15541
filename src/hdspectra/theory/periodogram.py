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
from scipy.interpolate import BSpline

from hdspectra.base.arrays import Array, blocks, fourier_frequencies
from hdspectra.theory.windows_and_points import Window, window_values

# This many entries of the DFT are weighted at a time, so that no copy of the panel is made.
_BLOCK_ENTRIES = 2**19
# The kernel K̂_g is a weighted sum of a spectrum h over the Fourier frequencies. For a long panel,
# h is evaluated only at the ends of this many equal intervals of (0, π), and is interpolated
# between them. So the cost of a kernel stops growing with n.
_MAX_KERNEL_INTERVALS = 4096
# An upper bound on LAPACK's block size. A workspace of this size lets it use the blocked routines.
_LAPACK_BLOCK = 80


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
        dft = transform(self._x, axis=0, norm="ortho")
        # A real panel's DFT is kept as real and imaginary parts, (frequencies, 2, p), so that its
        # products stay in real arithmetic.
        self._dft = np.stack([dft.real, dft.imag], axis=1) if self.is_real else dft

    @cached_property
    def pooled(self) -> Array:
        """‖X̃_t‖²/p at every Fourier frequency: the mean of the series' periodograms."""
        parts = np.ascontiguousarray(self._dft).view(self._float).reshape(len(self._dft), -1)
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
            stacked = (self._dft[rows] * np.sqrt(even[rows, None, None])).reshape(-1, self.p)
            real += stacked.T @ stacked
            if (used := np.flatnonzero(odd[rows])).size:
                span = slice(rows.start + used[0], rows.start + used[-1] + 1)
                cross += (self._dft[span, 1] * odd[span, None]).T @ self._dft[span, 0]
        if not odd.any():
            return real
        matrix = real.T.astype(self._complex)
        matrix.imag = cross - cross.T
        return matrix

    def eigenvalues(self, g: Array) -> Array:
        """The min(p, n) largest eigenvalues of S_g, ascending."""
        smaller = self.matrix(g) if self.p < self.n else self._dual(g)
        return scipy.linalg.eigvalsh(smaller, overwrite_a=True, check_finite=False)

    def stieltjes(self, g: Array, z: Array) -> EmpiricalStieltjes:
        """Ŝ_g and the kernel K̂_g at the points z."""
        nodes, pairs = self._kernel_nodes, slice(0, self.n // 2 + 1)
        if self.p >= self.n:
            values, vectors = eigendecomposition(self._dual(g))
            poles = 1 / (values[:, None] - z)
            loadings = self._at_nodes(pairs, self._fold(g[:, None] * _squared(vectors)))
            measure = real_times_complex(loadings, poles)
            return EmpiricalStieltjes(poles.mean(axis=0), nodes, measure / self.n, values)
        # Write S_g = YᴴY, where row t of Y is √(g(θ_t)/n) X̃_tᴴ. The dual is YYᴴ, and its resolvent
        # is (Y (S_g − z)⁻¹ Yᴴ − I) / z, so the smaller matrix S_g is the one to decompose.
        values, vectors = eigendecomposition(self.matrix(g))
        poles = 1 / (values[:, None] - z)
        measure = np.zeros((len(nodes), len(z)), dtype=complex)
        for rows, power in self._projected_power(vectors, g**2 / self.n):
            measure += self._at_nodes(rows, real_times_complex(power, poles.astype(self._complex)))
        measure -= self._at_nodes(pairs, self._fold(g)[:, None])
        transform = (poles.sum(axis=0) - (self.n - self.p) / z) / self.n
        return EmpiricalStieltjes(transform, nodes, measure / (z * self.n), values)

    def _projected_power(self, vectors: Array, g: Array) -> Iterator[tuple[slice, Array]]:
        """Blocks of Σ over ±θ of g · |uₖᴴ X̃|², one row per pair of frequencies."""
        plus, minus = (part[:, None].astype(self._float) for part in self._paired(g))
        if not self.is_real:
            for rows in self._blocks(len(plus)):
                index = np.arange(len(plus))[rows]
                forward, backward = (self._dft[t].conj() @ vectors for t in (index, -index))
                yield rows, plus[rows] * _squared(forward) + minus[rows] * _squared(backward)
            return
        # Write the DFT as X̃ = c + is and an eigenvector as u = a + ib, with c, s, a and b real.
        # Then |uᴴ X̃|² at ±θ is (c·a)² + (c·b)² + (s·a)² + (s·b)² ± 2 ((c·a)(s·b) − (s·a)(c·b)).
        # For an even window, the last term cancels between θ and −θ.
        is_complex = np.iscomplexobj(vectors)
        columns = np.hstack([vectors.real, vectors.imag]) if is_complex else vectors
        for rows in self._blocks(len(plus)):
            block = self._dft[rows]
            products = (block.reshape(-1, self.p) @ columns).reshape(len(block), -1, self.p)
            power = np.einsum("tjk,tjk->tk", products, products)
            power *= plus[rows] + minus[rows]
            if is_complex:
                ca, cb, sa, sb = products.swapaxes(0, 1)
                ca *= sb
                ca -= sa * cb
                ca *= 2 * (plus[rows] - minus[rows])
                power += ca
            yield rows, power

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
    def _kernel_nodes(self) -> Array:
        if self.n // 2 <= _MAX_KERNEL_INTERVALS:
            return fourier_frequencies(self.n)[: self.n // 2 + 1]
        return np.linspace(0, np.pi, _MAX_KERNEL_INTERVALS + 1)

    def _at_nodes(self, pairs: slice, values: Array) -> Array:
        """Share out the ``values`` of these pairs of frequencies between the nearest nodes."""
        if self.n // 2 <= _MAX_KERNEL_INTERVALS:
            result = np.zeros((len(self._kernel_nodes), values.shape[1]), values.dtype)
            result[pairs] = values
            return result
        theta = 2 * np.pi * (np.arange(pairs.start, pairs.stop) / self.n)
        knots = np.pad(self._kernel_nodes, 1, mode="edge")
        return BSpline.design_matrix(theta, knots, k=1).T @ values

    def _paired(self, values: Array) -> tuple[Array, Array]:
        """Values at θ and at −θ for θ in [0, π]; 0 and π, their own mirrors, are halved."""
        t = np.arange(self.n // 2 + 1)
        plus, minus = values[t], values[-t]
        for part in (plus, minus):
            part[2 * t % self.n == 0] /= 2
        return plus, minus

    def _fold(self, values: Array) -> Array:
        return np.add(*self._paired(values))

    def _blocks(self, count: int) -> list[slice]:
        # Adding to a p × p matrix is efficient only for a block with not far fewer rows than p.
        return blocks(count, max(_BLOCK_ENTRIES // self.p, self.p // 4))


def _odd_part(plus: Array, minus: Array) -> Array:
    """``plus − minus``, with rounding errors set to zero, so an even window gives a real matrix."""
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
