"""One autoregression for each direction, drawn from its posterior given the common scale.

Direction i follows Σ_l a_il z_i(t − l) = μ_i + s(t) σ_i ε_i(t), with a_i0 = 1 and a μ_i for each
segment. With weights w(t) = 1/s(t)², this is a weighted regression.

Under flat priors on a, μ and log σ, the variance σ² has a scaled inverse χ² posterior, and the
coefficients a normal one (Gelman and others, Bayesian Data Analysis, chapter 14). Here a panel
``z`` has shape (p, n): one row for each direction.
"""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.process import arma
from hdspectra.process.lags import lagged_moments

_RIDGE = 1e-12
"""Share of a direction's mean square added as white noise, for exactly predictable series."""
_LARGEST_ROOT = 0.9999
"""A drawn filter is damped to this size of inverse root before it is inverted."""


def weighted_moments(z: Array, lags: int, weights: Array, starts: Array) -> Array:
    """Weighted products of z(t − lags), .., z(t): shape (p, lags + 1, lags + 1).

    They are centred within each segment. ``starts`` are the segments' first places in ``weights``.
    """
    shifts = (z[:, k : k + len(weights)] for k in range(lags + 1))
    sums = np.stack([np.add.reduceat(each * weights, starts, axis=1) for each in shifts], axis=1)
    moments = lagged_moments(z.T, lags, np.pad(weights, (lags, 0)))[:, ::-1, ::-1]
    sizes = moments[:, 0, 0].copy()
    moments -= (sums.conj() / np.add.reduceat(weights, starts) @ sums.mT).real
    return moments + _RIDGE * sizes[:, None, None] * np.eye(lags + 1)


@dataclass(frozen=True)
class Autoregressions:
    """Row i of ``taps`` (p, lags + 1) is a_i / σ_i, oldest lag first."""

    taps: Array

    @classmethod
    def draw(cls, moments: Array, count: float, rng: np.random.Generator) -> "Autoregressions":
        """``moments`` are sums over ``count`` real numbers, each scaled to one innovation."""
        p, size = moments.shape[:2]
        root = np.linalg.cholesky(moments)
        # Bartlett's form of both posteriors: rootᵀ taps is standard normal, but for a last χ.
        noise = rng.standard_normal((p, size))
        noise[:, -1] = np.sqrt(rng.chisquare(count - size, p))
        return cls(np.linalg.solve(root.mT, noise[:, :, None])[:, :, 0])

    @property
    def lags(self) -> int:
        return self.taps.shape[1] - 1

    def errors(self, z: Array) -> Array:
        """The prediction errors divided by σ_i, shape (p, n − lags)."""
        windows = np.lib.stride_tricks.sliding_window_view(z, self.lags + 1, axis=1)
        return np.einsum("il,ilt->it", self.taps, windows.mT)

    def adjoint(self, errors: Array) -> Array:
        """The transpose of the linear map :meth:`errors`, shape (p, n)."""
        padded = np.pad(errors, ((0, 0), (self.lags, self.lags)))
        return Autoregressions(self.taps[:, ::-1]).errors(padded)

    def stable(self) -> "Autoregressions":
        ar = arma.damped(-self.taps[:, -2::-1] / self.taps[:, -1:], _LARGEST_ROOT)
        return Autoregressions(np.insert(-ar, 0, 1, axis=1)[:, ::-1] * self.taps[:, -1:])

    def invert(self, errors: Array, start: Array) -> Array:
        """The panel that begins with ``start`` (p, lags) and has these :meth:`errors`."""
        rows = np.vstack([start.T, errors.T / self.taps[:, -1]], dtype=errors.dtype).copy("C")
        feedback = -(self.taps[:, :-1] / self.taps[:, -1:]).T
        for t in range(self.lags, len(rows)):
            rows[t] += (feedback * rows[t - self.lags : t]).sum(axis=0)
        return rows.T
