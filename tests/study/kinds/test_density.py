import numpy as np
import pytest

from hdspectra import Law, simulate
from hdspectra.comparison.densities import LeastSquaresVar, ShrunkPeriodogram
from hdspectra.matrices.given_law.eigenvectors import known_density
from hdspectra.process.simulation import random_basis

LAW = Law(ar1=[-0.5, 0.6], ar2=[0.2, -0.3], variance=[1, 2])


@pytest.mark.parametrize("complex_valued", [False, True])
@pytest.mark.parametrize("rival", [lambda x: LeastSquaresVar(x, 2), ShrunkPeriodogram])
def test_rivals_find_the_truth_in_a_long_narrow_panel(rival, complex_valued):
    basis = random_basis(4, 0, complex_valued=complex_valued)
    x = simulate(LAW, 1500, 4, 1, basis=basis, complex_valued=complex_valued)
    truth, estimate = known_density(LAW, basis), rival(x - x.mean(axis=0))
    for theta in (0.5, 2.0):
        assert np.linalg.norm(estimate.at(theta) - truth.at(theta)) < 0.25 * np.linalg.norm(
            truth.at(theta)
        )
    best = truth.forecasts(x)[10:]
    assert np.linalg.norm(estimate.forecasts(x)[10:] - best) < 0.25 * np.linalg.norm(best)


def test_white_noise_is_smoothed_widely_and_shrunk_to_its_level():
    x = simulate(Law(variance=3), 200, 50, 0)
    estimate = ShrunkPeriodogram(x - x.mean(axis=0))
    assert estimate.half_width > 0.5
    np.testing.assert_allclose(estimate.at(1.0), 3 * np.eye(50), atol=0.2)


def test_each_setting_changes_its_own_error(run, tmp_path):
    def errors(frequencies, forecasts):
        settings = f"{{frequencies: {frequencies}, forecasts: {forecasts}}}"
        study = {"studies.small.kind": "density", "studies.small.settings": settings}
        return run({**study, "replicates": "1"})[1][["error", "forecast_error"]]

    usual = errors(4, 30)
    assert (errors(6, 30) != usual).all().tolist() == [True, False]
    assert (errors(4, 50) != usual).all().tolist() == [False, True]


def test_a_study_can_keep_to_the_papers_estimator(run):
    changes = {"kind": "density", "settings": "{densities: [periodogram basis], forecasts: 5}"}
    _, rows = run({f"studies.small.{key}": value for key, value in changes.items()})
    assert rows["density"].tolist() == ["periodogram basis"] * 4
    assert rows["error"].between(0, 1).all()
