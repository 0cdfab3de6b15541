"""Marginals that the sample cannot tell from the estimate, from the loss's curvature."""

import numpy as np
import scipy.linalg
import scipy.special

from hdspectra.arrays import Array
from hdspectra.estimators.logdet.coordinates import to_atoms
from hdspectra.estimators.logdet.criterion import LinearForm
from hdspectra.estimators.logdet.mixture import Mixture, Nodes
from hdspectra.estimators.logdet.outcome import Draws
from hdspectra.estimators.logdet.refine import MixtureResiduals
from hdspectra.estimators.logdet.structure import further_terms
from hdspectra.estimators.result import MarginalDraws
from hdspectra.process.arma import parameter_names
from hdspectra.process.law import Law

_DRAWS = 200
_ATOMS_PER_PATCH = 128
_FLAT = np.linspace(-1, 1, 8) / np.linspace(-1, 1, 8).std()
# Normal scores placed so that NumPy's quantiles of the draws are the normal quantiles.
_SCORES = scipy.special.ndtri(np.linspace(0, 1, _DRAWS).clip(0.001, 0.999))


def weight_draws(form: LinearForm, law: Law, dispersion: float) -> Draws:
    """Only the weights vary: the atoms are taken to be the right points of the grid."""
    contrasts = scipy.linalg.null_space(np.ones((1, len(law))))
    noise = _noise(len(law) - 1) * np.sqrt(dispersion)
    # A weight lies in [0, 1], which bounds the directions that the data leave open.
    root = np.linalg.qr(
        np.vstack([form.features(law.atoms) @ contrasts, np.eye(len(law) - 1)]), "r"
    )
    weights = (law.weight + (contrasts @ np.linalg.solve(root, noise.T)).T).clip(0)
    weights /= weights.sum(axis=1, keepdims=True)
    return {
        name: MarginalDraws(np.tile(values, (_DRAWS, 1)), weights)
        for name, values in zip(law.names, law.atoms.T, strict=True)
    }


def mixture_draws(form: LinearForm, mixture: Mixture, dispersion: float) -> Draws:
    """Weights, positions and shapes vary, with the low-degree terms that selection left out.

    Parameters move along curved valleys of the loss, and a straight step overstates how far
    the moments go. So each draw is shifted and stretched to the delta method's mean and spread.
    """
    mixture = mixture.with_terms([*mixture.terms, *further_terms(mixture, max_degree=3)])
    residuals, parameters = MixtureResiduals(form, mixture), mixture.parameters
    basis, root = np.linalg.qr(residuals.jacobian(parameters))
    residual = residuals(parameters)
    shift = -np.linalg.solve(root, basis.T @ residual)
    steps = np.linalg.solve(root, _noise(len(parameters)).T).T * np.sqrt(dispersion)

    nodes = residuals.nodes
    moments = _moments(mixture, nodes, parameters)
    slopes = (
        np.stack(
            [
                _moments(mixture, nodes, parameters + 1e-7 * e) - moments
                for e in np.eye(len(parameters))
            ]
        ).reshape(len(parameters), -1)
        / 1e-7
    )
    errors = np.linalg.norm(np.linalg.solve(root.T, slopes), axis=0) * np.sqrt(dispersion)
    scores = _SCORES[(steps @ slopes).argsort(axis=0).argsort(axis=0)]
    means, stds = np.split(moments.ravel() + shift @ slopes + scores * errors, 2, axis=1)

    even = mixture.even_nodes(_ATOMS_PER_PATCH)
    drawn = [mixture.with_parameters(parameters + step) for step in steps]
    weights = np.stack([each.node_weights(even) for each in drawn])
    points = np.concatenate([each.points(even) for each in drawn])
    atoms = to_atoms(points, mixture.order).reshape(*weights.shape, -1)

    result = {}
    for k, name in enumerate(parameter_names(mixture.order)):
        mean, std = means[:, k : k + 1], stds[:, k : k + 1].clip(0)
        hidden = _hidden_variance(residuals, basis, k) * np.sqrt(dispersion)
        if moments[1, k] ** 2 < hidden:
            # The marginal is a point as far as the data can tell; give the widths they allow.
            score = scores[:, len(moments[0]) + k, None]
            values = mean + np.sqrt(std**2 + hidden * score.clip(0)) * _FLAT
            result[name] = MarginalDraws(values, np.full(values.shape, 1 / len(_FLAT)))
        else:
            raw = MarginalDraws(atoms[:, :, k], weights)
            standard = (raw.values - raw.means()[:, None]) / (raw.stds()[:, None] + 1e-300)
            result[name] = MarginalDraws(mean + std * standard, weights)
    return result


def _noise(size: int) -> Array:
    """Fixed normal draws with mean zero and, where there are enough, unit covariance exactly."""
    half = np.random.default_rng(0).standard_normal((_DRAWS // 2, size))
    if size <= len(half):
        half = np.linalg.qr(half)[0] * np.sqrt(len(half))
    return np.vstack([half, -half])


def _moments(mixture: Mixture, nodes: Nodes, parameters: Array) -> Array:
    """Each marginal's mean in the first row, and its standard deviation in the second."""
    moved = mixture.with_parameters(parameters)
    atoms, weights = to_atoms(moved.points(nodes), moved.order), moved.node_weights(nodes)
    mean = weights @ atoms
    return np.stack([mean, np.sqrt(weights @ (atoms - mean) ** 2)])


def _hidden_variance(residuals: MixtureResiduals, basis: Array, coordinate: int) -> float:
    """The standard error of a variance added to one marginal by blurring every atom."""
    form, mixture = residuals.form, residuals.mixture
    points, weights = mixture.points(residuals.nodes), mixture.node_weights(residuals.nodes)
    blur = 0.02 * np.eye(points.shape[1])[coordinate]
    below, here, above = (to_atoms(points + sign * blur, mixture.order) for sign in (-1, 0, 1))
    change = np.zeros(len(basis))
    blurred = (form.features(below) + form.features(above)) / 2
    change[: len(form.target)] = (blurred - form.features(here)) @ weights
    change -= basis @ (basis.T @ change)
    added = weights @ ((above - below)[:, coordinate] / 2) ** 2
    # A blur of more than one unit of the coordinate is beyond what this local figure can speak of.
    return float(added / max(np.linalg.norm(change), 0.02**2))
