"""Gaps by likelihood: the E step, and patterns of gaps that have no case of their own."""

import numpy as np
import pytest

from hdspectra import covariance, spectral_density
from hdspectra.matrices.gaps.expectation import expected_moments
from hdspectra.matrices.gaps.selection import Regression, stepwise
from tests.matrices.panels import noise, own_ar1, with_a_factor


def holes(x, share, seed=0):
    return np.where(np.random.default_rng(seed).random(x.shape) < share, np.nan, x)


@pytest.mark.parametrize(("p", "lags", "share"), [(5, 2, 0.4), (3, 1, 0.1), (12, 3, 0.5)])
def test_the_e_step_gives_the_moments_of_the_dense_conditional_law(p, lags, share):
    n, size = 40, (lags + 1) * p + 1
    values, times = holes(noise(n, p), share), np.r_[lags:20, 21:n]
    equations = np.eye(p, size) + noise(p, size, 1) / size
    # Each window picks its entries from the vector of all values, followed by a 1.
    unit, cells = np.eye(n * p + 1), np.arange(n * p).reshape(n, p)
    picks = [unit[np.r_[cells[t - np.arange(lags + 1)].ravel(), -1]] for t in times]
    precision = sum(pick.T @ equations.T @ equations @ pick for pick in picks)
    vector = np.r_[values.ravel(), 1]
    gaps = np.isnan(vector)
    prior = np.diag(~np.isin(np.flatnonzero(gaps) // p, times))
    conditional = np.linalg.inv(precision[np.ix_(gaps, gaps)] + prior)
    vector[gaps] = -conditional @ precision[np.ix_(gaps, ~gaps)] @ vector[~gaps]
    moments = np.outer(vector, vector)
    moments[np.ix_(gaps, gaps)] += conditional
    found = expected_moments(values, times, lags, equations.T @ equations)
    assert found == pytest.approx(sum(pick @ moments @ pick.T for pick in picks))


def test_stepwise_regression_drops_a_false_regressor_and_finds_the_true_ones():
    x = noise(400, 12)
    x[:, 0] += x[:, 3] - 0.5 * x[:, 7]
    gram = x.T @ x

    def refit(chosen):
        return Regression.of(0, chosen, gram.__getitem__, gram.diagonal())

    found = stepwise(refit([5]), refit, np.full(12, 10 / 400), most=6)
    slopes, squares = np.linalg.lstsq(x[:, [3, 7]], x[:, 0])[:2]
    assert found.chosen == [3, 7]
    assert [*found.slopes, found.squares] == pytest.approx([*slopes, *squares])
    assert stepwise(refit([3]), refit, np.full(12, 10 / 400), most=1).chosen == [3]


def test_a_series_that_starts_late_is_filled_as_well_as_by_a_regression():
    x = own_ar1([0.95], 1000) + 0.1 * noise(1000, 10, 1)
    late, design = x.copy(), np.column_stack([np.ones(1000), x[:, 1:]])
    late[:900, 0] = np.nan
    regression = design @ np.linalg.lstsq(design[900:], x[900:, 0])[0]
    model = spectral_density(late)
    errors = [np.std((fill - x[:, 0])[:900]) for fill in (model.fill(late)[:, 0], regression)]
    assert errors[0] < 1.2 * errors[1]
    hedge = np.r_[1, -np.ones(9) / 9]
    for gamma in (model.autocovariance(0), covariance(late)):
        assert 1 / 1.5 < hedge @ gamma @ hedge / (0.01 * hedge @ hedge) < 1.5


def test_a_series_seen_at_every_third_row_keeps_its_memory():
    x, rows = own_ar1([0.9] * 6, 600), np.arange(600)
    quarterly = x.copy()
    quarterly[rows % 3 > 0, 0] = np.nan
    model, line = spectral_density(quarterly), np.interp(rows, rows[::3], x[::3, 0])
    assert np.std(model.fill(quarterly)[:, 0] - x[:, 0]) < 1.02 * np.std(line - x[:, 0])
    assert 50 < model.long_run_covariance()[0, 0] < 200


def test_neither_the_order_of_the_columns_nor_the_seed_fills_a_gap():
    gappy, order = holes(with_a_factor(300, 8)[0], 0.2), [3, 7, 0, 5, 1, 6, 2, 4]
    expected = spectral_density(gappy).long_run_covariance()[np.ix_(order, order)]
    found = spectral_density(gappy[:, order], seed=1).long_run_covariance()
    assert np.linalg.norm(found - expected) < 1e-3 * np.linalg.norm(expected)


def test_series_that_are_mostly_filled_in_give_no_factor_and_no_link():
    x = noise(300, 8)
    x[:270, 4:] = np.nan
    findings = spectral_density(x).findings
    assert (findings.factors, findings.links) == (0, [])


def test_a_link_beyond_the_lags_of_the_first_fit_keeps_its_strength():
    x = noise(1024, 12)
    x[24:, 1] += 2 * x[:-24, 0]
    coherence = spectral_density(holes(x[24:], 0.15)).band_coherence(0.1, 3)
    assert coherence[0, 1] == pytest.approx(0.8, abs=0.08)


def test_a_copy_of_a_series_with_other_gaps_leaves_the_variances_right():
    x = noise(400, 4)[:, [0, 0, 1, 2, 3]]
    gappy = holes(x, 0.3)
    model = spectral_density(gappy)
    for gamma in (model.autocovariance(0), covariance(gappy)):
        assert gamma.diagonal() == pytest.approx(1, abs=0.25)
    known = ~np.isnan(gappy[:, 1])
    assert model.fill(gappy)[known, 0] == pytest.approx(x[known, 0], abs=0.01)


def test_complex_gaps_keep_the_phase_between_two_series():
    z = noise(500, 3) + 1j * noise(500, 3, 1)
    z[:, 1] += 2j * z[:, 0]
    found = spectral_density(holes(z, 0.2)).autocovariance(0)
    assert found[1, :2] == pytest.approx([4j, 10], rel=0.15)
