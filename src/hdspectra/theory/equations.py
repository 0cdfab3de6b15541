"""The equations of the paper's Theorem 2.1, and their solution by Newton's method.

    K(λ, z) = ⨍ g h(λ, θ) r(z, θ) dθ,      r(z, θ) = 1 / (c M(z, θ) − z),
    M(z, θ) = g(θ) Σ_j w_j h(λ_j, θ) / (1 + K(λ_j, z)).

Here ⨍ is the mean over [0, 2π) and c = p/n. The kernel is linear in the variance, so each mean is
needed once per shape. Arrays run over J atoms, S shapes, T frequencies and Z points.

Plain iteration stalls near the real line. So each point starts far above it, where K ≈ −⨍ g h / z,
and the solution is continued downwards. The unknown is log K, which has no units, and a
step counts only if it ends in the upper half-plane, where the solution is unique.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from hdspectra.base.arrays import Array, blocks, fourier_frequencies
from hdspectra.base.memory import check_result_size
from hdspectra.errors import ConvergenceWarning, InputError
from hdspectra.process.law import Law
from hdspectra.theory.periodogram import real_times_complex
from hdspectra.theory.windows_and_points import Window, window_values

# The Gauss–Legendre nodes in each panel, which is one interval of the integral over frequency.
_GAUSS_POINTS = 8
# The most panels. Their number grows with c, and this bounds the cost.
_MAX_PANELS = 512
# The panels' edges are placed by the spectra of at most this many atoms, taken at even steps
# through the atoms in the order of their largest AR root.
_PROBED_SHAPES = 64
# The most stages in which a solution is continued from far above the real line down to its z.
_MAX_STAGES = 200
# Newton's method converges in a few steps or not at all. A stage that needs more than this many is
# tried again with a smaller decrease in Im z.
_MAX_NEWTON_STEPS = 8
# The largest error allowed in log K at an intermediate stage, whose solution only serves as the
# start of the next.
_PATH_TOLERANCE = 1e-3
# The error allowed in log K at the last stage, which is at the requested z.
_TOLERANCE = 1e-10
# Newton's Jacobian uses a low-rank approximation of the table of spectra, which drops singular
# values below this share of the largest. That affects the speed, not the solution.
_RANK_TOLERANCE = 1e-4
# For up to this many atoms, a dense sum over them is quicker than setting up a sparse one.
_MAX_ATOMS_FOR_DENSE_SUM = 128
# Points are solved in blocks whose arrays have about this many entries, which bounds the memory.
_BLOCK_ENTRIES = 2**20


@dataclass(frozen=True)
class Quadrature:
    """Nodes ``theta`` in [0, π]. Each stands for θ and its ``mirrored`` 2π − θ, at one ``weight``.

    So (1/2π) ∫ f(θ) dθ ≈ Σ_t weight_t (f(θ_t) + f(2π − θ_t)).
    Spectra are even, so they are needed at the nodes only. Windows are not.
    """

    theta: Array
    weight: Array
    mirrored: Array

    def window(self, window: Window | None) -> Array:
        """The window at θ and at 2π − θ, shape (2, T)."""
        return np.stack([window_values(window, side) for side in (self.theta, self.mirrored)])


def trapezoid_rule(count: int) -> Quadrature:
    """The mean over ``count`` equally spaced frequencies, the first at zero."""
    index = np.arange(count // 2 + 1)
    weight = np.where(2 * index % count == 0, 0.5, 1.0) / count
    # Both sides are rounded as the Fourier frequencies are, since a window may jump at one of them.
    circle = np.append(fourier_frequencies(count), 2 * np.pi)
    return Quadrature(circle[index], weight, circle[count - index])


def adapted_rule(law: Law, window: Window | None, c: float) -> Quadrature:
    """Gauss–Legendre panels that are short where a spectrum or the window changes fast.

    The integrands have poles about 1/c away from the real line in units of log(g·h), so the
    panels are of equal length in those units, and their number grows with c.
    """
    # The frequencies at which the spectra and the window are examined. They crowd towards 0 and π,
    # where real roots put their peaks.
    probes = np.pi * (1 - np.cos(np.linspace(0, np.pi, 4097))) / 2
    by_radius = np.argsort(law.family.root_radii(law.shapes))
    atoms = by_radius[np.unique(np.linspace(0, len(law) - 1, _PROBED_SHAPES).astype(int))]
    spectra = law.family.spectra(law.shapes[atoms], probes)
    sides = np.stack([window_values(window, side) for side in (probes, 2 * np.pi - probes)])
    change = _log_change(spectra, floor=1e-2) + _log_change(sides, floor=1e-2)
    if not change.any():
        return Quadrature(np.zeros(1), np.full(1, 0.5), np.full(1, 2 * np.pi))
    length = np.concatenate([[0], np.cumsum(change + np.diff(probes))])
    panels = int(min(float(length[-1]) * (2 + 0.75 * c), _MAX_PANELS))
    edges = np.interp(np.linspace(0, length[-1], panels + 1), length, probes)
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    half = np.diff(edges)[:, None] / 2
    theta = (edges[:-1, None] + half * (1 + nodes)).ravel()
    return Quadrature(theta, (half * weights).ravel() / (2 * np.pi), 2 * np.pi - theta)


def _log_change(curves: Array, floor: float) -> Array:
    """The largest change in any curve's logarithm from each frequency to the next.

    Each curve is first raised by ``floor`` times its median, so that its near zeros count for less.
    """
    lift = floor * np.maximum(np.median(curves, axis=1), floor * curves.mean(axis=1))
    logs = np.log(curves + lift[:, None] + np.finfo(float).tiny)
    return np.abs(np.diff(logs, axis=1)).max(axis=0)


@dataclass(frozen=True)
class Atoms:
    """J atoms: atom j has the shape in row ``shape[j]`` of some table of S shapes, all in use."""

    shape: Array
    variance: Array
    weight: Array

    def damped(self, kernel: Array) -> Array:
        """variance / (1 + K) per atom, (J, Z), from the kernels at unit variance, (S, Z)."""
        result = kernel[self.shape]
        result += 1 / self.variance[:, None]
        return np.reciprocal(result, out=result)

    def total(self, values: Array) -> Array:
        """Weighted sums of (J, Z) values over the atoms of each shape, (S, Z)."""
        return real_times_complex(self._summation, values)

    @cached_property
    def _summation(self) -> Array | scipy.sparse.csc_array:
        if len(self.shape) <= _MAX_ATOMS_FOR_DENSE_SUM:
            return self.weight * (self.shape == np.arange(self.shape.max() + 1)[:, None])
        return scipy.sparse.csc_array((self.weight, self.shape, np.arange(len(self.shape) + 1)))


def group_by_shape(law: Law, unit: float = 1.0) -> tuple[Array, Atoms]:
    """The distinct shapes, and the atoms with variances in multiples of ``unit``."""
    shapes, index = np.unique(law.atoms[:, :-1], axis=0, return_inverse=True)
    return shapes, Atoms(index.ravel(), law.variance / unit, law.weight)


class LimitEquations:
    """The equations for one law, ratio and window. Kernels (S, Z) are those at unit variance."""

    def __init__(self, law: Law, c: float, window: Window | None) -> None:
        rule = adapted_rule(law, window, c)
        shapes, self.atoms = group_by_shape(law)
        check_result_size(len(shapes) * len(rule.theta), "the table of the law's spectra")
        self.c = c
        self.spectra = law.family.spectra(shapes, rule.theta)
        self.g = rule.window(window)[:, :, None]
        self.weight = rule.weight[:, None]
        self.mass = self.spectra @ (self.weight * self.g).sum(axis=0)[:, 0]
        if not self.mass.all():
            raise InputError("the window is zero at every frequency")
        self._left, self._right = _low_rank(self.spectra)

    def resolvent(self, kernel: Array, z: Array) -> Array:
        """r(z, θ) at θ and at 2π − θ, shape (2, T, Z)."""
        mixture = real_times_complex(self.spectra.T, self.atoms.total(self.atoms.damped(kernel)))
        return 1 / (self.c * self.g * mixture - z)

    def solve(self, z: Array) -> Array:
        """The kernels at points of the upper half-plane. Warns of any that did not converge."""
        rows = max(self.g.size, len(self.atoms.shape))
        # Each entry is complex, and so counts as two numbers.
        check_result_size(2 * rows * len(z), "the table of atoms or frequencies by points")
        size = _BLOCK_ENTRIES // max(rows, len(self._right) ** 2)
        with np.errstate(all="ignore"):
            parts = [self._descend(z[block]) for block in blocks(len(z), size)]
        failed = sum(int((~arrived).sum()) for _, arrived in parts)
        if failed:
            warnings.warn(
                f"the limit equations did not converge at {failed} of {len(z)} points; "
                "the values there are from further above the real line",
                ConvergenceWarning,
                stacklevel=4,
            )
        return np.hstack([kernel for kernel, _ in parts])

    def _descend(self, z: Array) -> tuple[Array, Array]:
        """Follow each solution down to its z, in steps of log Im z that adapt to the path."""
        atoms = self.atoms
        mean_spectrum = np.bincount(atoms.shape, atoms.weight * atoms.variance) @ self.spectra
        top = (atoms.variance * self.mass[atoms.shape]).max()
        top += self.c * (self.g[:, :, 0] * mean_spectrum).max()
        goal = np.log(z.imag)
        height = np.maximum(np.log(4 * np.maximum(top, np.abs(z.real))), goal)
        log_kernel = np.log(-self.mass[:, None] / (z.real + 1j * np.exp(height)))
        slope, stride = np.zeros_like(log_kernel), np.ones(len(z))
        arrived = np.zeros(len(z), dtype=bool)
        for _ in range(_MAX_STAGES):
            live = np.flatnonzero(~arrived)
            if not live.size:
                break
            target = np.maximum(height[live] - stride[live], goal[live])
            drop, last = height[live] - target, target == goal[live]
            trial, steps = self._newton(
                log_kernel[:, live] + slope[:, live] * drop,
                z.real[live] + 1j * np.exp(target),
                np.where(last, _TOLERANCE, _PATH_TOLERANCE * np.exp(target) / np.abs(z[live])),
            )
            good = steps < _MAX_NEWTON_STEPS
            moved = live[good]
            change = (trial[:, good] - log_kernel[:, moved]) / np.maximum(drop[good], 1e-3)
            # ``change`` is the change in log K per unit decrease in log Im z, and the next stage
            # starts from its linear extrapolation. Only the real part, which is of log |K|, is
            # extrapolated, and only if the change is large. Extrapolating the argument of K, or a
            # change that is dying out, would overshoot.
            slope[:, moved] = change.real * (np.abs(change) > 0.2)
            log_kernel[:, moved], height[moved] = trial[:, good], target[good]
            arrived[moved] = last[good]
            stride[live] = drop * np.where(good, np.where(steps <= 3, 2.0, 1.2), 0.3)
        return np.exp(log_kernel), arrived

    def _newton(self, log_kernel: Array, z: Array, tolerance: Array) -> tuple[Array, Array]:
        """The solutions, and the steps that each took; _MAX_NEWTON_STEPS marks a failure."""
        tolerance = np.clip(tolerance, _TOLERANCE, _PATH_TOLERANCE)
        steps, live = np.full(len(z), _MAX_NEWTON_STEPS), np.arange(len(z))
        for step in range(_MAX_NEWTON_STEPS):
            correction = self._correction(np.exp(log_kernel[:, live]), z[live])
            size = np.abs(correction).max(axis=0)
            log_kernel[:, live] += correction
            done = size <= tolerance[live]
            # K must lie in the upper half-plane, so its argument Im log K must be from 0 to π. The
            # sine is tested, with a small allowance, since rounding may put the argument just past
            # π.
            upper = (np.sin(log_kernel[:, live].imag) > -1e-13).all(axis=0)
            steps[live[done & upper]] = step
            live = live[~done & (size < 2)]
            if not live.size:
                break
        return log_kernel, steps

    def _correction(self, kernel: Array, z: Array) -> Array:
        """Newton's step for log K. The Jacobian is the identity less a matrix of low rank."""
        resolvent = self.resolvent(kernel, z)
        weighted = self.weight * self.g * resolvent
        image = real_times_complex(self.spectra, weighted.sum(axis=0))
        residual = np.log(image / kernel)
        by_kernel = kernel * self.atoms.total(self.atoms.damped(kernel) ** 2)
        by_frequency = _weighted_grams(
            self._right.T, (self.c * self.g * weighted * resolvent).sum(0)
        )
        system = np.eye(len(self._right)) - by_frequency @ _weighted_grams(
            self._left, by_kernel / image
        )
        source = real_times_complex(self._left.T, by_kernel * residual).T[:, :, None]
        solution = np.linalg.solve(system, by_frequency @ source)[:, :, 0]
        return residual + real_times_complex(self._left, solution.T) / image


def _low_rank(spectra: Array) -> tuple[Array, Array]:
    """Factors (S, R) and (R, T) of the spectra; scaling first keeps the relative error small."""
    rows = spectra.mean(axis=1, keepdims=True)
    columns = (spectra / rows).mean(axis=0)
    left, values, right = np.linalg.svd(spectra / rows / columns, full_matrices=False)
    keep = values > _RANK_TOLERANCE * values[0]
    return rows * left[:, keep] * values[keep], right[keep] * columns


def _weighted_grams(factor: Array, weights: Array) -> Array:
    """``factorᵀ diag(weights[:, z]) factor`` for each z, shape (Z, R, R)."""
    rank = factor.shape[1]
    result = np.empty((weights.shape[1], rank, rank), dtype=complex)
    weights = np.ascontiguousarray(weights)
    for row in range(rank):
        products = factor[:, row:] * factor[:, row, None]
        result[:, row, row:] = result[:, row:, row] = real_times_complex(products.T, weights).T
    return result
