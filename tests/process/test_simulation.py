import numpy as np
import pytest
import scipy.linalg
import scipy.stats

from hdspectra import InputError, Law, simulate
from hdspectra.process.simulation import log_normal_scale, random_basis

LAWS = [
    Law(variance=2.0),
    Law(ar1=0.95, variance=0.5),
    Law(ma1=0.4, ma2=-0.5, variance=1.0),
    Law(ar1=0.5, ar2=-0.8, ar3=0.1, ma1=0.65, variance=2.0),
]


@pytest.mark.parametrize("options", [{}, {"df": 10}, {"complex_valued": True}])
@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_the_first_rows_already_have_the_stationary_covariance(law, options):
    x = simulate(law, 4, 12_000, seed=0, basis="identity", **options)
    gamma = law.autocovariances(3)[0]
    error = x @ x.conj().T / x.shape[1] - scipy.linalg.toeplitz(gamma)
    assert np.abs(error).max() < 0.05 * gamma[0]


def test_complex_series_are_circular():
    x = simulate(LAWS[0], 100, 200, seed=0, complex_valued=True)
    assert abs(np.mean(x**2)) < 0.06


def test_student_innovations_have_the_t_distribution_at_unit_variance():
    x = simulate(Law(ar1=0.5, variance=1.0), 400, 100, seed=0, basis="identity", df=5)
    innovations = (x[1:] - 0.5 * x[:-1]).ravel()
    assert scipy.stats.kstest(innovations, scipy.stats.t(5, scale=0.6**0.5).cdf).pvalue > 0.01


def test_each_atom_drives_its_exact_share_of_the_coordinates():
    law = Law(ar1=[-0.5, 0.8], variance=1.0, weight=[0.25, 0.75])
    x = simulate(law, 4000, 8, seed=0, basis="identity")
    slopes = (x[1:] * x[:-1]).sum(axis=0) / (x[:-1] ** 2).sum(axis=0)
    assert np.allclose(slopes, [-0.5] * 2 + [0.8] * 6, atol=0.05)


def test_one_seed_gives_the_same_coordinates_in_every_basis():
    basis = random_basis(6, 1)
    plain, given, drawn = (
        simulate(LAWS[3], 9, 6, 0, basis=b) for b in ("identity", basis, "random")
    )
    assert np.allclose(given @ basis, plain)
    assert np.allclose(drawn @ drawn.T, plain @ plain.T)
    assert not np.allclose(drawn, plain)


@pytest.mark.parametrize("complex_valued", [False, True])
def test_random_bases_are_haar(complex_valued):
    # The trace of a Haar matrix has mean 0 and variance 1; plain QR fails on both.
    rng = np.random.default_rng(0)
    traces = [np.trace(random_basis(5, rng, complex_valued=complex_valued)) for _ in range(1500)]
    assert abs(np.mean(traces)) < 0.1
    assert np.var(traces) == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 0}, "positive integer"),
        ({"df": 2}, "above 2"),
        ({"independent": "rows"}, "independent must be"),
        ({"basis": "fourier"}, "basis must be"),
        ({"basis": np.ones((3, 3))}, "orthogonal"),
        ({"law": {"variance": 1}}, "must be a Law"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate(**{"law": LAWS[0], "n": 5, "p": 3, **options})


def test_any_distribution_is_standardised_and_keeps_its_skewness():
    x = simulate(Law(variance=4), 20_000, 5, 0, basis="identity", innovations=scipy.stats.gamma(4))
    assert (x.mean(), x.var(), scipy.stats.skew(x, None)) == pytest.approx((0, 4, 1), abs=0.06)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"innovations": scipy.stats.t(2)}, "finite, positive variance"),
        ({"innovations": scipy.stats.gamma}, "frozen"),
        ({"innovations": "gamma"}, "frozen"),
        ({"innovations": scipy.stats.t(5), "df": 5}, "only one"),
    ],
)
def test_unusable_innovations_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate(Law(variance=1), 20, 2, 0, **options)


def test_a_basis_too_large_for_memory_is_refused_and_the_plain_one_is_not():
    with pytest.raises(InputError, match=r"rotated basis .* over the limit of 8 GB"):
        simulate(Law(variance=1), 30, 40_000, 0)
    assert simulate(Law(variance=1), 30, 40_000, 0, basis="identity").shape == (30, 40_000)
    with pytest.raises(InputError, match=r"limit of 0\.01 GB"):
        simulate(Law(variance=1), 30, 40_000, 0, basis="identity", max_memory_gb=0.01)


def test_the_common_scale_has_its_strength_and_persistence_and_mean_square_one():
    scale = log_normal_scale(np.random.default_rng(0).standard_normal(100_000), 0.3, 0.8)
    logs = np.log(scale)
    found = logs.std(), np.corrcoef(logs[1:], logs[:-1])[0, 1], np.mean(scale**2)
    assert found == pytest.approx((0.3, 0.8, 1), abs=0.02)


@pytest.mark.parametrize(("independent", "kurtosis"), [("series", 6), ("eigenvectors", 0.4)])
def test_only_innovations_that_are_independent_by_series_give_a_series_their_tails(
    independent, kurtosis
):
    options = {"innovations": scipy.stats.expon(), "independent": independent}
    x = simulate(Law(variance=1), 20_000, 40, 0, **options)
    assert scipy.stats.kurtosis(x).mean() == pytest.approx(kurtosis, abs=0.3)


@pytest.mark.parametrize("complex_valued", [False, True])
def test_the_symmetric_root_of_sigma_gives_back_the_independent_entries(complex_valued):
    law = Law(ar1=[-0.5, 0.8], variance=[1, 9])
    basis = random_basis(6, 1, complex_valued=complex_valued)
    options = {"innovations": scipy.stats.bernoulli(0.5), "complex_valued": complex_valued}
    x = simulate(law, 50, 6, 0, basis=basis, independent="series", **options).T
    ar, sigma = ((basis * np.repeat(each, 3)) @ basis.conj().T for each in law.atoms.T)
    entries = np.linalg.solve(scipy.linalg.sqrtm(sigma), x[:, 1:] - ar @ x[:, :-1])
    np.testing.assert_allclose(np.abs(entries), 1)


@pytest.mark.parametrize("roots", [[0.9] * 6, [0.98] * 5])
def test_many_roots_near_the_circle_are_stationary_from_the_first_row(roots):
    law = Law.from_atoms((len(roots), 0), np.r_[-np.poly(roots)[1:], 1][None])
    x = simulate(law, 300, 3000, seed=0, basis="identity")
    np.testing.assert_allclose((x**2).mean(axis=1), law.autocovariances(0)[0, 0], rtol=0.1)
