"""Rules for the frequency averages of the limit equations.

For T nodes in [0, π],  (1/2π) ∫ f(θ) dθ ≈ Σ_t weight_t (f(θ_t) + f(2π − θ_t)).
"""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.process import arma
from hdspectra.process.law import Law
from hdspectra.theory.windows import Window, window_values

_GAUSS_POINTS, _MAX_PANELS = 8, 512
"""Nodes in a panel, which is short beside the nearest pole, and a bound on the cost for large c."""
_PROBED_SHAPES = 64
"""Atoms that place the panels. They are spread by root size, and include the sharpest peak."""


@dataclass(frozen=True)
class Quadrature:
    """Nodes ``theta`` in [0, π]. Each stands for θ and for 2π − θ, with ``weight`` for either.

    Spectra are even, so they are needed at the nodes only. Windows are not.
    """

    theta: Array
    weight: Array

    def window(self, window: Window | None) -> Array:
        """The window at θ and at 2π − θ, shape (2, T)."""
        return _both_sides(window, self.theta)


def trapezoid_rule(count: int) -> Quadrature:
    """The mean over ``count`` equally spaced frequencies, the first at zero."""
    index = np.arange(count // 2 + 1)
    weight = np.where(2 * index % count == 0, 0.5, 1.0) / count
    return Quadrature(2 * np.pi * index / count, weight)


def adapted_rule(law: Law, window: Window | None, c: float) -> Quadrature:
    """Gauss–Legendre panels that are short where a spectrum or the window changes fast.

    The integrands have poles about 1/c away from the real line in units of log(g·h), so the
    panels are of equal length in those units, and their number grows with c.
    """
    # The probes crowd towards 0 and π, where real roots put their peaks.
    probes = np.pi * (1 - np.cos(np.linspace(0, np.pi, 4097))) / 2
    by_radius = np.argsort(arma.root_radius(law.ar))
    atoms = by_radius[np.unique(np.linspace(0, len(law) - 1, _PROBED_SHAPES).astype(int))]
    spectra = arma.spectra(law.ar[atoms], law.ma[atoms], probes)
    change = _log_change(spectra, floor=1e-2) + _log_change(_both_sides(window, probes), floor=1e-2)
    if not change.any():
        return Quadrature(np.zeros(1), np.full(1, 0.5))
    length = np.concatenate([[0], np.cumsum(change + np.diff(probes))])
    panels = min(int(length[-1] * (2 + 0.75 * c)), _MAX_PANELS)
    edges = np.interp(np.linspace(0, length[-1], panels + 1), length, probes)
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    half = np.diff(edges)[:, None] / 2
    theta = edges[:-1, None] + half * (1 + nodes)
    return Quadrature(theta.ravel(), (half * weights).ravel() / (2 * np.pi))


def _both_sides(window: Window | None, theta: Array) -> Array:
    return np.stack([window_values(window, theta), window_values(window, 2 * np.pi - theta)])


def _log_change(curves: Array, floor: float) -> Array:
    """The largest step in any curve's logarithm; values far below its median count for less."""
    lift = floor * np.maximum(np.median(curves, axis=1), floor * curves.mean(axis=1))
    logs = np.log(curves + lift[:, None] + np.finfo(float).tiny)
    return np.abs(np.diff(logs, axis=1)).max(axis=0)
