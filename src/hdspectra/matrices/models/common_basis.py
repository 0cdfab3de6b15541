"""The paper's model with free eigenvalues: one orthonormal basis, and a spectrum along each vector.

The basis maximises the likelihood of an AR(1) along every vector. It also fits the sample's noise,
so the vectors' spectra differ more than they will in new rows. To first order, each pair is turned
by an angle of variance 1/(n I), where I is the information on that angle. That moves the two
spectra apart in the sample by as much as it mixes them in truth. So the vectors' moments diffuse
between all pairs, at rates in proportion to those variances. For white noise, the first step of
that diffusion is Stein's estimator of the eigenvalues of a covariance matrix.
"""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.matrices.given_law.basis import BasisObjective, minimise
from hdspectra.matrices.models import Fitted
from hdspectra.matrices.models.lattice import LARGEST_PARTIAL, NOISE_FLOOR, Lattice
from hdspectra.matrices.models.own_memory import short_errors, shrunk_partials, taps_of
from hdspectra.matrices.rows import Rows
from hdspectra.process.arma import autocovariances_of, partial_autocorrelations

TOLERANCE = 5e-4
"""A looser tolerance for the basis, which a contest fits several times. It adds 2% of error."""
# Two vectors' autocovariances are mixed at a rate of this many times the variance of the angle by
# which the pair is turned (see above). First-order theory gives 2, but all pairs turn at once, and
# simulations favour twice that.
_DIFFUSION = 4
# With p series and n rows, the moment matrices that the basis is fitted to get a ridge if p/n is
# above 1/2. It is this number times (p/n − 1/2) times the matrix's mean diagonal entry.
_RIDGE = 0.2
# This share of the largest innovation variance is added to that of every vector, so that the
# innovations' covariance stays positive definite despite rounding.
_SMALLEST_VARIANCE = 1e-11
# If the standard deviation of the series' log variances is more than this many times what a random
# basis would give, the series are taken to be in different units. They are then partly
# standardised, the more so the wider the spread.
_BEYOND_ROTATION = 1.5


@dataclass(frozen=True)
class CommonBasis:
    """The basis is common once the standardised series are multiplied by ``scale`` (p,)."""

    scale: Array
    name = "the paper's model, with free eigenvalues"

    def fit(self, values: Array, rows: Rows) -> Fitted:
        values = values * self.scale
        objective, p = _FirstLag(values, rows), len(self.scale)
        vectors = minimise(objective, TOLERANCE * p * p / objective.count)[0]
        coordinates = values @ vectors
        lattice = Lattice.of(coordinates, rows, rows.short_lags)
        partials, counted = shrunk_partials(lattice), lattice.weights > 0
        errors = short_errors(coordinates, rows, lattice, partials)
        # Weighting the rows estimates the vectors' relative variances more precisely. All are then
        # multiplied by one factor, so that on average they match the unweighted mean squares.
        floor = NOISE_FLOOR * np.sum(taps_of(partials) ** 2, axis=1)
        variances = lattice.weights @ errors**2 / lattice.count + floor
        variances *= np.mean((np.mean(errors[counted] ** 2, axis=0) + floor) / variances)
        partials, mixed = _diffused(partials, variances, objective.ridge, objective.count)
        mixed += _SMALLEST_VARIANCE * mixed.max()

        into, back = vectors.T * self.scale, vectors / self.scale[:, None]
        coefficients = np.array([back * -taps @ into for taps in taps_of(partials).T[1:]])
        errors = errors * np.sqrt(mixed / variances) @ back.T
        return Fitted(coefficients, back * mixed @ back.T, errors, counted, 2.0)


def _diffused(partials: Array, variances: Array, ridge: float, n: int) -> tuple[Array, Array]:
    """The partials (lags, p) and innovation variances that new rows can be expected to show."""
    p, taps = len(variances), taps_of(partials)
    gamma = autocovariances_of(partials.T, variances)
    products = np.array([np.correlate(each, each, "full")[len(partials) :] for each in taps])
    products[:, 1:] *= 2
    # Entry (i, j) of ``costs`` is the error variance of vector i's autoregressive filter when it is
    # applied to the series along vector j, divided by that along vector i itself.
    costs = products @ gamma.T + ridge * products[:, :1]
    costs /= (variances + ridge * products[:, 0])[:, None]
    # The term p^(1/3) bounds the rate for two vectors with nearly equal spectra, for which the
    # sample has almost no information on the angle.
    rates = _DIFFUSION / (n * (costs + costs.T - 2).clip(min=0) + p ** (1 / 3))
    # The diffusion's matrix exponential is found by repeatedly squaring the matrix of a small step.
    # That adds and multiplies only non-negative numbers, so vectors with tiny variances keep their
    # relative accuracy.
    doublings = int(np.ceil(np.log2(2 + 2 * rates.sum(axis=1).max())))
    mixing = rates / 2**doublings
    mixing[np.diag_indices(p)] += 1 - mixing.sum(axis=1)
    for _ in range(doublings):
        mixing = mixing @ mixing.T
    gamma = mixing @ gamma
    partials = partial_autocorrelations(gamma, LARGEST_PARTIAL).T
    return partials, gamma[:, 0] * np.prod(1 - partials**2, axis=0)


def units_of_basis(standard: Array, deviations: Array) -> Array:
    """What to multiply the standardised series by: their own deviations, 1, or a power between.

    Rescaling the series one by one breaks a common basis, so their own units stand as far as such a
    basis explains why the variances differ. In a random one they vary twice as much as a
    covariance.
    """
    (n, p), logs = standard.shape, 2 * np.log(deviations)
    correlations = np.abs(standard.conj().T @ standard / n) ** 2
    expected = 2 * (correlations.sum() - np.trace(correlations)) / max(p * (p - 1), 1)
    power = min(_BEYOND_ROTATION**2 * expected / (logs.var() + 1e-300), 1) ** 2
    return np.exp(power * (logs - logs.mean()) / 2)


class _FirstLag(BasisObjective):
    """The sum over the vectors of the log error variance of the best AR(1) along each."""

    def __init__(self, values: Array, rows: Rows) -> None:
        weights, p = (rows.weights * (rows.positions > 0))[1:], values.shape[1]
        self.count = int(np.count_nonzero(weights))
        now, before = (
            z * np.sqrt(weights / weights.sum())[:, None] for z in (values[1:], values[:-1])
        )
        cross = now.T @ before
        matrices = np.array([now.T @ now, (cross + cross.T) / 2, before.T @ before])
        # With more series than rows, some vector would be predicted exactly without this ridge.
        share = 1e-12 + _RIDGE * max(p / self.count - 0.5, 0)
        ridges = share * np.einsum("rii->r", matrices)[:, None, None] / p
        self.ridge = float(ridges[0, 0, 0])
        super().__init__(matrices + ridges * np.eye(p), self.count)

    def start(self) -> Array:
        """The eigenvectors of the slow power, which is that of x_t + x_{t−1}."""
        return np.linalg.eigh(np.tensordot([1, 2, 1], self.matrices, 1))[1]

    def loadings_and_value(self, moments: Array) -> tuple[Array, float]:
        squares = np.maximum(moments[::2], 1e-30)
        roots = (moments[1] / squares[1]).clip(-1, 1)
        variances = np.maximum(squares[0] - roots * moments[1], 1e-14 * squares[0])
        loadings = np.array([np.ones(len(roots)), -2 * roots, roots**2]) / variances
        return loadings, np.log(variances).sum()
