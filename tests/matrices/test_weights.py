"""The paper's density estimator over several weights g₀."""

import numpy as np
import pytest

import hdspectra
from hdspectra import InputError, Law, simulate, spectral_density
from hdspectra.theory.windows_and_points import spline_windows

# Both atoms have the same marginal variance, so the constant weight cannot tell them apart.
LAW = Law(ar1=[-0.7, 0.7], variance=1)
WEIGHTS = [None, *(lambda t, g=g: g(t) + g(2 * np.pi - t) for g in spline_windows(8)[:5])]


def panel(n=200, p=8, **options):
    return simulate(LAW, n, p, seed=0, basis="identity", **options)


def test_selection_takes_the_weight_with_the_best_literal_likelihood():
    x = panel()
    dft, theta = np.fft.fft(x, axis=0, norm="ortho")[1:], 2 * np.pi * np.arange(1, 200) / 200

    def loss(model):
        matrices = model.at(theta)
        squares = np.einsum("ti,tij,tj->", dft.conj(), np.linalg.inv(matrices), dft).real
        return np.linalg.slogdet(matrices)[1].sum() + squares

    single = [spectral_density(x, LAW, "periodogram", weight=each) for each in WEIGHTS]
    chosen = spectral_density(x, LAW, "periodogram", weight="select")
    assert chosen.at(0.3) == pytest.approx(min(single, key=loss).at(0.3))
    true = np.diag(np.repeat(LAW.spectra(0.3)[:, 0], 4))
    errors = [np.linalg.norm(each.at(0.3) - true) for each in (chosen, single[0])]
    assert errors[0] < errors[1] / 3


@pytest.mark.parametrize("complex_valued", [False, True])
def test_the_average_is_one_process_with_the_mean_density(complex_valued, tmp_path):
    x = panel(complex_valued=complex_valued)
    model = spectral_density(x, LAW, "periodogram", weight="average")
    single = [spectral_density(x, LAW, "periodogram", weight=each) for each in WEIGHTS]
    mean = np.mean([each.at(0.3) for each in single], axis=0)
    assert model.at(0.3) == pytest.approx(mean)
    assert np.iscomplexobj(model.vectors) == complex_valued
    assert model.inverse(0.3) @ mean == pytest.approx(np.eye(8))
    assert model.eigenvalues(0.3) == pytest.approx(np.linalg.eigvalsh(mean)[::-1])
    # The moving average that forecasts and simulations use has that density too.
    transfer = np.tensordot(np.exp(-0.3j * np.arange(81)), model.impulse_responses(80), 1)
    factored = transfer @ model.innovation_covariance() @ transfer.conj().T
    assert np.linalg.norm(factored - mean) < 0.01 * np.linalg.norm(mean)
    model.save(tmp_path / "model.npz")
    loaded = hdspectra.load_density(tmp_path / "model.npz")
    assert loaded.forecast(x, 3) == pytest.approx(model.forecast(x, 3))
    assert loaded.coefficient("ar1") == pytest.approx(
        np.mean([each.coefficient("ar1") for each in single], axis=0)
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("weight", ["select", "average"])
@pytest.mark.parametrize("x", [panel(24, 30), panel()[:, [0, 1, 2, 5, 6, 7, 7]]])
def test_wide_and_collinear_panels_are_forecast(x, weight):
    model = spectral_density(x, LAW, "periodogram", weight=weight)
    lower, upper = model.forecast_intervals(x, 2)
    assert (lower < upper).all()
    assert model.simulate(5, 0).shape == (5, x.shape[1])
    assert model.at(1) @ model.inverse(1) @ model.at(1) == pytest.approx(model.at(1), abs=1e-6)


def test_the_average_forecasts_a_season():
    law = Law(family=hdspectra.seasonal_ar(6), seasonal=[0.4, 0.8], variance=1)
    x = simulate(law, 400, 6, seed=0)
    model = spectral_density(x, law, "periodogram", weight="average")
    assert np.mean((x[1:] - model.forecasts(x)[:-1]) ** 2) < 0.7 * np.mean(x**2)


def test_another_word_is_refused():
    with pytest.raises(InputError, match="'select', 'average' or a function"):
        spectral_density(panel(), LAW, "periodogram", weight="best")
