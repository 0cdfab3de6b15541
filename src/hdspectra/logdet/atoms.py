"""Least squares for the weights and positions of a few atoms, under a linear form of the loss.

With parameters t, atoms a_i(t) and weights w_i(t), this minimises

    ‖Σ_i w_i(t) features(a_i(t)) − target‖² + Σ_k (t_k / s_k)².

The second sum is a weak ridge penalty. It decides what the data leave open, such as AR and MA
factors that cancel.
"""

from dataclasses import replace

import numpy as np
import scipy.optimize

from hdspectra.base.arrays import Array
from hdspectra.logdet.mixtures import Mixture
from hdspectra.logdet.search import LinearForm

# Each scale s_k is about the largest value that makes sense for its parameter, so the ridge adds at
# most about one unit of χ² for it. This is the scale of a weight's logit.
_LOGIT_SCALE = 20.0
# The ridge scale s_k of each coordinate of an atom's spectral shape, which for ARMA is atanh of a
# partial autocorrelation.
_SHAPE_SCALE = 3.0
# The scale of the logarithm of an atom's variance.
_LOG_VARIANCE_SCALE = 30.0
# An atom's weight is at least this divided by the number of series. An atom of less weight would
# describe under half of one of the panel's eigenvectors, which rounds to none.
_MIN_SERIES_PER_ATOM = 0.5
# A new atom's starting weight is clipped to this range. It must be positive, and small enough for
# the linear approximation that chose the atom to hold.
_NEW_WEIGHT_RANGE = (1e-4, 0.2)
# A fit stops when a step lowers the loss by less than this share of the loss. At a typical loss of
# about 100, that is a hundredth of a unit of χ².
_TOLERANCE = 1e-4
# The most evaluations of the residuals in one fit. A fit that needs more is creeping along a valley
# in which the loss is nearly level.
_MAX_EVALUATIONS = 80
# The radius of the first trust region, relative to the parameters' length. With MINPACK's default
# of 100, the first step would reach coordinates so large that their tanh no longer changes.
_FIRST_STEP = 0.3


class AtomResiduals:
    """The form's residuals, followed by those of the ridge penalty.

    The parameters are the logits of the weights, and then each atom's coordinates.
    """

    def __init__(self, form: LinearForm, mixture: Mixture) -> None:
        self.form, (self.count, size) = form, mixture.points.shape
        self.floor = _MIN_SERIES_PER_ATOM / max(form.statistics.p, 2 * self.count)
        scales = np.tile([*[_SHAPE_SCALE] * (size - 1), _LOG_VARIANCE_SCALE], self.count)
        self.ridge = 1 / np.append(np.full(self.count, _LOGIT_SCALE), scales)
        logits = np.log(np.maximum(mixture.weights - self.floor, mixture.weights / 10))
        self.start = np.append(logits - logits.mean(), mixture.points)

    def unpack(self, parameters: Array) -> tuple[Array, Array]:
        """The points and their weights."""
        odds = np.exp(parameters[: self.count] - parameters[: self.count].max())
        weights = self.floor + (1 - self.count * self.floor) * odds / odds.sum()
        return parameters[self.count :].reshape(self.count, -1), weights

    def __call__(self, parameters: Array) -> Array:
        points, weights = self.unpack(parameters)
        misfit = self.form.features_at(points) @ weights - self.form.target
        return np.append(misfit, self.ridge * parameters)

    def jacobian(self, parameters: Array) -> Array:
        points, weights = self.unpack(parameters)
        features, slopes = self.form.features_and_slopes(points)
        movable = weights - self.floor
        by_logit = (features - (features @ movable / movable.sum())[:, None]) * movable
        by_position = (slopes * weights[:, None]).reshape(len(features), -1)
        return np.vstack([np.hstack([by_logit, by_position]), np.diag(self.ridge)])


def fit_atoms(form: LinearForm, mixture: Mixture) -> Mixture:
    """Levenberg–Marquardt from the given atoms."""
    residuals = AtomResiduals(form, mixture)
    parameters, _, details, *_ = scipy.optimize.leastsq(
        residuals,
        residuals.start,
        Dfun=residuals.jacobian,
        full_output=True,
        ftol=_TOLERANCE,
        maxfev=_MAX_EVALUATIONS,
        diag=np.ones(len(residuals.start)),
        factor=_FIRST_STEP,
    )
    points, weights = residuals.unpack(parameters)
    misfit = details["fvec"][: len(form.target)]
    return replace(mixture, points=points, weights=weights, loss=float(misfit @ misfit))


def with_new_atom(form: LinearForm, mixture: Mixture, candidates: Array) -> Mixture:
    """Add the candidate that would lower the loss most, if the other atoms could adjust to it."""
    residuals = AtomResiduals(form, mixture)
    residual = residuals(residuals.start)
    basis = np.linalg.qr(residuals.jacobian(residuals.start))[0]
    dimensions = len(form.target)
    moves = np.zeros((len(residual), len(candidates)))
    moves[:dimensions] = form.features_at(candidates)
    moves[:dimensions] -= (residual[:dimensions] + form.target)[:, None]
    moves -= basis @ (basis.T @ moves)
    slopes, lengths = np.maximum(-residual @ moves, 0), (moves**2).sum(axis=0) + 1e-12
    best = (slopes**2 / lengths).argmax()
    weight = np.clip(slopes[best] / lengths[best], *_NEW_WEIGHT_RANGE)
    points = np.vstack([mixture.points, candidates[best]])
    return Mixture.of_atoms(form.family, points, np.append(mixture.weights, weight) / (1 + weight))
