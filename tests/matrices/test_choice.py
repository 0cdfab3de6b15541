"""``spectral_density(x)`` and ``covariance(x)`` from end to end."""

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.signal

from hdspectra import InputError, Law, covariance, simulate, spectral_density
from hdspectra.matrices.choice import BLEND
from hdspectra.matrices.given_law.eigenvectors import known_density
from hdspectra.process.simulation import random_basis
from tests.matrices.panels import autoregression, companion_radius, error, noise

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "error::hdspectra.ConvergenceWarning"
)
LAW = Law(ar1=[-0.5, 0.8], variance=1.0)


@pytest.fixture(scope="module")
def chain():
    """Each series follows the one before it, which no common eigenbasis can express."""
    matrix = 0.3 * np.eye(12) + 0.5 * np.eye(12, k=-1)
    x = 5 + autoregression(matrix, noise(1500, 12))
    return matrix, x, spectral_density(x)


def test_the_papers_model_wins_where_it_holds():
    basis = random_basis(60, 1)
    x, truth = simulate(LAW, 300, 60, seed=0, basis=basis), known_density(LAW, basis)
    chosen, given = spectral_density(x), spectral_density(x, LAW)
    assert chosen.choice == "the paper's model, AR(1), with the likelihood basis"
    assert "chosen unless the blend is clearly better" in " ".join(chosen.summary().split())
    assert error(chosen.at(0), truth.at(0)) < 1.25 * error(given.at(0), truth.at(0))
    gamma = truth.autocovariance(0)
    assert error(covariance(x), gamma) < 1.25 * error(given.autocovariance(0), gamma)


def test_the_papers_model_is_found_in_mixed_units():
    x = simulate(LAW, 400, 100, seed=0) * np.geomspace(1e-3, 1e3, 100)
    model = spectral_density(x)
    assert model.choice.startswith("the paper's model")
    assert model.autocovariance(0).diagonal() == pytest.approx(x.var(axis=0), rel=0.3)


def test_independent_series_become_the_eigenvectors():
    model = spectral_density(simulate(LAW, 300, 40, seed=0, basis="identity"))
    assert error(model.at(0), known_density(LAW, np.eye(40)).at(0)) < 0.01


def test_leads_and_lags_come_out_in_the_right_direction(chain):
    matrix, _, model = chain
    gamma = scipy.linalg.solve_discrete_lyapunov(matrix, np.eye(12))
    transfer = np.linalg.inv(np.eye(12) - matrix * np.exp(-1j))
    assert model.choice == BLEND
    assert all(follower == leader + 1 for leader, follower, _ in model.findings.links[:5])
    assert error(model.autocovariance(1), matrix @ gamma) < 0.05
    assert error(model.autocovariance(-1), gamma @ matrix.T) < 0.05
    assert error(model.at(1.0), transfer @ transfer.conj().T) < 0.05
    assert error(model.innovation_covariance(), np.eye(12)) < 0.01
    assert model.long_run_covariance().dtype == float


def test_partial_coherence_sees_only_direct_links(chain):
    model = chain[2]
    assert np.diagonal(model.band_coherence(0, 0.3), 2).min() > 0.05
    assert np.diagonal(model.partial_coherence(0.1), 2).max() < 0.02
    assert np.diagonal(model.partial_coherence(0.1), 1).min() > 0.1


@pytest.mark.parametrize("with_law", [False, True])
@pytest.mark.parametrize("rows", [1, 3, 90])
def test_forecasts_ahead_feed_on_one_step_forecasts(chain, with_law, rows):
    x = chain[1][:rows]
    model = spectral_density(chain[1], LAW) if with_law else chain[2]
    path = model.forecast(x, steps=200)
    assert model.forecasts(np.vstack([x, path[:4]]))[rows - 1 :] == pytest.approx(path[:5])
    assert path[-1] == pytest.approx(model.mean)


def test_the_blend_is_the_same_in_any_units(chain):
    _, x, model = chain
    units = np.geomspace(1e-8, 1e8, 12)
    scaled = spectral_density(x * units).at(0.4) / np.outer(units, units)
    assert error(scaled, model.at(0.4)) < 1e-6


def band_passed():
    transform = np.fft.rfft(noise(140, 10) @ noise(10, 30, 1) + 0.01 * noise(140, 30, 2), axis=0)
    transform[25:] = 0
    return np.fft.irfft(transform, axis=0)


def rare_counts():
    x = noise(80, 12)
    x[:, :3] = np.eye(80)[:, [0, 40, 79]]
    return x


AWKWARD = {
    "wide": noise(25, 70),
    "one series": noise(20, 1),
    "duplicates": np.repeat(autoregression(0.5 * np.eye(8), noise(100, 8)), 2, axis=1),
    "random walks": noise(150, 25).cumsum(axis=0),
    "explosive": autoregression(1.05 * np.eye(5), noise(100, 5)),
    "exact cycles": np.sin(np.outer(np.arange(120), [0.3, 0.3, 1.1]) + np.arange(3)),
    "a straight line": np.column_stack([np.arange(60.0), noise(60, 2)]),
    "band-passed": band_passed(),
    "rare counts": rare_counts(),
    "complex": noise(80, 12) + 1j * noise(80, 12, 1),
}


@pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")
@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_panel_gets_positive_definite_matrices_and_a_stable_filter(name):
    x = AWKWARD[name]
    model = spectral_density(x)
    matrices = [covariance(x), model.innovation_covariance(), model.autocovariance(0)]
    for matrix in [*matrices, model.long_run_covariance(), model.at(2.5), model.inverse(0.2)]:
        assert matrix == pytest.approx(matrix.conj().T)
        assert np.linalg.eigvalsh(matrix).min() > 0
    assert np.isfinite(model.forecasts(x)).all()
    if model.choice == BLEND:
        assert companion_radius(model.autoregression.coefficients) < 1


def test_a_complex_panel_keeps_its_sense_of_rotation():
    root = 0.8 * np.exp(1j)
    x = scipy.signal.lfilter([1], [1, -root], noise(600, 4) + 1j * noise(600, 4, 1), axis=0)
    model = spectral_density(x)
    assert model.forecast(np.ones((9, 4)) * root ** np.arange(9)[:, None] + model.mean)[
        0
    ] - model.mean == pytest.approx(np.full(4, root**9), abs=0.03)
    assert model.at(1.0)[0, 0].real > 20 * model.at(-1.0)[0, 0].real


@pytest.mark.parametrize("fit", [None, Law(variance=1.0)])
def test_labelled_results_carry_names_and_the_times_that_are_forecast(fit):
    days = pd.date_range("2024-01-01", periods=40, name="day")
    x = pd.DataFrame(noise(40, 3), days, ["a", "b", "c"])
    model, plain = spectral_density(x, fit, labelled=True), spectral_density(x, fit)
    assert model.coherence(1.0).loc["a", "c"] == plain.coherence(1.0)[0, 2]
    assert list(model.forecasts(x).index) == list(days + pd.Timedelta(days=1))
    ahead = model.forecast(x[["c", "a", "b"]], steps=2)
    assert ahead.loc["2024-02-11", "b"] == pytest.approx(plain.forecast(x, steps=2)[1, 1])
    assert covariance(x, labelled=True).loc["b", "c"] == covariance(x)[1, 2]


def test_progress_names_each_stage():
    stages = []
    spectral_density(noise(30, 3), progress=stages.append)
    assert "Fitting filters without block 5 of 5" in stages


def test_bad_requests_name_their_cause(chain):
    _, x, model = chain
    with pytest.raises(InputError, match="needs a fit"):
        spectral_density(x, basis="periodogram")
    with pytest.raises(InputError, match="steps must be"):
        model.forecast(x, steps=0)
    with pytest.raises(InputError, match="a band needs"):
        model.band_coherence(4, 5)
    with pytest.raises(InputError, match="over the limit"):
        spectral_density(np.broadcast_to(x[:30, :1], (30, 40_000)))


def test_the_order_of_the_series_does_not_matter(chain):
    _, x, model = chain
    order = np.random.default_rng(0).permutation(12)
    back = np.ix_(order, order)
    assert error(spectral_density(x[:, order]).at(0.4), model.at(0.4)[back]) < 1e-6
    assert error(covariance(x[:, order]), covariance(x)[back]) < 1e-6


def test_the_summary_says_why_the_papers_model_was_not_chosen():
    x = simulate(LAW, 301, 60, seed=0, basis="identity")
    x[:, 1] = 0.55 * np.roll(x[:, 0], 9) + 0.83 * x[:, 1]
    assert "misses a strong component or pair" in spectral_density(x).findings.reason
    neighbours = scipy.signal.lfilter([1], [1, -0.8], noise(120, 60), axis=1)
    assert "groups or neighbourhoods" in spectral_density(neighbours).findings.reason


def test_the_blend_wins_where_its_held_out_score_is_clearly_better():
    x = simulate(LAW, 301, 60, seed=0, basis="identity")
    x[:, 1] = 0.9 * np.roll(x[:, 0], 9) + 0.45 * x[:, 1]
    model = spectral_density(x)
    assert model.choice == BLEND
    assert model.findings.reason.endswith("chosen unless the blend is clearly better.")
