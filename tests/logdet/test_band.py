import numpy as np
import pytest
import scipy.fft

from hdspectra import DataWarning, InputError, Law, estimate, logdet, simulate
from hdspectra.logdet.moments.deterministic_equivalent import FrequencyRule
from hdspectra.logdet.reduction import Reduction
from hdspectra.logdet.statistics.frequency_selection import FittedFrequencies
from hdspectra.panel.prepared import prepare
from hdspectra.process.arma_family import Arma
from hdspectra.study.kinds.robustness.models import draw, filtered

LAW = Law(ar1=0.6, variance=[1, 2])
INSIDE = np.linspace(0.4, 1.0, 7)


@pytest.fixture(scope="module")
def panel():
    return simulate(LAW, 600, 80, seed=0)


def assert_fits_inside(fit):
    np.testing.assert_allclose(
        fit.law.weight @ fit.law.spectra(INSIDE), LAW.weight @ LAW.spectra(INSIDE), rtol=0.1
    )
    assert fit.goodness_of_fit.statistic < 3 * fit.goodness_of_fit.dof


@pytest.mark.parametrize("name", ["ideal", "butterworth"])
def test_a_band_pass_is_found_and_allowed_for(panel, name):
    with pytest.warns(DataWarning, match=r"looks filtered \(band-pass\)"):
        fit = estimate(filtered(panel, name, (0.15, 1.3)))
    assert 0.15 < fit.frequency_band[0] < 0.25
    assert 1.05 < fit.frequency_band[1] < 1.3
    assert "long_run_variance" not in fit.draws
    assert_fits_inside(fit)


def test_a_notch_is_left_out(panel):
    with pytest.warns(DataWarning, match="notch"):
        fit = estimate(filtered(panel, "notch", (1.86, 1.94)))
    [(low, high)] = fit.notches
    assert 1.5 < low < 1.86 < 1.94 < high < 2.3
    assert_fits_inside(fit)


def test_a_given_band_hides_what_lies_outside_it(panel):
    hum = 3 * np.cos(2.5 * np.arange(600)[:, None] + np.arange(80))
    fit = estimate(panel + hum, band=(0.15, 1.3))
    assert fit.frequency_band == (0.15, 1.3)
    assert_fits_inside(fit)


@pytest.mark.filterwarnings("ignore:The panel looks filtered")
def test_a_scan_with_fewer_frequencies_than_series_is_fitted():
    assert_fits_inside(estimate(filtered(simulate(LAW, 200, 220, seed=1), "ideal", (0.15, 1.3))))


@pytest.mark.filterwarnings("ignore:The panel looks filtered")
def test_a_filter_and_a_common_scale_together():
    law, rng = {"ar1": 0.6, "variance": [1, 2]}, np.random.default_rng(2)
    fit = estimate(draw(80, 600, rng, law=law, scale="log-normal", passed_through="ideal")[0])
    assert fit.volatility.shape == (600,)
    assert_fits_inside(fit)


def test_the_fitted_rows_are_the_band_of_the_cosine_transform(panel):
    rows, theta = logdet.fit(prepare(panel), Arma((0, 0)), None, band=(0.5, 1.0)).fitted_rows()
    np.testing.assert_allclose(theta, np.pi * np.arange(96, 191) / 600)
    np.testing.assert_allclose(rows, scipy.fft.dct(panel, norm="ortho", axis=0)[96:191], atol=1e-9)


def test_the_quadrature_sums_over_a_band_with_a_gap(panel):
    sample = prepare(filtered(panel, "notch", (1.86, 1.94)))
    windows = Reduction.of(sample, Arma((1, 0)), 0, (0.2, 2.8), volatility=False).statistics.windows
    law = Law(ar1=[0.95, -0.8], variance=1)
    rule = FrequencyRule.for_law(law, windows)
    assert np.diff(windows.theta).max() > 2 * np.pi / 600
    np.testing.assert_allclose(
        law.spectra(rule.theta) @ rule.weights, law.spectra(windows.theta).sum(1) / 600, rtol=1e-6
    )


@pytest.mark.parametrize(
    ("band", "cause"),
    [("low", "must be 'auto'"), ((1, 0.5), "low < high"), ((1, 40), "in Hz"), ((1, 1.01), "widen")],
)
def test_a_bad_band_is_refused(panel, band, cause):
    with pytest.raises(InputError, match=cause):
        estimate(panel, band=band)


@pytest.mark.parametrize(("n", "margin"), [(400, 20), (2000, 40)])
def test_volatility_costs_a_tenth_of_a_band_at_each_edge_and_at_most_forty_frequencies(n, margin):
    sample = prepare(simulate(Law(variance=1), n, 3, seed=0))
    chosen = FittedFrequencies.choose((n,), (0.25 * np.pi, 0.75 * np.pi), None)
    inner, part = chosen.trimmed(chosen.restrict(sample))
    np.testing.assert_array_equal(inner.theta, chosen.theta[margin:-margin])
    assert part.n == len(inner.theta) + 1


def test_a_filter_that_passes_too_few_frequencies_is_refused_and_the_advice_works():
    x = filtered(simulate(Law(ar1=0.5, variance=1), 300, 40, seed=0), "butterworth", (0.1, 0.4))
    with pytest.raises(InputError, match=r"looks filtered .* frequencies to fit with band"):
        estimate(x, order=(1, 0))
    law = estimate(x, order=(1, 0), band=(0.1, 0.4)).law
    at_centre = 1 / (1.25 - np.cos(0.2))
    assert law.weight @ law.spectra(np.array([0.2])) == pytest.approx(at_centre, rel=0.25)
