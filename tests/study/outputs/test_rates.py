import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdspectra.study.outputs import curves
from hdspectra.study.outputs.rates import log_slope, rates, routes

SIZES = np.array([100.0, 200, 800, 1600])


def replicates_of(study, error):
    """Two replicates a cell, 10% on either side of ``error(cell)``."""
    return pd.DataFrame(
        {key: getattr(cell, key) for key in ("model", "p", "n", "estimator")}
        | {"replicate": k, "status": "ok", "parameter": "ar1", "l2": error(cell) * factor}
        for cell in study.cells
        for k, factor in enumerate([0.9, 1.1])
    )


@given(st.floats(-3, 3), st.floats(1e-6, 1e6))
def test_a_power_law_gives_its_exponent(exponent, level):
    means = level * SIZES**exponent
    slope, _, pvalue = log_slope(SIZES, means, means * [0.01, 0.02, 0.05, 0.1])
    assert (slope, pvalue) == pytest.approx((exponent, 1), abs=1e-9)


def test_the_slope_of_a_sample_means_error_is_minus_a_half_within_the_stated_error():
    """Its mean absolute error is √(2/πn) exactly, so the test of a line must keep its level."""
    errors = np.abs(np.random.default_rng(0).standard_normal((1500, 200, 4))) / np.sqrt(SIZES)
    fits = [log_slope(SIZES, each.mean(0), each.std(0, ddof=1) / np.sqrt(200)) for each in errors]
    slopes, stated, pvalues = np.transpose(fits)
    assert slopes.mean() == pytest.approx(-0.5, abs=0.002)
    assert stated.mean() == pytest.approx(slopes.std(), rel=0.05)
    assert np.mean(np.abs(slopes + 0.5) < 1.96 * stated) == pytest.approx(0.95, abs=0.015)
    assert np.mean(pvalues < 0.05) == pytest.approx(0.05, abs=0.015)


def test_an_error_that_levels_off_is_no_line():
    means = 0.05 + SIZES**-0.5
    assert log_slope(SIZES, means, 0.01 * means)[2] < 1e-4


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [
        ([(20, 400), (20, 100), (20, 1600)], [("n", "p = 20", 3)]),
        ([(20, 400), (40, 400)], [("p", "n = 400", 2)]),
        ([(20, 80), (40, 160)], [("n", "p/n = 1/4", 2)]),
        ([(10, 100), (20, 400), (40, 1600)], [("n", "p from 10 to 40", 3)]),
        ([(4, 16), (4, 8), (2, 8), (2, 4)], [("n", "p = 2", 2), ("n", "p = 4", 2)]),
        ([(5, 50)], [("n", "p = 5", 1)]),
    ],
)
def test_sizes_are_compared_only_along_a_route(sizes, expected):
    assert [(each.axis, each.share, len(each.sizes)) for each in routes(sizes)] == expected


@pytest.mark.parametrize(
    ("sizes", "axis", "slope"),
    [("[[20, 400], [20, 100]]", "n", -0.5), ("[[8, 99], [32, 99]]", "p", 2)],
)
def test_the_table_and_the_figure_go_along_the_size_that_varies(plan, sizes, axis, slope):
    study = plan({"studies.small.sizes": sizes})
    replicates = replicates_of(study, lambda cell: cell.p**2 / cell.n**0.5)
    [row] = rates(replicates, study).itertuples()
    assert row.axis == axis
    assert (row.slope, row.slope_se) == pytest.approx((slope, 0.1 * np.sqrt(2) / np.log(4)))
    [axes] = curves.against_size(replicates, study).axes
    assert axes.get_xlabel() == f"${axis}$"
    assert set(axes.lines[0].get_xdata()) == {getattr(cell, axis) for cell in study.cells}


def test_an_error_of_zero_gives_no_slope_and_says_why(plan):
    study = plan({"studies.small.sizes": "[[8, 50], [8, 100], [8, 200]]"})
    [row] = rates(replicates_of(study, lambda cell: float(cell.n < 200)), study).itertuples()
    assert np.isnan(row.slope)
    assert row.note == "a mean is not positive"


@pytest.mark.parametrize("column", ["l2", "wasserstein"])
def test_a_figure_explains_only_what_it_shows(plan, column):
    study = plan({"studies.small.sizes": "[[8, 50], [8, 100], [8, 200]]"})
    replicates = replicates_of(study, lambda cell: 1 / cell.n)
    replicates.loc[0, column] = np.inf
    figure = curves.against_size(replicates, study)
    assert "two Monte Carlo standard errors" in figure.get_label()
    assert ("Infinite" in figure.get_label()) == (column == "l2")
    assert figure.get_suptitle() == figure.legends[0].get_title().get_text() == ""
    assert [text.get_text() for text in figure.axes[0].texts] == ["−1.00"]


def test_ordered_variants_darken_and_their_slopes_do_not_hide_each_other(plan):
    changes = {"estimators.paper.sweep": "{splines: [8, 4, 6]}"}
    study = plan(changes | {"studies.small.sizes": "[[8, 50], [8, 100]]"})
    [axes] = curves.against_size(replicates_of(study, lambda cell: 1 / cell.n), study).axes
    entries = axes.figure.legends[0]
    assert [text.get_text()[-1] for text in entries.get_texts()] == ["4", "6", "8"]
    assert (np.diff([sum(line.get_color()) for line in entries.get_lines()]) < 0).all()
    assert np.diff([text.get_position()[1] for text in axes.texts]).min() > 0.05


@pytest.mark.parametrize(("values", "scale"), [([1, 2, 4], "log"), ([0, 2, 4], "linear")])
def test_a_swept_axis_is_logarithmic_if_its_values_are_positive(plan, values, scale):
    study = plan({"estimators.paper.sweep": f"{{iterations: {values}}}"})
    [axes] = curves.against_option(replicates_of(study, lambda _: 1.0), study, "iterations").axes
    assert (axes.get_xscale(), list(axes.get_xticks())) == (scale, values)


@pytest.mark.parametrize(
    ("first", "scale", "reaches_below_zero"),
    [([0, 9], "log", False), ([0, 0], "linear", False), ([-1, 9], "linear", True)],
)
def test_a_measure_has_one_sort_of_axis_and_its_bars_keep_its_sign(
    plan, first, scale, reaches_below_zero
):
    changes = {"estimators.paper.sweep": "{splines: [4, 8]}"}
    study = plan(changes | {"studies.small.sizes": "[[8, 50], [8, 100]]"})
    replicates = replicates_of(study, lambda _: 1.0)
    replicates.loc[:3, "l2"] = [*first, 0, 9]
    panels = curves.against_option(replicates, study, "splines").axes
    assert [axes.get_yscale() for axes in panels] == [scale, scale]
    lowest = min(bar[:, 1].min() for bar in panels[0].collections[0].get_segments())
    assert (lowest < 0) == reaches_below_zero
    assert lowest >= panels[0].get_ylim()[0]
