"""The test of commuting matrices: its level, its power, and its sums against dense matrices."""

import numpy as np
import pytest
import scipy.fft
import scipy.stats

from hdspectra import Law, simulate
from hdspectra.law import commutation

LAW = Law(ar1=[-0.3, 0.6], variance=[4, 1])


def pvalue(x, keep=slice(None)):
    rows = scipy.fft.dct(x, norm="ortho", axis=0)[1:]
    return commutation.commutation_pvalue(rows[keep], (np.pi * np.arange(1, len(x)) / len(x))[keep])


def autoregression(matrix, noise):
    for t in range(1, len(noise)):
        noise[t] += matrix @ noise[t - 1]
    return noise


@pytest.mark.parametrize(
    ("n", "p", "complex_valued", "keep"),
    [
        (120, 20, False, slice(None)),
        (50, 80, False, slice(None)),
        (100, 10, True, slice(None)),
        (160, 20, False, slice(20, 100)),
    ],
)
def test_p_values_are_uniform_under_the_model(n, p, complex_valued, keep):
    panels = (simulate(LAW, n, p, seed, complex_valued=complex_valued) for seed in range(120))
    assert scipy.stats.kstest([pvalue(x, keep) for x in panels], "uniform").pvalue > 0.01


def test_common_volatility_is_not_taken_for_leads_and_lags():
    scale = np.exp(np.sin(np.arange(120) / 8))[:, None]
    pvalues = [pvalue(scale * simulate(LAW, 120, 20, seed)) for seed in range(120)]
    assert np.mean(np.less(pvalues, 0.05)) < 0.11


def test_a_covariance_that_does_not_commute_with_the_coefficients_is_found():
    rotation = scipy.stats.ortho_group.rvs(40, random_state=0)
    noise = np.random.default_rng(0).normal(0, np.repeat([2, 1], 20), (200, 40)) @ rotation
    assert pvalue(autoregression(np.diag(np.repeat([-0.3, 0.6], 20)), noise)) < 1e-4


def test_series_that_follow_their_neighbours_are_found():
    noise = np.random.default_rng(0).standard_normal((200, 40))
    assert pvalue(autoregression(0.3 * np.roll(np.eye(40), 1, axis=0), noise)) < 1e-4


@pytest.mark.parametrize("unit", [[1, 0], [1, 1j]])
def test_the_size_statistic_agrees_with_flipping_signs(unit):
    rng = np.random.default_rng(1)
    u, v = rng.standard_normal((2, 60, 8, 2)) @ np.array(unit)
    terms = np.einsum("ka,kb->kab", u, v.conj()) - np.einsum("ka,kb->kab", v, u.conj())
    flipped = np.linalg.norm(rng.choice([-1, 1], (5000, 60)) @ terms.reshape(60, -1), axis=1)
    exact = np.mean(flipped > np.linalg.norm(terms.sum(axis=0)))
    assert commutation._of_size(u, v) == pytest.approx(exact, abs=0.03)


def test_a_very_short_panel_is_not_tested():
    assert pvalue(simulate(LAW, 20, 5, seed=0)) is None
