"""The verdict, for laws whose distance from the truth is known."""

import pickle

import numpy as np
import pytest
import scipy.fft

from hdspectra import DataWarning, Law, estimate, simulate
from hdspectra.law.verdict import CLOSE, DOES_NOT_DESCRIBE, FITS, judge

LAW = Law(ar1=[-0.3, 0.6], variance=[1, 2])
X = simulate(LAW, 400, 100, seed=0)


def verdict(x, law, pvalue=None):
    rows = scipy.fft.dct(x, norm="ortho", axis=0)[1:]
    return judge(lambda: (rows, np.pi * np.arange(1, len(x)) / len(x)), law, pvalue)


@pytest.mark.parametrize(
    ("n", "p", "complex_valued"),
    [(400, 100, False), (60, 150, False), (100, 30, True), (20, 2, False)],
)
def test_the_true_law_fits(n, p, complex_valued):
    graded = verdict(simulate(LAW, n, p, 0, complex_valued=complex_valued), LAW)
    assert (graded.grade, graded.reservations) == (FITS, ())


def test_eigenvalues_are_compared_in_octaves_of_frequency_and_then_all_together():
    rows = scipy.fft.dct(X, norm="ortho", axis=0)
    octaves = [(1, 50), (51, 100), (101, 200), (201, 399), (1, 399)]
    for band, (first, last) in zip(verdict(X, LAW).eigenvalues, octaves, strict=True):
        assert (band.low, band.high) == pytest.approx((np.pi * first / 400, np.pi * last / 400))
        part = rows[first : last + 1]
        assert band.observed[0] == pytest.approx(np.linalg.norm(part, 2) ** 2 / len(part))


def test_chance_is_the_error_of_a_mean_of_chi_squared_variables():
    graded = verdict(simulate(Law(variance=3), 400, 100, seed=1), Law(variance=3))
    counts = np.diff(np.round(399 * np.linspace(0, 1, 25) ** 1.5))
    assert graded.spectrum.chance == pytest.approx(np.sqrt(np.mean(2 / (100 * counts))), rel=0.15)
    np.testing.assert_allclose(graded.spectrum.expected, 3)


@pytest.mark.parametrize(
    ("factor", "grade"),
    [(1.2, CLOSE), (1.35, DOES_NOT_DESCRIBE), (1e6, DOES_NOT_DESCRIBE)],
)
def test_a_law_in_the_wrong_scale_is_off_by_that_scale(factor, grade):
    graded = verdict(X, LAW.scaled(factor))
    assert (graded.grade, graded.reservations) == (grade, ("spectrum", "eigenvalues"))
    for each in (graded.spectrum, *graded.eigenvalues):
        assert each.error == pytest.approx(np.log(factor), abs=2 * each.chance)


def test_a_law_with_the_right_mean_spectrum_can_miss_the_eigenvalues():
    graded = verdict(simulate(Law(variance=[1, 9]), 400, 100, seed=2), Law(variance=5))
    assert (graded.grade, graded.reservations) == (DOES_NOT_DESCRIBE, ("eigenvalues",))


def test_a_weight_that_is_off_by_one_series_does_not_matter():
    x = simulate(Law(variance=[1, 1e4], weight=[0.49, 0.51]), 400, 100, seed=3)
    assert verdict(x, Law(variance=[1, 1e4])).grade == FITS


def test_a_rejection_with_no_visible_misfit_is_a_reservation():
    graded = verdict(X, LAW, pvalue=1e-4)
    assert (graded.grade, graded.reservations) == (CLOSE, ("test",))


@pytest.mark.parametrize("method", ["logdet", "stieltjes"])
def test_both_methods_are_graded_in_the_datas_units(method):
    assert estimate(1e3 * X, (1, 0), method).verdict.misfit < 0.05
    assert estimate(1e3 * X, (0, 0), method).verdict.grade == DOES_NOT_DESCRIBE


@pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")
def test_what_the_fit_allowed_for_is_not_held_against_it():
    rng = np.random.default_rng(4)
    turbulent = X * np.exp(0.6 * np.sin(np.arange(400) / 20))[:, None]
    assert estimate(turbulent, volatility=None).verdict.grade != FITS
    assert estimate(turbulent).verdict.grade == FITS
    assert estimate(X + 3 * rng.standard_normal((400, 1))).verdict.grade == FITS

    hum = np.sin(2.5 * np.arange(400))[:, None] * rng.standard_normal(100) / 4
    graded = estimate(X + hum, band=(0.2, 2.0), factors=0).verdict
    assert graded.grade == FITS
    assert (graded.spectrum.low, graded.spectrum.high) == pytest.approx((0.2, 2.0), abs=0.02)


def test_a_law_that_fails_shows_no_intervals():
    fit = estimate(X, order=(0, 0))
    assert "interval" not in fit.summary() + fit._repr_html_()
    assert "spectral_density(x)" in fit.summary()
    assert not fit.plot().axes[0].collections
    with pytest.warns(DataWarning, match="does not describe"):
        fit.intervals()


def test_a_pickled_fit_holds_its_verdict_and_not_the_panel():
    x = simulate(Law(variance=1), 3000, 40, seed=0)
    fit = estimate(x, (0, 0), "stieltjes")
    pickled = pickle.dumps(fit.deferred_verdict)
    assert len(pickled) < x.nbytes / 20
    assert pickle.loads(pickled)().misfit == fit.verdict.misfit


def test_a_lead_that_the_eigenvalues_do_not_show_is_a_reservation():
    noise = np.random.default_rng(5).standard_normal((401, 20))
    x = noise[1:] + 0.15 * np.roll(noise[:-1], 1, axis=1)
    graded = verdict(x, Law(variance=1 + 0.15**2))
    assert (graded.grade, graded.reservations) == (CLOSE, ("lead_lag",))
