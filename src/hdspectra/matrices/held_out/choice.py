"""Choose between the paper's model and a blend that assumes less, by their held-out scores.

A row's score is twice its Gaussian negative log density per series, at the scale that suits that
row best, so that a few volatile times do not decide. The paper's model has far fewer parameters,
and where it holds its matrices are better by much more than one-step errors can show. So it is
chosen unless the blend wins beyond chance.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.matrices.density_matrix import DensityMatrix
from hdspectra.matrices.eigenbasis_density import FORECAST_MEMORY, SpectralDensity
from hdspectra.matrices.held_out.complex_values import as_complex, as_real
from hdspectra.matrices.held_out.covariance.blend import BlendedCovariance, blend_covariance
from hdspectra.matrices.held_out.filters import stability
from hdspectra.matrices.held_out.filters.autoregression import VectorAutoregression
from hdspectra.matrices.held_out.filters.blend import blend_filters
from hdspectra.matrices.held_out.filters.series import SeriesFilter
from hdspectra.matrices.held_out.folds import block_folds
from hdspectra.matrices.held_out.paper_model import PaperModel
from hdspectra.process.arma import order_name

Announce = Callable[[str], object]
BLEND = "a blend of autoregressive filters"

_STANDARD_ERRORS = 2.5
_TOLERATED_LOSS = 0.01
"""The paper's model is never chosen if its score is higher by this much, however noisy that is."""
_ENOUGH_ENTRIES = 30_000
"""Further blocks are held out for the paper's model until they hold so many values."""
_BATCHES = 16
"""Neighbouring rows' scores are dependent, so the standard error is that of so many batch means."""


@dataclass(frozen=True)
class Choice:
    """``density`` describes the standardised panel divided by ``scale``.

    ``weights`` are the shares of the blend's filters. ``advantage`` is how much lower the blend's
    held-out score is than the paper's model's, with its standard error, or None if that model
    was no candidate.
    """

    name: str
    density: DensityMatrix
    scale: Array
    weights: dict[str, float]
    advantage: tuple[float, float] | None
    converged: bool = True


@dataclass(frozen=True)
class _Comparison:
    """The paper's model in its better basis, and the blend's advantage over it."""

    basis: str
    advantage: float
    error: float

    @property
    def blend_wins(self) -> bool:
        return self.advantage > min(_STANDARD_ERRORS * self.error, _TOLERATED_LOSS)


def choose_density(standard: Array, paper: PaperModel | None, announce: Announce) -> Choice:
    """The model of a standardised panel (n, p) that forecasts held-out times best."""
    blend = blend_filters(as_real(standard), announce)
    announce("Estimating the covariance of the innovations")
    innovations = blend_covariance(blend.errors)
    advantage = None
    if paper is not None:
        announce("Comparing with the paper's model")
        comparison = _compare(standard, paper, innovations, one_step=True)
        advantage = comparison.advantage, comparison.error
        if not comparison.blend_wins:
            density = paper.density(standard, comparison.basis)
            name = f"the paper's model, {order_name(paper.law.order)}, with {comparison.basis}"
            return Choice(name, density, paper.scale, blend.weights, advantage, density.converged)

    coefficients, covariance, own = blend.coefficients, innovations.matrix, blend.own
    if np.iscomplexobj(standard):
        coefficients, covariance = as_complex(coefficients), as_complex(covariance)
        coefficients = stability.stabilised(coefficients, len(standard))[0]
        own = SeriesFilter(np.mean(np.split(own.partials, 2), axis=0))
    model = VectorAutoregression(coefficients, covariance, own)
    return Choice(BLEND, model, np.ones(len(covariance)), blend.weights, advantage)


def choose_covariance(standard: Array, paper: PaperModel | None, announce: Announce) -> Array:
    """The covariance of a standardised panel (n, p) that describes held-out rows best."""
    announce("Blending estimates of the covariance")
    blend = blend_covariance(as_real(standard))
    if paper is not None:
        announce("Comparing with the paper's model")
        comparison = _compare(standard, paper, blend, one_step=False)
        if not comparison.blend_wins:
            matrix = paper.density(standard, comparison.basis).autocovariance(0)
            return matrix * np.outer(paper.scale, paper.scale)
    return as_complex(blend.matrix) if np.iscomplexobj(standard) else blend.matrix


def _compare(
    standard: Array, paper: PaperModel, blend: BlendedCovariance, *, one_step: bool
) -> _Comparison:
    """Score the last held-out blocks: their one-step errors, or else the rows themselves."""
    n, p = standard.shape
    # The blend has no scores for the first few times, which have no past.
    unscored = n - len(blend.lengths)
    folds = [fold for fold in block_folds(as_real(standard)) if fold.held_out.start >= unscored]
    folds = folds[-int(np.ceil(_ENOUGH_ENTRIES / (n - folds[-1].held_out.start) / p)) :]
    first = folds[0].held_out.start - unscored
    rival = _scores(blend.lengths[first:], blend.log_volumes[first:])

    comparisons, values = [], standard / paper.scale
    for basis in paper.bases:
        terms = [
            _terms(paper.density(standard[fold.training], basis), values, fold.held_out, one_step)
            for fold in folds
        ]
        advantages = _scores(*np.hstack(terms)) + 2 * np.log(paper.scale).mean() - rival
        batches = [batch.mean() for batch in np.array_split(advantages, _BATCHES)]
        error = np.std(batches, ddof=1) / np.sqrt(_BATCHES)
        comparisons.append(_Comparison(basis, float(advantages.mean()), float(error)))
    return min(comparisons, key=lambda comparison: comparison.advantage)


def _terms(density: SpectralDensity, values: Array, block: slice, one_step: bool) -> Array:
    """Each held-out row's squared length and log volume, per series: shape (2, rows)."""
    rows, atoms = values[block], density.law.autocovariances(0)[:, 0]
    if one_step:
        past = values[max(block.start - FORECAST_MEMORY, 0) : block.stop - 1]
        rows, atoms = rows - density.forecasts(past)[-len(rows) :], density.law.variance
    variances = density.mixture @ atoms
    lengths = np.mean(np.abs(rows @ density.vectors.conj()) ** 2 / variances, axis=1)
    return np.stack([lengths, np.full(len(rows), np.log(variances).mean())])


def _scores(lengths: Array, log_volumes: Array) -> Array:
    return np.log(lengths + 1e-9 * lengths.mean()) + log_volumes
