"""Complete a panel that has gaps, so that every estimator can take it.

Conditional means are too smooth: they would shrink variances and add autocorrelation. So the gaps
are drawn from their conditional law, the model is fitted again, and so on. This is stochastic EM
(Celeux and Diebolt, Computational Statistics Quarterly 2, 1985).
"""

from dataclasses import replace

import numpy as np

from hdspectra.base.messages import Note
from hdspectra.matrices.combination import fit_density
from hdspectra.matrices.contest import Announce
from hdspectra.matrices.panel_process import PanelProcess
from hdspectra.panel.panel import Panel
from hdspectra.process.lags import lagged
from hdspectra.process.var import VectorAutoregression, stabilised

_MOST_ROUNDS = 2
_NEGLIGIBLE_BIAS = 0.01
_LARGEST_ROOT = 0.995
# Cross-correlations must show more than their noise, which heavy tails raise.
_SHRINKAGE = 1.5
_PAIRS_NAMED = 3


def completed(
    panel: Panel, periods: tuple[float, ...] | None, seed: int, announce: Announce
) -> Panel:
    """The panel with its gaps drawn, under a model with cycles of these ``periods``."""
    if not panel.has_gaps:
        return panel
    rng, process = np.random.default_rng(seed), _from_pairs(panel)
    # A round leaves about the missing share of the last one's bias.
    share = np.isnan(panel.values).mean(axis=0).max()
    for number in range(1, _MOST_ROUNDS + 1):
        if share**number < _NEGLIGIBLE_BIAS:
            break
        announce(f"Filling the gaps, round {number}")
        drawn = replace(panel, values=process.filled(panel, rng))
        process = fit_density(drawn, periods, seed, lambda _: None).process
    return replace(panel, values=process.filled(panel, rng))


def pairs_never_together(panel: Panel) -> list[Note]:
    """A note on the pairs of series that share no row, if there are any."""
    if not panel.has_gaps:
        return []
    observed = 1.0 - np.isnan(panel.values)
    pairs = np.argwhere(np.triu(observed.T @ observed == 0))
    names = [" and ".join(repr(str(panel.names[j])) for j in pair) for pair in pairs[:_PAIRS_NAMED]]
    more = f", and {len(pairs) - len(names)} more" if len(pairs) > len(names) else ""
    note = Note(
        "never_together",
        heading="Some pairs of series are never observed together",
        detail=f"They are {'; '.join(names)}{more}. Their correlation and coherence follow from "
        "the other series alone.",
    )
    return [note] if names else []


def _from_pairs(panel: Panel) -> PanelProcess:
    """An AR(1) for each series, and a VAR(1) for its errors from the rows that two series share.

    Little is shrunk, since the rounds would take long to restore what the first draw lacks.
    """
    standard, mean, deviations = panel.standardised()
    (n, p), values = standard.shape, np.nan_to_num(standard)
    observed = 1.0 - np.isnan(standard)
    before, seen = (lagged(each, 1, panel.positions) for each in (values, observed))
    energy = observed * seen * (np.abs(values) ** 2 + np.abs(before) ** 2) / 2
    roots = np.sum(values * before.conj(), axis=0).real / (energy.sum(axis=0) + 1)
    roots = roots.clip(-_LARGEST_ROOT, _LARGEST_ROOT)
    # Without the last value an error is known only in part, and the less the larger the root.
    known = observed * np.where(seen > 0, 1, 1 - roots**2)
    errors = (values - roots * before) * known
    scale = np.sqrt((np.sum(np.abs(errors) ** 2, axis=0) + 1e-3) / (known.sum(axis=0) + 1e-3))
    both, known = (np.hstack([z, lagged(z, 1, panel.positions)]) for z in (errors / scale, known))
    counts = known.T @ known + 1
    joint = both.T @ both.conj() / counts
    # The symmetric and the skew part of the lag-one correlations are each shrunk by their noise.
    cross, noise = joint[:p, p:], np.sum(0.5 / counts[:p, p:])
    parts = [(cross + sign * cross.conj().T) / 2 for sign in (1, -1)]
    joint[:p, p:] = sum(
        z * max(1 - _SHRINKAGE * noise / (np.linalg.norm(z) ** 2 + 1e-300), 0) for z in parts
    )
    joint[p:, :p] = joint[:p, p:].conj().T
    np.fill_diagonal(joint, 1)
    sizes, axes = np.linalg.eigh(joint)
    # Moments from different rows need not be positive definite, and small eigenvalues are noise.
    floor = 2 * p / (n + 2 * p) * np.median(sizes.clip(min=0)) + 1e-3
    joint = (axes * np.maximum(sizes, floor)) @ axes.conj().T
    scale = np.tile(scale, 2) / np.sqrt(joint.diagonal().real)
    (now, cross), (_, past) = (
        np.hsplit(z, 2) for z in np.vsplit(joint * np.outer(scale, scale), 2)
    )
    slopes = stabilised(np.linalg.solve(past.T, cross.T).T[None], n)[0]
    covariance = now - cross @ np.linalg.solve(past, cross.conj().T)
    coefficients = np.array([np.diag(roots) + slopes, -slopes * roots])
    process = VectorAutoregression(coefficients, covariance, roots[:, None])
    return PanelProcess(mean, deviations, process)
