from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from hdspectra import Law
from hdspectra.law.draws import MarginalDraws
from hdspectra.law.result import Fit
from hdspectra.study.kinds import estimation, robustness
from hdspectra.study.outputs import law_figures, laws, published, theory
from hdspectra.study.outputs.summary import bootstrap_se
from hdspectra.study.outputs.tables import write_table


def table(p=400, n=1600, **columns):
    place = {"model": "two", "p": p, "n": n, "estimator": "paper", "parameter": "ar1"}
    frame = pd.DataFrame({**place, "status": "ok", **columns})
    return frame.assign(replicate=range(len(frame)))


@pytest.fixture
def case(plan):
    return plan({"models.two.published_case": "'1.3'", "studies.small.sizes": "[[400, 1600]]"})


def test_comparison_finds_the_published_cell(case):
    row = published.comparison(table(l2=[0.01, 0.02, 0.06]), case, "ar1").iloc[0]
    sd = np.sqrt(0.0007)
    assert row[["mean", "median", "sd", "mean_se"]].tolist() == pytest.approx(
        [0.03, 0.02, sd, sd / np.sqrt(3)]
    )
    assert row[["published_mean", "published_sd"]].tolist() == [0.0155, 0.0092]
    assert row["ratio"] == pytest.approx(0.03 / 0.0155)


def test_checks_take_the_geometric_mean_and_count_missed_minima(case):
    losses = {"loss": [1.0, 3.0], "true_loss": 2.0}
    both = [table(l2=4 * 0.0155, **losses), table(l2=0.0344, parameter="variance", **losses)]
    replicates, compared = pd.concat(both, ignore_index=True), replace(case, outputs=["published"])
    row = published.checks(replicates, [compared, compared]).iloc[0]
    shown = ["published_cells", "ratio_geometric_mean", "ratio_maximum", "minimum_found"]
    assert row[shown].tolist() == pytest.approx([2, 2, 4, 0.5])
    assert row["replicates"] == 2
    unasked = published.checks(replicates, [replace(case, outputs=["fits"])]).iloc[0]
    assert unasked[["published_cells", "minimum_found"]].tolist() == [0, 0.5]


def test_shares_leave_out_what_is_not_known(case):
    fits = table(pvalue=[0.01, 0.2, 0.6, 0.7], loss=1.0, true_loss=[2, None, None, None])
    row = laws.fits(fits.assign(true_order=[1, 0, 0, 0]), case).iloc[0]
    assert row[["rejected", "minimum_found", "true_order"]].tolist() == [0.25, 1, 0.25]
    assert row[["averaged", "replicates"]].tolist() == [1, 4]


def test_band_area_is_the_spread_of_the_fitted_cdfs(case):
    # The weight at 0 runs evenly from 0 to 1, and the rest lies at 2.
    weights = [f"{w} {1 - w}" for w in np.linspace(0, 1, 101)]
    row = laws.widths(table(l2=0.1, values="0 2", weights=weights), case).iloc[0]
    assert row["band_area"] == pytest.approx(0.9 * 2)


def test_bootstrap_agrees_with_the_standard_error_of_a_mean():
    values = np.random.default_rng(0).standard_normal(400)
    assert bootstrap_se(values, np.mean) == pytest.approx(1 / 20, rel=0.15)


def test_rows_judge_coverage_and_treat_a_missing_coefficient_as_zero():
    draws = MarginalDraws(np.linspace(1.38, 1.62, 101)[:, None], np.ones((101, 1)))
    fit = Fit(
        law=Law(variance=1.5),
        draws={"variance": draws},
        **{"method": "any", "n": 9, "p": 2, "loss": 0.0, "converged": True, "iterations": 1},
    )
    ar, variance = estimation.rows(
        SimpleNamespace(fit=lambda: fit, truth=Law(ar1=0.25, variance=[1, 2]))
    )
    assert (ar["wasserstein"], ar["l2"], ar["true_order"]) == (0.25, 0.5, False)
    assert (variance["mean_covered"], variance["std_covered"]) == (True, False)
    assert variance["mean_width"] == pytest.approx(0.9 * 0.24)
    # Four of the 20 points lie outside [1, 2], and four more in the band around 1.5.
    assert (variance["band_covered"], variance["inner_band_covered"]) == (8 / 20, 4 / 16)


def test_tables_fold_in_standard_errors_and_keep_names_as_text(tmp_path):
    frame = pd.DataFrame({"name": ["a_b|50%"], "l2": [0.01234], "l2_se": [0.001], "failed": [0]})
    write_table(frame, tmp_path / "case1.1", "L² error.")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "case1.1.csv"), frame)
    markdown = (tmp_path / "case1.1.md").read_text()
    assert r"| a_b\|50% | 0.0123 (0.0010) | 0 |" in " ".join(markdown.split())
    latex = (tmp_path / "case1.1.tex").read_text()
    assert r"a\_b\textbar{}50\% & 0.0123 (0.0010) & 0 \\" in latex
    assert latex.isascii()


def test_a_coefficient_that_the_fit_left_out_counts_as_a_miss():
    draws = {"variance": MarginalDraws(np.array([[0.9], [1.1]]), np.ones((2, 1)))}
    sizes = {"n": 100, "p": 10, "loss": 1.0, "converged": True, "iterations": 1}
    fit = Fit(law=Law(variance=1), method="logdet", draws=draws, **sizes)
    trial = SimpleNamespace(fit=lambda: fit, truth=Law(ar1=0.0, ar2=0.1, variance=1))
    assert [row["mean_covered"] for row in estimation.rows(trial)] == [True, False, True]


def test_a_weighted_periodogram_nears_its_own_limit_and_not_a_constant_windows(plan):
    study = plan({"studies.small.sizes": "[[12, 48], [96, 384]]"})
    small, large = theory.distances(pd.DataFrame(), study).itertuples()
    assert large.to_limit < small.to_limit / 3
    assert large.to_constant_window > 5 * large.to_limit
    figure = law_figures.window_eigenvalues(pd.DataFrame(), study)
    assert [axes.get_title()[-5:] for axes in figure.axes] == ["0.00π", "0.50π", "1.00π"]


def test_the_unit_of_one_shape_is_its_mean_innovation_variance_over_that_of_the_paper(plan):
    study = plan({"models.two": "{marginals: {ar1: 0.5, variance: [1, 2]}}"})
    [row] = theory.units(pd.DataFrame(), study).itertuples()
    assert (row.variance, row.unit) == pytest.approx((1.5 / 0.75, 1))


@pytest.mark.parametrize("kind", [estimation, robustness])
@pytest.mark.parametrize("unit", [1.5e-10, 1, 1e12])
@pytest.mark.parametrize(("centre", "covered"), [(2.4, False), (1.005, True)])
def test_coverage_does_not_depend_on_the_units(kind, unit, centre, covered):
    values = unit * centre * np.linspace(0.99, 1.01, 101)[:, None]
    fit = Fit(
        law=Law(variance=unit * centre),
        draws={"variance": MarginalDraws(values, np.ones((101, 1)))},
        **{"method": "any", "n": 9, "p": 2, "loss": 0.0, "converged": True, "iterations": 1},
    )
    settings = {"frequencies": [0, 3]}
    [row] = kind.rows(SimpleNamespace(fit=lambda: fit, truth=Law(variance=unit), settings=settings))
    assert row["mean_covered"] == covered


def test_bands_keep_to_the_range_of_the_law_and_to_a_page(plan):
    sizes = [[12 + k, 48] for k in range(10)]
    marginals = "{variance: {distribution: lognorm, s: 0.55}}"
    study = plan(
        {
            "models.two.marginals": marginals,
            "estimators.paper": "{method: logdet}",
            "studies.small.sizes": str(sizes),
        }
    )
    fit = {"values": ["0.5 1 2 9"] * 3, "weights": "0.3 0.4 0.25 0.05", "parameter": "variance"}
    figure = law_figures.bands(pd.concat(table(*s, **fit) for s in sizes), study, "two", "variance")
    low, high = figure.axes[0].get_xlim()
    assert 0 <= low < 0.3 < 3 < high < 4
    assert (figure.get_size_inches() <= [6.5, 9]).all()


def test_a_true_model_has_a_chi_square_near_its_degrees_of_freedom(run):
    changes = {"estimators.paper": "{method: logdet}", "studies.small.sizes": "[[40, 200]]"}
    _, table = run(changes | {"studies.small.kind": "robustness", "replicates": "2"})
    assert table["chi2_per_dof"].between(0.2, 3).all()
    assert (table.loc[table["rejected"] == 1, "chi2_per_dof"] > 1).all()
