"""Complete a panel that has gaps, so that every estimator can take it.

Conditional means are too smooth: they would shrink variances and add autocorrelation. So the gaps
are drawn from their conditional law, the model is fitted again, and so on. This is stochastic EM
(Celeux and Diebolt, Computational Statistics Quarterly 2, 1985).
"""

from dataclasses import replace

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.base.notes import Note
from hdspectra.matrices.blend.fit import Recipe
from hdspectra.matrices.choice import Announce, Fitter
from hdspectra.matrices.covariance.blend import BlendedCovariance
from hdspectra.matrices.result import SpectralDensity
from hdspectra.panel.panel import Panel
from hdspectra.process.var import VectorAutoregression

# A round leaves the missing share of the last one's bias, so few are needed.
_ROUNDS = 3
_LARGEST_ROOT = 0.995
_PAIRS_NAMED = 3


def completed(panel: Panel, recipe: Recipe, seed: int, announce: Announce) -> Panel:
    """The panel with its gaps drawn, under the paper's model or the blend of this ``recipe``."""
    if not panel.has_gaps:
        return panel
    rng, innovations = np.random.default_rng(seed), None
    model = _from_pairs(panel)
    for number in range(1, _ROUNDS + 1):
        announce(f"Filling the gaps, round {number} of {_ROUNDS}")
        fitter = Fitter(replace(panel, values=model._filled(panel, rng)), seed, lambda _: None)
        paper = None if recipe.periods else fitter.paper()
        models = (fitter.of_paper(paper, basis) for basis in paper.bases) if paper else ()
        if found := next(filter(None, models), None):
            model = found
            continue
        blend = fitter.blend(recipe)
        # What the first round chooses, the others only fit again.
        recipe, innovations = blend.recipe, innovations or BlendedCovariance.choose(blend.errors)
        model = fitter.of_blend(blend, innovations, "")
    return replace(panel, values=model._filled(panel, rng))


def pairs_never_together(panel: Panel) -> list[Note]:
    """A note on the pairs of series that share no row, if there are any."""
    if not panel.has_gaps:
        return []
    observed = 1.0 - np.isnan(panel.values)
    pairs = np.argwhere(np.triu(observed.T @ observed == 0))
    names = [" and ".join(repr(str(panel.names[j])) for j in pair) for pair in pairs[:_PAIRS_NAMED]]
    more = f", and {len(pairs) - len(names)} more" * (len(pairs) > len(names))
    note = Note(
        "never_together",
        heading="Some pairs of series are never observed together",
        detail=f"They are {'; '.join(names)}{more}. Their correlation and coherence follow from "
        "the other series alone.",
    )
    return [note] * bool(names)


def _from_pairs(panel: Panel) -> SpectralDensity:
    """An AR(1) for each series, with the correlations of the rows that two series share."""
    standard, mean, deviations = panel.standardised()
    (n, p), observed, values = standard.shape, 1.0 - np.isnan(standard), np.nan_to_num(standard)
    follows = observed[1:] * observed[:-1] * (panel.positions[1:, None] > 0)
    energy = follows * (np.abs(values[1:]) ** 2 + np.abs(values[:-1]) ** 2) / 2
    roots = np.sum(follows * values[1:] * values[:-1].conj(), axis=0).real / (
        energy.sum(axis=0) + 1
    )
    roots = roots.clip(-_LARGEST_ROOT, _LARGEST_ROOT)
    # Only lag-one errors give innovations. Without them, the rows themselves must do.
    enough = follows.sum(axis=0) > observed.sum(axis=0) / 4
    roots, used = roots * enough, np.where(enough, follows, observed[1:])
    errors = (values[1:] - roots * values[:-1]) * used
    scale: Array = np.sqrt((np.sum(np.abs(errors) ** 2, axis=0) + 1e-3) / (used.sum(axis=0) + 1e-3))
    errors /= scale
    sizes, axes = np.linalg.eigh(errors.T @ errors.conj() / (used.T @ used + 1))
    # Moments from different rows need not be positive definite, and small eigenvalues are noise.
    sizes = np.maximum(sizes, p / (n + p) * np.median(sizes.clip(min=0)) + 1e-3)
    covariance = (axes * sizes) @ axes.conj().T
    scale /= np.sqrt(covariance.diagonal().real)
    coefficients = np.diag(roots)[None].astype(values.dtype)
    process = VectorAutoregression(
        coefficients, covariance * np.outer(scale, scale), roots[:, None]
    )
    return SpectralDensity(None, None, None, mean, scale=deviations, autoregression=process)
