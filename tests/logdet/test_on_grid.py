"""The search for a subset of a grid, against trying every subset."""

import itertools

import numpy as np
import pytest

from hdspectra import Law, estimate, simulate
from hdspectra.base.simplex import simplex_least_squares
from hdspectra.logdet import on_grid
from hdspectra.logdet.search import Support


def noisy_pair(seed):
    """Residuals of 40 atoms on a curve, for a noisy observation of two of them."""
    rng = np.random.default_rng(seed)
    curve = np.log1p(np.outer(np.geomspace(0.05, 20, 12), np.linspace(0.5, 3, 40)))
    features = np.linalg.svd(curve, full_matrices=False)[2][:8] * np.geomspace(3e3, 1, 8)[:, None]
    observed = features[:, rng.choice(40, 2, replace=False)].mean(axis=1) + rng.standard_normal(8)
    return features - observed[:, None]


def least_score(residuals, penalty):
    """The least penalised loss of one or two atoms, from the closed form for a pair."""
    scores = list((residuals**2).sum(axis=0) + penalty)
    for a, b in itertools.combinations(residuals.T, 2):
        weight = np.clip(a @ (a - b) / ((a - b) @ (a - b)), 0, 1)
        scores.append(np.sum((a + weight * (b - a)) ** 2) + 2 * penalty)
    return min(scores)


@pytest.mark.parametrize("seed", range(20))
def test_pruning_finds_the_best_pair(seed):
    residuals = noisy_pair(seed)
    full = on_grid.best_law(residuals, Support(np.array([0]), np.ones(1)))
    found = on_grid.prune(residuals, full, 10)
    score = on_grid.loss_on(residuals, found) + 10 * len(found.points)
    assert score < least_score(residuals, 10) + 0.02


def test_the_working_set_reaches_the_least_loss_of_a_large_grid():
    residuals = np.random.default_rng(0).normal(3, 10, (200, 1500))
    least = np.sum((residuals @ simplex_least_squares(residuals, np.zeros(200))) ** 2)
    found = on_grid.best_law(residuals, Support(np.array([0]), np.ones(1)))
    assert on_grid.loss_on(residuals, found) == pytest.approx(least, rel=0.01, abs=1)


def test_a_smaller_law_two_exchanges_away_beats_a_law_with_a_spare_atom():
    # Elimination alone ends at the variances 0.7, 1.2 and 2.1 here.
    truth, tenths = Law.product(ar1=0.5, ar2=-0.8, variance=[1, 2]), np.arange(-9, 10) / 10
    x = simulate(truth, 800, 400, np.random.default_rng(71625772228674).spawn(3)[1])
    fit = estimate(
        x, (2, 0), grid={"ar1": tenths, "ar2": tenths, "variance": np.arange(5, 26) / 10}
    )
    assert np.array_equal(fit.law.atoms, truth.atoms)


def test_the_bounds_on_subsets_are_their_losses_with_weights_of_any_sign():
    residuals = np.random.default_rng(0).standard_normal((12, 30))
    subsets = on_grid.Subsets(residuals)

    def least_loss(points):
        moves = residuals[:, points[1:]] - residuals[:, points[:1]]
        return np.linalg.lstsq(moves, -residuals[:, points[0]])[1][0]

    support = on_grid.best_law(residuals[:, :6], Support(np.array([0]), np.ones(1)))
    smaller = subsets.without_one(support)
    for options, bounds in (smaller, subsets.with_one_more(smaller[0])):
        assert bounds == pytest.approx([least_loss(option) for option in options])
