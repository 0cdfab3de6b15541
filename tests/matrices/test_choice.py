"""``spectral_density(x)`` and ``covariance(x)`` from end to end."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.signal

from hdspectra import InputError, Law, Segments, covariance, simulate, spectral_density
from hdspectra.matrices.combination import Ranking, _sound_mean
from hdspectra.matrices.given_law.eigenvectors import known_density
from hdspectra.matrices.models import Fitted
from hdspectra.matrices.models.common_basis import units_of_basis
from hdspectra.process.simulation import random_basis
from tests.matrices.panels import (
    autoregression,
    companion_radius,
    contest_of,
    error,
    in_a_basis,
    interpolated,
    noise,
    own_ar1,
    standardised,
)

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "error::hdspectra.ConvergenceWarning"
)
LAW = Law(ar1=[-0.5, 0.8], variance=1.0)
JOINT = "joint autoregression"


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
    assert chosen.candidates["score"].idxmin() == chosen.choice
    assert "Cycles: None.\n" in chosen.summary()
    assert "Cycles: None were sought" in given.summary()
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
    assert model.choice == JOINT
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


def test_the_estimate_is_the_same_in_any_units(chain):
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
    if model.autoregression is not None:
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
    assert f"Scoring the model: {JOINT}" in stages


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


def test_a_strong_link_takes_the_lead_from_the_papers_model():
    x = simulate(LAW, 301, 60, seed=0, basis="identity")
    x[:, 1] = 0.9 * np.roll(x[:, 0], 9) + 0.45 * x[:, 1]
    model = spectral_density(x)
    assert model.choice == JOINT
    assert model.findings.links == [[0, 1, 9]]


@pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")
@pytest.mark.parametrize("kind", ["trials", "cycles"])
def test_the_papers_model_competes_for_trials_and_beside_cycles(kind):
    x = simulate(LAW, 300, 30, seed=0)
    if kind == "trials":
        model = spectral_density(Segments(np.split(x, 5)))
    else:
        model = spectral_density(x + 3 * np.cos(2 * np.pi * np.arange(300) / 12)[:, None])
        assert model.periods == pytest.approx((12,), abs=0.05)
    assert model.candidates["weight"].filter(like="the paper's model").sum() > 0.9
    assert model.law.order == (1, 0)


def test_the_papers_model_is_heaviest_under_a_smooth_law():
    model = spectral_density(in_a_basis(np.linspace(-0.3, 0.8, 40), 400)[0])
    assert model.choice.startswith("the paper's model")


def test_series_keep_their_own_units_only_if_a_common_basis_explains_them():
    x = simulate(Law(variance=[1, 10]), 400, 40, seed=0)
    own = units_of_basis(standardised(x), x.std(axis=0)) / x.std(axis=0)
    assert own == pytest.approx(np.full(40, own[0]))
    mixed = units_of_basis(standardised(x), x.std(axis=0) * np.geomspace(0.1, 10, 40))
    assert mixed == pytest.approx(np.ones(40), abs=0.01)


@dataclass
class Given:
    """A VAR(1) that ignores the data."""

    matrix: np.ndarray
    name = "given"

    def fit(self, values, rows):
        covariance = 0.1 * np.eye(2)
        return Fitted(self.matrix[None].copy(), covariance, values.copy(), rows.weights > 0, 0.0)


@pytest.mark.parametrize(("size", "weights"), [(1.0, [0.4, 0.6]), (3.0, [0, 1])])
def test_the_heaviest_model_stands_alone_if_the_mean_is_unstable(size, weights):
    """Both filters have only zero roots, and the roots of their mean are ±0.49 times the size."""
    matrices = size * np.array([np.eye(2, k=1), np.eye(2, k=-1)])
    ranking = Ranking([*map(Given, matrices)], np.zeros(2), np.array([0.4, 0.6]))
    fitted, ranking = _sound_mean(contest_of(noise(200, 2)), ranking)
    assert ranking.weights.tolist() == weights
    assert fitted.coefficients[0] == pytest.approx(np.tensordot(weights, matrices, 1))


@pytest.mark.parametrize(
    ("roots", "weights", "root"), [((0.2, 0.5, 2), [0, 1, 0], 0.5), ((3, 2, 2), [1, 0, 0], 0.9975)]
)
def test_an_explosive_model_yields_to_the_next_best_or_else_the_first_is_damped(
    roots, weights, root
):
    models = [Given(each * np.eye(2)) for each in roots]
    ranking = Ranking(models, np.array([2.0, 1.0, 0.0]), np.array([0.0, 0.0, 1.0]))
    fitted, ranking = _sound_mean(contest_of(noise(200, 2)), ranking)
    assert ranking.weights.tolist() == weights
    assert fitted.coefficients[0] == pytest.approx(root * np.eye(2))


def test_a_stable_model_that_gives_a_series_far_too_much_variance_yields_too():
    # The first series gets the variance 0.1 (1 + 10²), where the panel's is 1.
    models = [Given(0.1 * np.eye(2)), Given(10 * np.eye(2, k=1))]
    ranking = Ranking(models, np.array([1.0, 0.0]), np.array([0.0, 1.0]))
    assert _sound_mean(contest_of(noise(200, 2)), ranking)[1].weights.tolist() == [1, 0]


def test_the_rows_weights_follow_a_volatility_and_fade_on_interpolated_rows():
    log_volatility = 0.15 * own_ar1([0.95], 1000, 1)
    weights = contest_of(noise(1000, 12) * np.exp(log_volatility)).rows.weights
    assert np.corrcoef(np.log(weights), log_volatility[:, 0])[0, 1] < -0.8
    assert weights.std() > 0.4
    # Two lags predict all rows but those after a knot, which thus look volatile.
    assert contest_of(interpolated(noise(200, 12), 5)).rows.weights.std() < 0.2
