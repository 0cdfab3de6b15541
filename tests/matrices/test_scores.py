"""The held-out score and the weights, for models whose coefficients are known."""

import numpy as np
import pytest

from hdspectra.matrices.models import Fitted
from hdspectra.matrices.rows import Rows
from hdspectra.matrices.scores import Block, Forecasts, best_weights, own_scores, score
from tests.matrices.panels import autoregression, noise, own_ar1


def block_of(x, models):
    """Each model is the matrix of a VAR(1) and the covariance of its innovations."""
    n, p = x.shape
    rows, times = Rows.of(np.arange(n), p), np.arange(1, n)
    fits = [Fitted(matrix[None], sigma, x, np.ones(n, bool), 0.0) for matrix, sigma in models]
    return Block([Forecasts.of(fit, x, rows, times) for fit in fits], np.zeros((p, 0)))


@pytest.mark.parametrize(("dynamic", "share"), [(False, 0.0), (True, 0.2)])
def test_the_score_is_whittles_with_a_peak_of_weight_at_frequency_zero(dynamic, share):
    n, matrix, root = 8000, 0.6 * np.eye(3) + noise(3, 3) / 8, np.eye(3) + noise(3, 3, 1) / 3
    # The model misses some memory. Its errors all have one length, so no row is weighted down.
    errors = own_ar1([0.7, 0.5, 0.0], n)
    x = autoregression(matrix, errors / np.linalg.norm(errors, axis=1, keepdims=True) @ root.T)
    z = np.exp(-2j * np.pi * np.arange(n) / n)
    transfer = np.linalg.solve(np.eye(3) - z[:, None, None] * matrix, root[None])
    whitened = np.linalg.solve(transfer, np.fft.fft(x, axis=0, norm="ortho")[..., None])
    weights = 1 - share + share * (1 - 0.8**2) / np.abs(1 - 0.8 * z) ** 2
    length = np.mean(weights * np.mean(np.abs(whitened) ** 2, axis=(1, 2)))
    volume = np.mean(weights * 2 * np.linalg.slogdet(transfer)[1]) / 3
    found = score([block_of(x, [(matrix, root @ root.T)])], np.ones(1), dynamic=dynamic)
    assert found == pytest.approx(np.log(length) + volume, abs=0.005)


def test_a_root_too_near_one_costs_more_than_the_next_row_shows():
    x = own_ar1([0.9] * 20, 2000)
    blocks = [block_of(x, [(root * np.eye(20), np.eye(20)) for root in (0.9, 0.99)])]
    (right, wrong), (right_next, wrong_next) = own_scores(blocks), own_scores(blocks, dynamic=False)
    assert wrong - right > 1.2 * (wrong_next - right_next) > 0


def test_one_wild_row_does_not_choose_the_model():
    x = own_ar1([0.5] * 20, 200)
    x[100] *= 30
    blocks = [block_of(x, [(root * np.eye(20), np.eye(20)) for root in (0.5, 0.0)])]
    squares = [np.mean((x[1:] - root * x[:-1]) ** 2) for root in (0.5, 0.0)]
    assert squares[1] < squares[0]
    assert own_scores(blocks).argmin() == 0


def weights_in(x, *, first_has_a_law=False):
    """Of the AR(1) models with roots of 0.2 and 0.4."""
    blocks = [block_of(x, [(root * np.eye(60), np.eye(60)) for root in (0.2, 0.4)])]
    scores = own_scores(blocks, dynamic=False)
    return best_weights(blocks, scores, scores[0] if first_has_a_law else np.inf, dynamic=False)


def test_the_weights_move_continuously_from_one_model_to_the_other():
    panels = [own_ar1([root] * 60, 500) for root in np.linspace(0.1, 0.5, 21)]
    roots = np.array([np.sum(x[1:] * x[:-1]) / np.sum(x[:-1] ** 2) for x in panels])
    weights = np.array([weights_in(x) for x in panels])
    assert weights.sum(axis=1) == pytest.approx(1)
    assert weights[[0, -1]].tolist() == [[1, 0], [0, 1]]
    # With the sample's root at t between the models, w minimises the quadratic
    # (1 − s) (w − t)² + s (w (1 − t)² + (1 − w) t²), where s is the share of the average score.
    t, s = (roots - 0.2) / 0.2, 0.15
    assert weights[:, 1] == pytest.approx(((t - s / 2) / (1 - s)).clip(0, 1), abs=0.06)


def test_a_model_that_trails_one_with_a_law_gets_less_weight():
    x = own_ar1([0.26] * 60, 500)
    assert weights_in(x, first_has_a_law=True)[1] < weights_in(x)[1] - 0.05
