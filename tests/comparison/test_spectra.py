import numpy as np
import pytest

from hdspectra import spectral_density
from hdspectra.comparison.autoregressions import Autoregression
from hdspectra.comparison.spectra import (
    fourier_coefficients,
    score_spectra,
    spectral_scores,
    var_density,
)
from hdspectra.comparison.windows import Split, split_into_halves


def delayed_pair(n):
    """The second series is twice the first, a step later, plus noise: the coherence is 0.8."""
    x = np.random.default_rng(0).standard_normal((n, 2))
    x[1:, 1] += 2 * x[:-1, 0]
    return x


def true_density(theta):
    link = 2 * np.exp(-1j * theta)
    return np.moveaxis([[np.ones_like(link), link.conj()], [link, np.full_like(link, 5)]], -1, 0)


def test_the_truth_scores_as_the_closed_forms_say():
    halves = Split(*np.split(delayed_pair(8000), 2))
    truth = true_density(fourier_coefficients(halves.train)[0])
    leading, coherence, _, whittle = spectral_scores(truth, halves)
    # The determinant is 1 at every frequency.
    assert (coherence, whittle) == pytest.approx((0, 0), abs=0.08)
    assert leading < 0.25
    assert spectral_scores(3 * truth, halves)[::3] == pytest.approx([np.log(3), whittle], abs=0.15)
    _, coherence, pairs, whittle = spectral_scores(truth * np.eye(2), halves)
    assert (coherence, whittle) == pytest.approx((-0.8, np.log(5) / 2), abs=0.08)
    assert pairs > 50


def test_the_density_of_a_var_has_the_phase_of_the_periodogram():
    x, theta = delayed_pair(5000), np.array([0.5, 2.0])
    model = Autoregression(np.zeros((3, 2)), np.array([[[0, 2.0], [0, 0]]]))
    assert var_density(model, x)(theta) == pytest.approx(true_density(theta), rel=0.06)


def test_our_density_is_fitted_to_the_first_half_alone():
    x = delayed_pair(201)
    halves = split_into_halves(x)
    assert halves.held_out == pytest.approx((x[101:] - x[1:101].mean(0)) / x[1:101].std(0))
    model, theta = spectral_density(halves.train), fourier_coefficients(halves.train)[0]
    expected = spectral_scores(np.array([model.at(each) for each in theta]), halves)
    assert score_spectra(halves).iloc[0, 1:5].tolist() == pytest.approx(expected)


def test_coherence_is_read_from_the_most_correlated_pairs():
    x = np.random.default_rng(0).standard_normal((1000, 10))
    x[:, :5] += 3 * x[:, 9:]
    halves = Split(*np.split(x[:, :9], 2))
    assert spectral_scores(np.tile(np.eye(9), (249, 1, 1)), halves)[1] == pytest.approx(-0.81, 0.15)


def test_the_periodogram_gets_its_best_width_and_shrinkage():
    x = np.random.default_rng(0).standard_normal((200, 6))
    # The truth scores 0, and the narrowest periodogram with the least shrinkage about 0.6.
    assert score_spectra(split_into_halves(x))["whittle"].iloc[-1] < 0.15
