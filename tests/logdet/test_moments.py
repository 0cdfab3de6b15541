"""The statistics' mean and covariance, against closed forms, dense matrices and simulation."""

import dataclasses

import numpy as np
import pytest
import scipy.cluster.hierarchy
import scipy.fft
import scipy.linalg
import scipy.signal
import scipy.stats

from hdspectra import Law
from hdspectra.logdet.moments import corrections
from hdspectra.logdet.moments.boundary_bias import End
from hdspectra.logdet.moments.corrections import Corrections, Kurtosis, gaussian_covariance
from hdspectra.logdet.moments.deterministic_equivalent import Equivalent, FrequencyRule
from hdspectra.logdet.search import Criterion
from hdspectra.logdet.statistics.bulk import Bulk
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.panel.prepared import prepare

TWO_ROOTS = Law(ar1=[-0.5, 0.8], variance=[1, 2])


@pytest.mark.parametrize(
    "law", [TWO_ROOTS, Law(ar1=[0.99, -0.99], variance=1), Law(ar1=1.2, ar2=-0.98, variance=1)]
)
def test_quadrature_equals_the_sum_over_all_frequencies(at_truth, law):
    _, statistics, _ = at_truth(TWO_ROOTS, 5000, 10)
    n, edges = statistics.n, statistics.windows.edges
    rule = FrequencyRule.for_law(law, statistics.windows)
    bands = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    theta = np.pi * np.arange(1, n) / n
    exact = statistics.windows.at(theta, bands) @ law.spectra(theta).T / n
    fast = (statistics.windows.at(rule.theta, rule.band) * rule.weights) @ law.spectra(rule.theta).T
    np.testing.assert_allclose(fast, exact, rtol=2e-6)
    assert len(rule.theta) < 250


@pytest.mark.parametrize(("n", "p"), [(200, 50), (101, 100), (50, 200)])
def test_white_noise_gives_the_marchenko_pastur_log_determinant(at_truth, n, p):
    _, statistics, limit = at_truth(Law(variance=1), n, p)
    assert statistics.windows.pilot.ar.size == 0
    flat = np.ptp(statistics.windows.levels, axis=1) == 0
    s = limit.g[flat, 0] * limit.law.variance[0] * (n - 1) / n
    c = p / (n - 1)
    f = (np.sqrt(s * (1 + np.sqrt(c)) ** 2 + 1) - np.sqrt(s * (1 - np.sqrt(c)) ** 2 + 1)) ** 2 / 4
    per_series = np.log(1 + s - f) + np.log(1 + s * c - f) / c - f / (s * c)
    np.testing.assert_allclose(limit.logdets[flat], p * per_series, rtol=1e-9)


def test_covariance_equals_the_atom_by_atom_determinant(at_truth):
    law = Law.product(ar1=[-0.5, 0.1, 0.8], variance=[1, 2, 5])
    _, statistics, limit = at_truth(law, 360, 90)
    c, h = statistics.ratio, limit.spectra
    fast = gaussian_covariance(limit, h, c * law.weight)
    for a, b in [(0, 0), (3, 40), (95, 17), (60, 60)]:
        sums = (h * limit.r[a] * limit.r[b] * limit.rule.weights) @ h.T
        damping = c * law.weight / (1 + limit.kernel[a]) / (1 + limit.kernel[b])
        dense = -np.linalg.slogdet(np.eye(len(law)) - damping[:, None] * sums)[1]
        assert fast[a, b] == pytest.approx(dense, rel=1e-8)


@pytest.mark.parametrize(
    "law", [TWO_ROOTS, Law(ar1=[0.6, -0.3], ar2=[-0.5, 0.4], ma1=[0.5, -0.2], variance=1)]
)
def test_boundary_bias_equals_the_dense_toeplitz_determinant(at_truth, law):
    _, statistics, limit = at_truth(law, 400, 200)
    n, pilot, c = statistics.n, statistics.windows.pilot, statistics.ratio
    lags = pilot.ar.shape[1]
    filter_matrix = scipy.linalg.convolution_matrix(pilot.polynomial, n + lags, "valid")
    transform = scipy.fft.dct(filter_matrix / np.sqrt(pilot.variance), norm="ortho", axis=0)[1:]
    covariances = [
        transform @ scipy.linalg.toeplitz(row) @ transform.T
        for row in limit.law.autocovariances(n + lags - 1)
    ]
    theta = np.pi * np.arange(1, n) / n
    diagonals = limit.law.spectra(theta) / pilot.spectrum(theta)
    fast = 2 * End.of(limit, pilot).bias(limit)
    for window in (15, 40, 80):
        mixing, g = (
            c * law.weight / (1 + limit.kernel[window]),
            statistics.windows.levels_by_row()[window],
        )
        full = np.linalg.slogdet(np.eye(n - 1) + g[:, None] * np.tensordot(mixing, covariances, 1))
        dense = full[1] - np.log1p(g * (mixing @ diagonals)).sum()
        assert fast[window] == pytest.approx(dense, abs=0.01 * np.abs(fast).max())


@pytest.mark.parametrize(
    ("law", "options"),
    [
        (TWO_ROOTS, {}),
        (TWO_ROOTS, {"complex_valued": True}),
        (TWO_ROOTS, {"df": 6}),
        (Law(ar1=[0.97, -0.97], variance=1), {}),
    ],
)
def test_the_true_law_has_a_chi_squared_loss(at_truth, law, options):
    ratios, kurtoses = [], []
    for seed in range(16):
        _, statistics, limit = at_truth(law, 400, 100, seed, **options)
        criterion = Criterion.at(limit, statistics)
        ratios.append(criterion.loss(limit) / criterion.dimensions)
        kurtoses.append(criterion.kurtosis.along_eigenvectors)
    assert np.mean(ratios) == pytest.approx(1, abs=0.15)
    assert np.mean(kurtoses) == pytest.approx(3 if "df" in options else 0, abs=0.6)


def flat_logdets(panels, levels):
    """log det(I + s XᵀX / n) for each centred panel and each level s."""
    panels = panels - panels.mean(axis=1, keepdims=True)
    eigenvalues = np.linalg.eigvalsh(panels.transpose(0, 2, 1) @ panels) / panels.shape[1]
    return np.log1p(eigenvalues[:, None, :] * levels[:, None]).sum(axis=2)


@pytest.fixture(scope="module")
def independent_rows(at_truth):
    """The theory for 120 independent rows of 30 series, at three flat windows."""
    _, statistics, limit = at_truth(Law(variance=[1, 100]), 120, 30)
    assert statistics.windows.pilot.ar.size == 0
    flat = [3, 7, 11]
    scales = np.repeat(np.sqrt(limit.law.variance), 15)
    return statistics, limit, flat, limit.g[flat, 0], scales


def test_heavy_tails_move_the_mean_and_covariance_as_in_simulation(independent_rows, monkeypatch):
    statistics, limit, flat, levels, scales = independent_rows
    rng = np.random.default_rng(0)
    # This three-point distribution has variance 1 and fourth cumulant 3.
    innovations = rng.choice(
        np.sqrt(6) * np.array([-1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]), (3000, 120, 30)
    )
    rotation = scipy.stats.ortho_group.rvs(30, random_state=0)
    along_eigenvectors = flat_logdets(innovations * scales, levels) - limit.logdets[flat]
    across_series = flat_logdets(innovations @ rotation * scales, levels) - limit.logdets[flat]

    monkeypatch.setattr(Kurtosis, "estimate", lambda *_: Kurtosis(3, 3, 0, False))
    theory = Corrections.of(limit, statistics)
    middle = (along_eigenvectors.mean(axis=0) + across_series.mean(axis=0)) / 2
    np.testing.assert_allclose(theory.bias[flat], middle, atol=0.05)
    covariance = theory.covariance[np.ix_(flat, flat)]
    np.testing.assert_allclose(covariance, np.cov(along_eigenvectors.T), rtol=0.1)


def test_an_uncertain_kurtosis_adds_the_variance_of_its_second_order_bias(
    at_truth, independent_rows, monkeypatch
):
    def corrections(kurtosis, error):
        monkeypatch.setattr(
            Kurtosis, "estimate", lambda *_: Kurtosis(kurtosis, kurtosis, error, False)
        )
        return Corrections.of(limit, statistics)

    _, statistics, limit = at_truth(Law(variance=1), 120, 30)
    shift = corrections(2, 0).bias - corrections(0, 0).bias
    # Each of the n p entries adds log(1 + q z²/n), where 1 − q is the resolvent's mean diagonal.
    q = 1 - np.mean(1 / (1 + np.outer(limit.g[:16, 0], statistics.eigenvalues)), axis=1)
    np.testing.assert_allclose(shift[:16], -120 * 30 * 2 * (q / 120) ** 2 / 2, rtol=0.05)
    added = corrections(0, 2).covariance - corrections(0, 0).covariance
    np.testing.assert_allclose(added, np.outer(shift, shift), atol=1e-12)


def test_one_outlying_innovation_does_not_reject_the_true_law():
    ratios = []
    for seed in range(4):
        x = np.random.default_rng(seed).standard_normal((400, 200))
        x[200, 0] = 28
        sample = prepare(x)
        statistics = Statistics.of(Bulk.of(sample, 0))
        limit = Equivalent.solve(Law(variance=1 / sample.power), statistics)
        criterion = Criterion.at(limit, statistics)
        ratios.append(criterion.loss(limit) / criterion.dimensions)
    assert np.mean(ratios) < 1.5


def test_regressors_add_what_a_dense_determinant_adds():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((200, 60)) * np.sqrt([400, 100, *[1] * 58])
    sample = prepare(x)
    statistics = Statistics.of(Bulk.of(sample, 2))
    limit = Equivalent.solve(Law(variance=1 / sample.power), statistics)
    columns = statistics.regressors
    fresh = rng.standard_normal((30, 199, 58)) / np.sqrt(
        200 * sample.power * statistics.windows.pilot.variance
    )
    for window in (3, 12, 50):
        inverse_g = np.diag(1 / statistics.windows.levels_by_row()[window])
        without = inverse_g + fresh @ fresh.transpose(0, 2, 1)
        added = np.linalg.slogdet(without + columns @ columns.T)[1] - np.linalg.slogdet(without)[1]
        assert corrections.regressor_bias(limit, statistics)[window] == pytest.approx(
            added.mean(), abs=0.05
        )
    criterion = Criterion.at(limit, statistics)
    assert criterion.loss(limit) < 1.5 * criterion.dimensions


def test_a_lost_direction_is_given_half_its_simulated_effect(independent_rows):
    statistics, limit, flat, levels, scales = independent_rows
    rng = np.random.default_rng(0)
    panels = rng.standard_normal((400, 120, 30)) * scales
    generic = scipy.linalg.null_space(np.ones((1, 30)))
    one_eigenvector = (
        flat_logdets(panels[:, :, 1:], levels) + flat_logdets(panels[:, :, :-1], levels)
    ) / 2
    lost_series = (flat_logdets(panels @ generic, levels) - one_eigenvector).mean(axis=0)
    np.testing.assert_allclose(corrections.lost_series_bias(limit)[flat], lost_series, rtol=0.1)

    noise = np.linalg.qr(
        scipy.linalg.null_space(np.ones((1, 120))) @ rng.standard_normal((400, 119, 1))
    )[0]
    residuals = panels - noise @ (noise.transpose(0, 2, 1) @ panels)
    lost_time = (flat_logdets(residuals, levels) - flat_logdets(panels, levels)).mean(axis=0)
    np.testing.assert_allclose(corrections.lost_time_bias(limit)[flat], lost_time, rtol=0.1)

    lost = Corrections.of(limit, dataclasses.replace(statistics, unexplained_rank=1))
    whole = Corrections.of(limit, statistics)
    change = (lost.bias - whole.bias)[flat]
    np.testing.assert_allclose(change, (lost_series + lost_time) / 2, atol=0.04)
    added = (lost.covariance - whole.covariance).diagonal()[flat]
    np.testing.assert_allclose(added, (lost_series**2 + lost_time**2) / 4, rtol=0.2)
