import numpy as np
import pytest
import scipy.optimize
import scipy.signal

from hdspectra import InputError, covariance
from hdspectra.matrices.covariance.candidates import CANDIDATES
from hdspectra.matrices.covariance.weighting import BlendedCovariance, _best_weights
from hdspectra.matrices.rows import as_complex, as_real, row_scales
from tests.matrices.panels import correlations, noise


def divergence(truth, estimate):
    """The expected held-out score of an estimate, less the truth's."""
    ratios = np.linalg.eigvals(np.linalg.solve(estimate, truth)).real
    return np.log(ratios.mean()) - np.log(ratios).mean()


def test_the_weights_are_those_of_a_general_optimiser():
    roots = [noise(6, 6, seed) for seed in range(3)]
    stack = np.array([np.eye(6), *(root @ root.T for root in roots)])
    rows = noise(300, 6, 9) @ np.linalg.cholesky(np.tensordot([0.5, 1, 0, 0.3], stack, 1)).T

    def loss(weights):
        matrix = np.tensordot(weights, stack, 1)
        return np.trace(np.linalg.solve(matrix, rows.T @ rows / 300)) + np.linalg.slogdet(matrix)[1]

    best = scipy.optimize.minimize(loss, np.ones(4), bounds=[(1e-6, None)] * 4)
    weights, likelihood, _ = _best_weights([stack], [rows])
    assert 6 * likelihood.loss == pytest.approx(loss(weights))
    assert loss(weights) == pytest.approx(best.fun, abs=4e-3)


def test_row_scales_follow_the_volatility_and_not_a_factor():
    variances = np.exp(noise(300, 1, 1))
    assert (
        np.corrcoef(row_scales(noise(300, 80) * np.sqrt(variances)), variances[:, 0])[0, 1] > 0.95
    )
    assert row_scales(noise(300, 80) + noise(300, 1, 2)).std() < 0.25


def test_it_finds_factors_with_independent_residuals():
    loadings = noise(60, 2, 1)
    x = noise(150, 2, 2) @ loadings.T + noise(150, 60)
    blend = BlendedCovariance.choose(x)
    truth = loadings @ loadings.T + np.eye(60)
    # No estimate with the sample's eigenvectors does better than this oracle.
    vectors = np.linalg.eigh(x.T @ x)[1]
    oracle = vectors * np.diag(vectors.T @ truth @ vectors) @ vectors.T
    assert divergence(truth, blend.fit(x)) < 1.6 * divergence(truth, oracle)


def test_band_limited_rows_do_not_give_their_neighbours_away():
    sos = scipy.signal.butter(6, 0.25, output="sos")
    x = scipy.signal.sosfilt(sos, noise(260, 80), axis=0)[100:]
    assert divergence(np.eye(80), covariance(x)) < 0.06


def test_complex_matrices_survive_the_real_form():
    z = noise(50, 3) + 1j * noise(50, 3, 1)
    assert as_complex(as_real(z).T @ as_real(z)) == pytest.approx(z.T @ z.conj())


@pytest.mark.parametrize(("n", "p"), [(2, 3), (10, 1), (10, 3), (19, 50), (20, 1), (20, 50)])
def test_a_small_panel_gets_a_positive_definite_matrix_of_the_right_size(n, p):
    x = 7 + 3 * noise(n, p)
    matrix = covariance(x)
    assert np.linalg.eigvalsh(matrix).min() > 0
    assert np.mean(matrix.diagonal() / x.var(axis=0)) == pytest.approx(1, rel=0.1)


def test_a_few_rows_keep_a_strong_correlation():
    x = noise(15, 1) + 0.1 * noise(15, 2, 1)
    assert covariance(x)[0, 1] > 0.9 * np.cov(x.T, ddof=0)[0, 1]


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (noise(30, 3) * [1, 1e200, 1], {}, "column '1'.*rescale"),
        (noise(30, 3), {"progress": True}, "progress must be a function"),
        (noise(30, 5000), {"max_memory_gb": 2}, "over the limit of 2 GB"),
    ],
)
def test_bad_input_names_its_cause(x, options, message):
    with pytest.raises(InputError, match=message):
        covariance(x, **options)


def test_neighbours_are_found_through_a_sparse_inverse(monkeypatch):
    x = scipy.signal.lfilter([1], [1, -0.8], noise(120, 80), axis=1)[:, 20:]
    truth = 0.8 ** np.abs(np.subtract.outer(*[np.arange(60)] * 2))
    with_it = BlendedCovariance.choose(x).fit(x)
    monkeypatch.delitem(CANDIDATES, "sparse inverse")
    without = BlendedCovariance.choose(x).fit(x)
    assert divergence(truth, with_it) < 0.7 * divergence(truth, without)


def test_outliers_in_some_series_inflate_no_other():
    struck = np.random.default_rng(1).random((200, 60)) < 0.005
    x = noise(200, 60) + 30 * struck
    assert BlendedCovariance.choose(x).fit(x).diagonal() == pytest.approx(np.mean(x**2, axis=0))
    assert row_scales(x / x.std(axis=0)).std() < 0.2


@pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")
@pytest.mark.parametrize("seed", [2, 3])
def test_a_crisis_in_one_series_leaves_the_quiet_directions_of_the_others_alone(seed):
    """As bank reserves did in 2008, beside interest rates and their spreads."""
    rng = np.random.default_rng(seed)
    basis, variances = np.linalg.qr(rng.standard_normal((99, 99)))[0], np.ones(99)
    variances[:10] = 1e-3
    x = np.c_[rng.standard_normal((230, 99)) * np.sqrt(variances) @ basis.T, rng.normal(size=230)]
    truth = basis * variances @ basis.T
    calm = divergence(truth, covariance(x)[:99, :99])
    x[110:114, -1] *= 3000
    assert divergence(truth, covariance(x)[:99, :99]) < calm + 0.03


@pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")
def test_a_few_series_that_begin_with_zeros_get_less_chance_correlation_than_in_the_sample():
    ours, plain = [], []
    for seed in range(4):
        x = noise(2000, 5, seed)
        x[:1600, :2] = 0
        ours.append(correlations(covariance(x)) - np.eye(5))
        plain.append(np.corrcoef(x.T) - np.eye(5))
    assert np.linalg.norm(ours) < np.linalg.norm(plain)


def test_detrending_more_series_than_times_does_not_spread_the_eigenvalues():
    x = scipy.signal.detrend(noise(60, 100), axis=0)
    np.testing.assert_allclose(np.linalg.eigvalsh(covariance(x)), 1, atol=0.05)
