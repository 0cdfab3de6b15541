"""A Markov chain for the posterior of a panel's basis, filters and common scale s(t).

Direction i follows Σ_l a_il z_i(t − l) = μ_i + s(t) σ_i ε_i(t), with a_i0 = 1 and a μ_i for each
segment. A panel ``z`` has shape (p, n): one row for each direction. The chain alternates three
steps (data augmentation: Tanner and Wong, JASA 82, 1987):

1. the filters, by a regression with the weights 1/s(t)². Under flat priors on a, μ and log σ, the
   variance σ² has a scaled inverse χ² posterior, and the coefficients a normal one (Gelman and
   others, Bayesian Data Analysis, chapter 14);
2. 1/s(t)² = χ²_p / Q(t), where Q(t) is the squared length of the standardised errors;
3. the basis, by a step of Langevin dynamics on the orthogonal or unitary group, in the BAOAB
   splitting (Leimkuhler and Matthews, Applied Mathematics Research eXpress, 2013).
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array, squared_column_lengths, squared_lengths
from hdspectra.logdet.statistics.pilot import Pilot
from hdspectra.panel import segments
from hdspectra.panel.segments import Lengths
from hdspectra.process import arma
from hdspectra.process.lags import lagged_moments

# The squared length of the vector of all series at one time is held above a floor. This quantile of
# the squared lengths over time is the reference level for that floor.
_BUSY_QUANTILE = 0.9
# The floor, as a share of the reference level. Without it, a time at which every series is zero,
# such as a market holiday, would get an infinite weight.
_MIN_SHARE_OF_BUSY = 1e-4
# This share of a direction's mean square is added as white noise, for exactly predictable series.
_RIDGE = 1e-12
# A drawn filter is damped until no inverse root is larger than this, so that it can be inverted.
_MAX_ROOT = 0.9999
# The chain's least number of steps if the scale hardly changes from one time to the next. Errors in
# the filters then hardly matter.
_STEPS_IF_SMOOTH = 15
# The chain's least number of steps if the scale jumps widely from each time to the next. Between
# the two cases, the number is interpolated by the standard deviation of the changes in log s(t)².
_STEPS_IF_ROUGH = 60
# The most steps. Only directions of very unequal size or persistence need as many.
_MAX_STEPS = 150
# The number of steps between calls of _stiffness, which costs as much as a step and whose result
# changes slowly. The fall of the deviance is measured over the same number of steps.
_REVIEW_INTERVAL = 10
# The chain goes on while its deviance falls by at least this × p in _REVIEW_INTERVAL steps. Chance
# alone changes it by about 1.5 p.
_MIN_GAIN_PER_SERIES = 6
# Each Langevin step turns every pair of basis vectors by an angle. This is the step's size, in
# posterior standard deviations of that angle. Beyond 2 the integrator would be unstable.
_STEP = 1.0
# The share of the momentum that is kept from one step to the next.
_MOMENTUM_KEPT = 0.75
# This × p is added to the Langevin mass for the rotation of each pair of directions. The likelihood
# is flat for a rotation of two directions with the same filter and variance, so its steps would
# otherwise be huge.
_MIN_MASS_PER_SERIES = 3.0
# Above this p/n the sample's smallest eigenvalues are so near zero that the basis would stick at
# their eigenvectors. So white noise is added to the lagged products from which the filters are
# drawn (see _shrunk).
_MAX_RATIO_WITHOUT_SHRINKAGE = 0.6
# The variance of that white noise falls over the first steps, to this share of its starting value.
_LASTING_SHRINKAGE = 0.01
# If p/n is above this and p is above _MAX_SERIES_FOR_BASIS, drawing a basis costs too much and the
# data say little about it. All series then share one filter.
_MAX_RATIO_FOR_BASIS = 2
# Up to this many series a basis is drawn, whatever p/n is.
_MAX_SERIES_FOR_BASIS = 600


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
        """Draw from the posterior, given the :func:`weighted_moments` of ``count`` real numbers."""
        p, size = moments.shape[:2]
        root = np.linalg.cholesky(moments)
        # By Bartlett's decomposition, rootᵀ taps is standard normal, except that its last entry
        # has a χ distribution. That draws the coefficients and the variance together.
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
        ar = arma.damped(-self.taps[:, -2::-1] / self.taps[:, -1:], _MAX_ROOT)
        return Autoregressions(np.insert(-ar, 0, 1, axis=1)[:, ::-1] * self.taps[:, -1:])

    def invert(self, errors: Array, start: Array) -> Array:
        """The panel that begins with ``start`` (p, lags) and has these :meth:`errors`."""
        rows = np.vstack([start.T, errors.T / self.taps[:, -1]], dtype=errors.dtype).copy("C")
        feedback = -(self.taps[:, :-1] / self.taps[:, -1:]).T
        for t in range(self.lags, len(rows)):
            rows[t] += (feedback * rows[t - self.lags : t]).sum(axis=0)
        return rows.T


class Chain:
    """The state of the chain.

    ``z`` (p, n) is the panel in the current basis, and ``weights`` (n − lags,) are 1/s².

    Times whose lags reach into another segment are not ``usable``, and have weight zero. ``parts``
    is 2 for complex data, and else 1. If ``pooled``, all series share one filter and no basis is
    drawn. After :meth:`run`, ``filters`` holds the last draw.
    """

    def __init__(
        self, values: Array, lengths: Lengths, lags: int, rng: np.random.Generator
    ) -> None:
        n, p = values.shape
        self.lags, self.rng, self.parts = lags, rng, 2 if np.iscomplexobj(values) else 1
        self.pooled = p > max(_MAX_RATIO_FOR_BASIS * n, _MAX_SERIES_FOR_BASIS)
        positions = segments.positions(lengths)
        self.usable = positions[lags:] >= lags
        self.starts = np.flatnonzero(positions[lags:] == lags)
        pilot = Pilot.fit(values, lengths)
        energies = floored(squared_lengths(pilot.whiten(values, lengths)[0]))
        order = pilot.ar.shape[1]
        whitened = (positions >= order) & (np.repeat(lengths, lengths) > order + 1)
        weights = np.interp(np.arange(n), np.flatnonzero(whitened), energies.mean() / energies)
        roughness = min(1.0, float(np.diff(np.log(energies)).std()))
        self.length = _STEPS_IF_SMOOTH + round((_STEPS_IF_ROUGH - _STEPS_IF_SMOOTH) * roughness)
        self.weights = weights[lags:] * self.usable
        if self.pooled:
            self.z, self.length = np.ascontiguousarray(values.T), 3
        else:
            self.z = _first_basis(values, weights)
            self.momentum = self._skew_noise(p)

    def run(self) -> None:
        """Take ``length`` steps, and go on while the likelihood still rises clearly."""
        deviances: list[float] = []
        for step in range(_MAX_STEPS):
            moments = self._moments(step)
            errors = self._draw_filters_and_scale(moments)
            deviances.append(self._deviance())
            gain = deviances[max(step - _REVIEW_INTERVAL, 0)] - deviances[-1]
            if step >= self.length and (self.pooled or gain < _MIN_GAIN_PER_SERIES * len(self.z)):
                return
            if self.pooled or step == _MAX_STEPS - 1:
                continue
            if step % _REVIEW_INTERVAL == 0:
                self.stiffness = _stiffness(self.z[:, self.lags :] * np.sqrt(self.weights))
            self._turn(errors, moments)

    def errors(self, filters: Autoregressions) -> tuple[Array, Array]:
        """The standardised prediction errors less a draw of their means, and those means."""
        errors, totals = filters.errors(self.z), np.add.reduceat(self.weights, self.starts)
        means = np.add.reduceat(errors * self.weights, self.starts, axis=1) / totals
        means += self._noise(*means.shape) / np.sqrt(totals)
        means = means.repeat(np.diff([0, *self.starts[1:], len(self.weights)]), axis=1)
        errors -= means
        return errors, means

    def _moments(self, step: int) -> Array:
        moments = self.parts * weighted_moments(self.z, self.lags, self.weights, self.starts)
        if self.pooled:
            return moments.sum(axis=0, keepdims=True)
        strength = max(1 - step / _REVIEW_INTERVAL, _LASTING_SHRINKAGE)
        return _shrunk(moments, len(self.z) / (self.usable.sum() + 1 - len(self.starts)), strength)

    def _draw_filters_and_scale(self, moments: Array) -> Array:
        p, times = len(self.z), self.usable.sum()
        sharing = p // len(moments)
        count = self.parts * (times + 1 - len(self.starts)) * sharing
        taps = Autoregressions.draw(moments, count, self.rng).taps
        self.filters = Autoregressions(taps.repeat(sharing, axis=0))
        errors = self.errors(self.filters)[0]
        self.energies = floored(squared_column_lengths(errors)[self.usable])
        draws = self.rng.chisquare(self.parts * p, times)
        self.weights[self.usable] = draws / (self.parts * self.energies)
        return errors

    def _deviance(self) -> float:
        """−2 log likelihood of the basis and the filters, with the scale integrated out."""
        log_sizes = np.log(self.energies).mean() - 2 * np.log(self.filters.taps[:, -1]).mean()
        return float(len(self.z) * len(self.energies) * log_sizes)

    def _turn(self, errors: Array, moments: Array) -> None:
        """Rotate the basis by one Langevin step.

        The mass of the rotation of each pair of directions is the likelihood's curvature along it.
        """
        p, taps = len(self.z), self.filters.taps
        gradient = self.filters.adjoint(errors * self.weights) @ self.z.conj().T
        # Entry (i, k) is twice the negative log-likelihood of direction k under filter i.
        cross = (taps[:, :, None] * taps[:, None, :]).reshape(p, -1) @ moments.reshape(p, -1).T
        excess = (cross - cross.diagonal()) * self.stiffness
        root_mass = np.sqrt((excess + excess.T).clip(0) / self.parts + _MIN_MASS_PER_SERIES * p)

        kicked = self.momentum - _STEP * (gradient - gradient.conj().T) / root_mass
        self.momentum = _MOMENTUM_KEPT * kicked + np.sqrt(1 - _MOMENTUM_KEPT**2) * self._skew_noise(
            p
        )
        self.z = _rotation(_STEP * (kicked + self.momentum) / (2 * root_mass)) @ self.z

    def _noise(self, *shape: int) -> Array:
        """Standard normal numbers, real or complex as the panel is."""
        noise = self.rng.standard_normal((*shape, self.parts)) / np.sqrt(self.parts)
        return noise.view(self.z.dtype)[..., 0]

    def _skew_noise(self, p: int) -> Array:
        noise = self._noise(p, p)
        return (noise - noise.conj().T) / np.sqrt(2)


def floored(lengths: Array) -> Array:
    """Squared lengths of rows, held above zero."""
    return np.maximum(
        lengths, _MIN_SHARE_OF_BUSY * np.quantile(lengths[lengths > 0], _BUSY_QUANTILE)
    )


def _first_basis(values: Array, weights: Array) -> Array:
    """The panel (p, n) in a starting basis: the principal axes of x_t + x_{t−1}/2.

    That filter favours low frequencies, so it separates directions by persistence as well as size.
    """
    rows = values * np.sqrt(weights)[:, None]
    rows = rows[1:] + rows[:-1] / 2
    z = scipy.linalg.eigh(rows.conj().T @ rows, driver="evd")[1].T @ values.T
    # An eigenvector's sign is arbitrary. Fixing it makes the result the same in any basis.
    return z * np.sign(z[:, :1] + 1e-300).conj()


def _shrunk(moments: Array, ratio: float, strength: float) -> Array:
    """Mix in white noise with the variance of a middling direction, if p/n (``ratio``) is large."""
    share = 2 * strength * max(ratio - _MAX_RATIO_WITHOUT_SHRINKAGE, 0)
    middling = np.quantile(moments[:, 0, 0], 1 - 0.5 / max(ratio, 1))
    return (moments + share * middling * np.eye(moments.shape[1])) / (1 + share)


def _stiffness(z: Array) -> Array:
    """The factor (p,) by which sample correlations can raise the curvature for each direction.

    Persistent series are strongly correlated by chance, and would make a step unstable.
    """
    products = np.abs(z @ z.conj().T) ** 2
    sizes = np.sqrt(products.diagonal())
    sizes = sizes + 1e-12 * sizes.max()
    others = (products / np.outer(sizes, sizes)).sum(axis=0) - 1
    return 1 + others.clip(0)


def _rotation(skew: Array) -> Array:
    """The (2, 2) Padé approximant of the exponential, which is exactly orthogonal or unitary."""
    even = np.eye(len(skew)) + skew @ skew / 12
    return np.linalg.solve(even - skew / 2, even + skew / 2)
