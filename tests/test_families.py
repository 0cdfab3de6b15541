"""A family in the estimators, the theory, the matrices and the saved files."""

import json

import numpy as np
import pytest

import hdspectra
from hdspectra import DataWarning, Family, InputError, Law, estimate, seasonal_ar, simulate

CALLS = []


def bloomfield(theta, slope):
    CALLS.append(1)
    return np.exp(2 * slope * np.cos(theta))


def damped_wave(lag, damping, angle):
    return damping**lag * np.cos(angle * lag)


BLOOMFIELD = Family(spectrum=bloomfield, parameters={"slope": (-2, 2)})
LAW = Law(family=BLOOMFIELD, slope=[-0.4, 0.7], variance=[1, 2])
X = simulate(LAW, 300, 80, seed=1)
VARIANCES = np.arange(5, 26) / 10


def error(fit, law, name):
    return fit.law.marginal(name).wasserstein_distance(law.marginal(name))


@pytest.fixture(scope="module")
def restated():
    return Family(coefficients=lambda lag, ar1: ar1**lag, parameters={"ar1": (-1, 1)})


@pytest.fixture(scope="module")
def fit():
    return estimate(X, family=BLOOMFIELD)


@pytest.mark.parametrize("method", ["logdet", "stieltjes"])
@pytest.mark.parametrize("grid", [None, {"ar1": np.arange(-9, 10) / 10, "variance": VARIANCES}])
def test_ar1_restated_by_its_coefficients_gives_the_built_in_fit(restated, method, grid):
    x = simulate(Law(ar1=[-0.5, 0.7], variance=[1, 2]), 240, 60, seed=0)
    ours, built_in = (
        estimate(x, method=method, grid=grid, family=each) for each in (restated, None)
    )
    assert max(error(ours, built_in.law, name) for name in ("ar1", "variance")) < 5e-4
    assert ours.loss == pytest.approx(built_in.loss, rel=0.01)


@pytest.mark.parametrize(
    "law",
    [
        Law(family=seasonal_ar(12), seasonal=[0, 0.6], variance=[1, 2]),
        Law(
            family=Family(
                coefficients=damped_wave, parameters={"damping": (0.1, 0.9), "angle": (0.2, 2.6)}
            ),
            **{"damping": [0.5, 0.75], "angle": [0.8, 2.0], "variance": 1},
        ),
    ],
    ids=repr,
)
def test_both_estimators_find_the_law_with_windows_that_suit_it(law):
    x = simulate(law, 480, 100, seed=0)
    for method, share in [("logdet", 0.015), ("stieltjes", 0.08)]:
        found = estimate(x, method=method, family=law.family)
        assert not found.notes
        for name, bounds in law.family.parameters.items():
            assert error(found, law, name) < share * np.ptp(bounds)


@pytest.mark.parametrize("method", ["logdet", "stieltjes"])
def test_bounds_that_cut_the_truth_off_are_named(method):
    narrow = Family(spectrum=bloomfield, parameters={"slope": (-1, 0.5)})
    with pytest.warns(DataWarning, match="at the bounds of slope"):
        estimate(X, method=method, family=narrow)


def test_too_few_splines_for_a_season_are_named():
    x = simulate(Law(family=seasonal_ar(12), seasonal=0.5, variance=1), 240, 30, seed=0)
    with pytest.warns(DataWarning, match="splines=48"):
        estimate(x, method="stieltjes", family=seasonal_ar(12), splines=8)


def test_a_fit_has_intervals_eigenvalues_and_a_verdict_and_rejects_another_family(fit):
    assert (fit.order, fit.plausible_orders, fit.verdict.grade) == (None, (), "fits")
    lower, upper = fit.moments["slope"].intervals(0.99)[0]
    assert lower < 0.15 < upper < lower + 0.05
    assert fit.eigenvalues(0)[[10, 70]] == pytest.approx([2 * np.exp(1.4), np.exp(-0.8)], rel=0.1)
    assert "bloomfield" in fit.summary()
    assert estimate(X, family=seasonal_ar(2)).verdict.grade == "does not describe this panel"


def test_common_volatility_and_a_factor_are_allowed_for():
    law, rng = Law(family=seasonal_ar(4), seasonal=[0, 0.6], variance=1), np.random.default_rng(0)
    noise = rng.standard_normal((440, 60)) * np.exp(0.6 * np.sin(np.arange(440) / 15))[:, None]
    x = law.family.filter(noise, law.shapes, np.arange(60) % 2)[40:] + rng.standard_normal((400, 1))
    with pytest.warns(DataWarning, match="1 large factor"):
        found = estimate(x, family=law.family)
    assert found.volatility is not None
    assert error(found, law, "seasonal") < 0.04


def test_long_memory_is_fitted_with_a_warning_and_no_long_run_variance():
    family = Family(
        spectrum=lambda theta, d: np.abs(2 * np.sin(theta / 2)) ** (-2 * d),
        parameters={"d": (-0.49, 0.49)},
    )
    law = Law(family=family, d=0.3, variance=1)
    with pytest.warns(DataWarning, match=r"assumption A\.1"):
        found = estimate(simulate(law, 300, 60, seed=0), family=family)
    assert error(found, law, "d") < 0.02
    assert "long_run_variance" not in set(found.intervals().parameter)
    assert "long-run" in found.summary()
    with pytest.raises(InputError, match="frequency 0"):
        found.eigenvalues(0)


@pytest.mark.parametrize("method", ["logdet", "stieltjes"])
def test_the_candidates_of_a_law_are_its_atoms_and_not_their_product(method):
    listed = Law(family=BLOOMFIELD, slope=[-0.4, 0.7, 0.1, 0.7], variance=[1, 2, 1.5, 0.5])
    found = estimate(X, method=method, grid=listed)
    assert {*map(tuple, found.law.atoms)} <= {*map(tuple, listed.atoms)}
    assert error(found, LAW, "slope") < 0.05
    crossed = Law(family=BLOOMFIELD, slope=[-0.4, 0.7], variance=[2, 1])
    assert estimate(X, method=method, grid=crossed).loss > 3 * found.loss


def test_on_a_grid_an_interval_spans_the_points_that_the_data_cannot_tell_apart():
    grid = {"ar1": [0.5], "variance": np.arange(980, 1021) / 1000}
    found = estimate(simulate(Law(ar1=0.5, variance=1), 200, 40, seed=3), grid=grid)
    lower, upper = found.moments["variance"].intervals()[0]
    assert len(found.law) == 1
    assert upper - lower > 0.01


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"family": BLOOMFIELD, "order": (2, 0)}, "not both"),
        ({"family": BLOOMFIELD, "order": "auto"}, "family fixes the order"),
        ({"family": bloomfield}, r"hdspectra\.Family"),
        ({"family": BLOOMFIELD, "grid": {"ar1": [0], "variance": [1]}}, "slope, variance"),
        ({"family": BLOOMFIELD, "grid": {"slope": [3], "variance": [1]}}, "within the bounds"),
        ({"grid": LAW, "order": (0, 1)}, r"law of bloomfield, not of MA\(1\)"),
        ({"grid": LAW, "method": "stieltjes", "product": True}, "no product"),
    ],
)
def test_options_that_contradict_each_other_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        estimate(X, **options)


def test_the_limit_theorem_and_identifiability_hold_for_a_family():
    z, eigenvalues = 1 + 1j, np.linalg.eigvalsh(X @ X.T / len(X))
    limit = hdspectra.limiting_transform(LAW, 80 / 300, [z])[0]
    assert limit == pytest.approx(np.mean(1 / (eigenvalues - z)), abs=0.005)
    assert hdspectra.identifiability(LAW, 0.25).identifiable


def test_saved_results_open_whole_and_run_none_of_the_users_code(fit, tmp_path):
    density = hdspectra.spectral_density(X, fit)
    fit.save(tmp_path / "fit.json")
    density.save(tmp_path / "model.npz")
    expected = fit.summary(), fit.eigenvalue_band(0.3), density.at(0.3), density.forecast(X, 2)
    CALLS.clear()
    loaded, model = (
        hdspectra.load_fit(tmp_path / "fit.json"),
        hdspectra.load_density(tmp_path / "model.npz"),
    )
    assert loaded.summary() == expected[0]
    np.testing.assert_allclose(loaded.eigenvalue_band(0.3), expected[1], rtol=1e-5)
    for each in (model, hdspectra.spectral_density(X, loaded)):
        np.testing.assert_allclose(each.at(0.3), expected[2], atol=1e-3)
        np.testing.assert_allclose(each.forecast(X, 2), expected[3], atol=1e-3)
    loaded.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (tmp_path / "fit.json").read_text()
    with pytest.raises(InputError, match="loaded from a file"):
        estimate(X, family=loaded.law.family)
    assert not CALLS
    assert loaded.law == fit.law


def test_the_seasonal_family_is_saved_by_its_period(tmp_path):
    estimate(X, family=seasonal_ar(3, with_ar1=True), method="stieltjes").save(
        tmp_path / "fit.json"
    )
    assert hdspectra.load_fit(tmp_path / "fit.json").law.family == seasonal_ar(3, with_ar1=True)


@pytest.mark.parametrize("key", ["shapes", "theta", "loadings", "curves"])
def test_a_damaged_family_is_refused(fit, tmp_path, key):
    fit.save(tmp_path / "fit.json")
    document = json.loads((tmp_path / "fit.json").read_text())
    document["family"][key].pop()
    (tmp_path / "fit.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="damaged"):
        hdspectra.load_fit(tmp_path / "fit.json")
