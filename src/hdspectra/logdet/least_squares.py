"""Least squares for a mixture's weights, positions and terms, under a linear form of the loss.

With parameters t, nodes a_i(t) and node weights w_i(t), this minimises

    ‖Σ_i w_i(t) features(a_i(t)) − target‖² + Σ_k (t_k / s_k)².

The second sum is a weak ridge penalty. It decides what the data leave open, such as AR and MA
factors that cancel. :class:`Linearisation` gives the score and Wald statistics at a solution.
"""

from dataclasses import dataclass

import numpy as np
import scipy.optimize

from hdspectra.base.arrays import Array
from hdspectra.logdet.mixtures import Mixture, to_atoms
from hdspectra.logdet.search import LinearForm

_LOGIT_SCALE, _PARTIAL_SCALE, _LOG_VARIANCE_SCALE = 20.0, 3.0, 30.0
"""The s_k of a weight's logit and of a centre's coordinates. Each is about the largest value that
makes sense, so the ridge adds at most about one unit of χ² for a parameter."""
_LINEAR_SCALE, _CURVED_SCALE = 5.0, 2.0
"""The s_k of a linear term, and that of a higher term times its squared degree, which prefers
smooth densities."""
_STEP = 1e-7
"""In the coordinates, for forward differences: about the root of the rounding error."""
_TOLERANCE, _EVALUATIONS = 1e-4, 60
"""The relative gain at which a fit stops, a hundredth of a unit of χ², and the most evaluations
spent on a candidate that may be discarded."""
_FIRST_STEP = 0.3
"""The first trust region, relative to the parameters' length. MINPACK's 100 would leap to where
tanh is flat."""


class MixtureResiduals:
    """The form's residuals, followed by those of the ridge penalty."""

    def __init__(self, form: LinearForm, mixture: Mixture) -> None:
        self.form, self.mixture, self.nodes = form, mixture, mixture.gauss_nodes()
        count, size = mixture.centres.shape
        centre_scales = np.tile([*[_PARTIAL_SCALE] * (size - 1), _LOG_VARIANCE_SCALE], count)
        degrees = np.array([sum(term.degrees) for term in mixture.terms])
        term_scales = np.where(degrees == 1, _LINEAR_SCALE, _CURVED_SCALE / degrees**2)
        self.ridge = 1 / np.concatenate([np.full(count, _LOGIT_SCALE), centre_scales, term_scales])
        self.membership = np.eye(count)[self.nodes.component] * self.nodes.share[:, None]

    def __call__(self, parameters: Array) -> Array:
        mixture = self.mixture.with_parameters(parameters)
        spectra = self.form.spectra(to_atoms(mixture.points(self.nodes), mixture.order))
        mean = np.log1p(self.form.kernel(spectra)) @ mixture.node_weights(self.nodes)
        return np.append(self.form.whitening @ mean - self.form.target, self.ridge * parameters)

    def jacobian(self, parameters: Array) -> Array:
        mixture = self.mixture.with_parameters(parameters)
        points = mixture.points(self.nodes)
        count, size = points.shape
        # A spectrum is its own derivative in the log variance; the others are differences.
        moved = points[:, None, :] + _STEP * np.diag(np.arange(size) < size - 1)
        spectra = self.form.spectra(to_atoms(moved.reshape(-1, size), mixture.order))
        spectra = spectra.reshape(count, size, -1)
        spectra[:, :-1] = (spectra[:, :-1] - spectra[:, -1:]) / _STEP
        slopes = self.form.kernel(spectra.reshape(count * size, -1)).reshape(-1, count, size)
        kernel = slopes[:, :, -1]

        by_point = slopes * (mixture.node_weights(self.nodes) / (1 + kernel))[:, :, None]
        columns = by_point.reshape(len(kernel), -1) @ self.nodes.design
        by_weight = np.log1p(kernel) @ self.membership
        movable = mixture.weights - mixture.floor
        average = by_weight @ movable / movable.sum()
        columns[:, : len(movable)] = (by_weight - average[:, None]) * movable
        return np.vstack([self.form.whitening @ columns, np.diag(self.ridge)])


class Linearisation:
    """The least-squares problem made linear at a mixture; its Jacobian is ``basis @ root``."""

    def __init__(self, form: LinearForm, mixture: Mixture) -> None:
        residuals = MixtureResiduals(form, mixture)
        self.form, self.mixture, self.nodes = form, mixture, residuals.nodes
        self.residual = residuals(mixture.parameters)
        self.basis, self.root = np.linalg.qr(residuals.jacobian(mixture.parameters))

    @property
    def step(self) -> Array:
        return -self.explaining(self.residual)

    @property
    def least_loss(self) -> float:
        """The loss after one full step, as the linear problem predicts it."""
        left = self.unexplained(self.residual)[: len(self.form.target)]
        return float(left @ left)

    @property
    def effective_parameters(self) -> float:
        """The degrees of freedom that the step takes out of the loss."""
        rows = self.basis[: len(self.form.target)]
        return float(2 * np.sum(rows**2) - np.sum((rows.T @ rows) ** 2))

    def explaining(self, change: Array) -> Array:
        """The step in the parameters that comes closest to a change in the form's residuals."""
        return np.linalg.solve(self.root, self.basis[: len(change)].T @ change)

    def unexplained(self, changes: Array) -> Array:
        """The part of a change in the form's residuals that no parameter can make."""
        padding = np.zeros((len(self.basis) - len(changes), *changes.shape[1:]))
        changes = np.concatenate([changes, padding])
        return changes - self.basis @ (self.basis.T @ changes)

    def gains(self, count: int) -> Array:
        """The score statistic of each of the last ``count`` parameters, freed on its own."""
        columns = self.root[-count:, -count:]
        return (self.residual @ self.basis[:, -count:] @ columns) ** 2 / (columns**2).sum(axis=0)

    def wald(self, positions: list[int]) -> float:
        """The Wald statistic for these parameters being zero."""
        rows = np.linalg.inv(self.root)[positions]
        values = self.mixture.parameters[positions]
        return float(values @ np.linalg.solve(rows @ rows.T, values))


@dataclass(frozen=True)
class Refined:
    mixture: Mixture
    loss: float


def refine(form: LinearForm, mixture: Mixture, evaluations: int = _EVALUATIONS) -> Refined:
    """Levenberg–Marquardt from the given mixture."""
    residuals = MixtureResiduals(form, mixture)
    parameters, _, details, *_ = scipy.optimize.leastsq(
        residuals,
        mixture.parameters,
        Dfun=residuals.jacobian,
        full_output=True,
        ftol=_TOLERANCE,
        maxfev=evaluations,
        diag=np.ones(len(mixture.parameters)),
        factor=_FIRST_STEP,
    )
    misfit = details["fvec"][: len(form.target)]
    return Refined(mixture.with_parameters(parameters), float(misfit @ misfit))
