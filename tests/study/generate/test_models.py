import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from hdspectra.study.generate.panels import draw_panel, population
from hdspectra.study.generate.variants import draw_variant

FOUR_ATOMS = {"marginals": {"ar1": [-0.5, 0.8], "variance": [1, 4]}}


@pytest.fixture(params=[draw_panel, draw_variant])
def sampler(request):
    """A swept model's panels come from other random numbers, and have the same distribution."""
    return request.param


@pytest.fixture
def draw(sampler):
    def innovations(p, n, **features):
        model = FOUR_ATOMS | features
        truth = population(model, p)
        x, basis = sampler(model, truth, p, n, np.random.default_rng(0))
        coordinates = x @ basis.conj()
        ar, variance = np.repeat(truth.atoms, truth.multiplicities(p), axis=0).T
        return coordinates[1:] - ar * coordinates[:-1], variance

    return innovations


@given(st.integers(2, 60), st.floats(0.01, 0.99))
def test_the_truth_is_what_p_coordinates_realise(p, share):
    atoms = [{"variance": 2, "weight": share}, {"variance": 1, "weight": 1 - share}]
    law = population({"atoms": atoms}, p)
    np.testing.assert_allclose(law.weight * p, law.multiplicities(p))
    assert abs(law.weight[law.variance == 2].sum() - share) <= 0.5 / p + 1e-9


def test_smooth_marginals_are_quantiles_paired_independently():
    marginals = {
        "ar1": {"distribution": "uniform", "loc": -0.3, "scale": 1},
        "ma1": [0.1, 0.4],
        "variance": {"distribution": "lognorm", "s": 0.5},
    }
    law = population({"marginals": marginals}, 400)
    levels = (np.arange(400) + 0.5) / 400
    np.testing.assert_allclose(np.sort(law.variance), scipy.stats.lognorm(0.5).ppf(levels))
    np.testing.assert_allclose(np.sort(law.ar[:, 0]), levels - 0.3, atol=1e-12)
    octant = (law.atoms > np.median(law.atoms, axis=0)) @ [1, 2, 4]
    # Random pairing would miss 50 by about 7.
    assert np.abs(np.bincount(octant) - 50).max() <= 2


def test_jitter_moves_each_value_and_keeps_the_weights():
    model = FOUR_ATOMS | {"jitter": {"ar1": 0.05}}
    first, second = (population(model, 40, np.random.default_rng(k)) for k in (0, 1))
    shifts = np.abs(first.marginal("ar1").values - [-0.5, 0.8])
    assert np.all((shifts > 0) & (shifts <= 0.05))
    assert first != second
    np.testing.assert_allclose(first.weight, 0.25)
    np.testing.assert_array_equal(first.marginal("variance").values, [1, 4])


@pytest.mark.parametrize("features", [{}, {"complex": True}, {"df": 8}, {"basis": "identity"}])
def test_innovations_are_uncorrelated_in_the_returned_basis(draw, features):
    innovations, variance = draw(8, 20_000, **features)
    assert np.iscomplexobj(innovations) == ("complex" in features)
    np.testing.assert_allclose(np.cov(innovations.T), np.diag(variance), atol=0.2)
    if "df" in features:
        assert scipy.stats.kurtosis(innovations).mean() == pytest.approx(6 / (8 - 4), rel=0.3)


def test_innovations_follow_the_named_distribution_at_the_atoms_variance(draw):
    gamma = {"distribution": "gamma", "a": 4, "scale": 7}
    innovations, variance = draw(8, 20_000, innovations=gamma)
    standard = (innovations / np.sqrt(variance)).ravel()
    moments = [standard.mean(), standard.var(), scipy.stats.skew(standard)]
    assert moments == pytest.approx([0, 1, 2 / np.sqrt(4)], abs=0.04)


def test_volatility_is_common_and_has_its_strength_and_persistence(draw):
    innovations, variance = draw(200, 6000, volatility={"strength": 0.4, "persistence": 0.7})
    power = (innovations**2 / variance).mean(axis=1)
    log_scale = np.log(power) / 2
    assert power.mean() == pytest.approx(1, abs=0.08)
    assert log_scale.std() == pytest.approx(0.4, abs=0.03)
    assert np.corrcoef(log_scale[1:], log_scale[:-1])[0, 1] == pytest.approx(0.7, abs=0.04)


def test_noncommuting_turns_sigma_and_keeps_its_eigenvalues(draw):
    turned = {}
    for angle in (0.2, 0.8):
        innovations, variance = draw(16, 20_000, noncommuting=angle)
        sigma = np.cov(innovations.T)
        np.testing.assert_allclose(np.linalg.eigvalsh(sigma), np.sort(variance), rtol=0.08)
        turned[angle] = np.linalg.norm(sigma[:8, 8:])
    assert turned[0.8] > 2 * turned[0.2] > 1


def test_factors_add_their_variance_to_the_leading_eigenvalues(sampler):
    model = {"marginals": {"variance": 1}, "factors": [100, 30]}
    x, _ = sampler(model, population(model, 10), 10, 20_000, np.random.default_rng(0))
    np.testing.assert_allclose(np.linalg.eigvalsh(np.cov(x.T))[-3:], [1, 31, 101], rtol=0.06)


@pytest.mark.parametrize("features", [{}, {"complex": True}, {"volatility": {"strength": 0}}])
def test_innovations_can_be_independent_in_the_series_own_basis(sampler, features):
    signs = {"innovations": {"distribution": "bernoulli", "p": 0.5}, "independent": "series"}
    model = FOUR_ATOMS | signs | features
    truth = population(model, 8)
    x, basis = sampler(model, truth, 8, 50, np.random.default_rng(0))
    ar, variance = np.repeat(truth.atoms, 2, axis=0).T
    coordinates = x @ basis.conj()
    entries = (coordinates[1:] - ar * coordinates[:-1]) / np.sqrt(variance) @ basis.T
    np.testing.assert_allclose(np.abs(entries), 1)


def test_a_product_with_fractional_counts_keeps_its_mean_variance():
    marginals = {"ar1": np.linspace(0, 0.9, 10).tolist(), "variance": [1, 4]}
    assert population({"marginals": marginals}, 50).marginal("variance").mean == pytest.approx(2.5)
