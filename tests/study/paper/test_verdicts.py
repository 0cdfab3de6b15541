"""Each item's check passes on a right study, and fails on a wrong one or on the wrong data."""

from dataclasses import astuple, replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from hdspectra.process.marginal import Marginal
from hdspectra.study.paper import ITEMS, bands, distances, panel_for, splines, stocks
from hdspectra.study.paper.report import Section
from tests.study.conftest import files_of

FIGURES = [f"figure{k}" for k in range(1, 7)]
MODELS = {
    "case2.1": "{marginals: {ar1: -0.35, ma1: 0.65, variance: [1, 2]}}",
    "case2.2": "{marginals: {ar1: 0.5, ar2: -0.8, variance: [1, 2]}}",
}
SIZES = [(400, 1600), (400, 800), (200, 800), (200, 400)]


def replicates_with(study, fields):
    """Made-up fits for each cell of a study: ``fields(cell, replicate)`` gives their rows."""
    return pd.DataFrame(
        {key: getattr(cell, key) for key in ("model", "p", "n", "estimator")}
        | {"replicate": k, "status": "ok", "true_order": 1}
        | row
        for cell in study.cells
        for k in range(study.replicates)
        for row in fields(cell, k)
    )


@pytest.mark.parametrize(
    ("ours", "error", "word", "text"),
    [
        ([1.0] * 24 + [1.2], 0.03, "Agrees", "24 lie within"),
        ([1.09] * 25, 0.03, "Agrees", "25 lie within"),
        ([1.0] * 21 + [0.89] * 4, 0.03, "Agrees in part", "21 lie within"),
        ([1.0] * 18 + [0.89] * 7, 0.03, "Differs", "18 lie within"),
        ([1.5] * 25, 1, "Differs", "25 lie within"),
        ([0.8] * 25, 1, "Differs", "are 0.80 ± 1.00 times"),
        ([np.nan], 0.03, "Not comparable", "has no cell"),
    ],
)
def test_means_are_judged_by_their_level_and_the_errors_of_both_sides(ours, error, word, text):
    # The two standard errors, 0.03 and 0.04, make 0.05 together.
    cells = pd.DataFrame({"mean": ours, "ratio": ours, "mean_se": error}).assign(
        published_mean=1, published_sd=0.04 * np.sqrt(20), case="1.1", p=400, published_splines=8
    )
    verdict = distances.means_verdict(cells)
    assert verdict[0] == word
    assert text in verdict[1]


@pytest.mark.parametrize("name", ["table2", "table3"])
def test_a_table_differs_if_the_grid_misses_the_truth(name, run, tmp_path):
    run(
        {
            "models.two": "{marginals: {ar1: 0.5, variance: [1, 2]}, published_case: '1.1'}",
            "grids.few": "[{ar1: [0, 0.9], variance: [0.5, 3]}]",
            "studies.small.sizes": "[[400, 1600]]",
            "studies.small.replicates": "2",
        }
    )
    distances.write_distances(*files_of(tmp_path), tmp_path / f"{name}.md")
    assert "**Differs.** Of 1 mean errors, 0 lie" in (tmp_path / f"{name}.md").read_text()


def figure_study(plan, item):
    changes = {"estimators.paper": "{method: stieltjes}", "models.two": MODELS[item.model]}
    sizes = str([list(size) for size in SIZES[:2]])
    return plan(changes | {"studies.small.sizes": sizes, "studies.small.replicates": "40"})


def shifted_fits(study, item, spread, bias=0.0):
    """The true atoms, moved by evenly spaced amounts of up to ``spread(p, n)`` either way."""

    def fields(cell, k):
        shift = bias + spread(cell.p, cell.n) * np.linspace(-1, 1, study.replicates)[k]
        values = " ".join(str(value + shift) for value in item.true_values)
        weights = " ".join(str(1 / len(item.true_values)) for _ in item.true_values)
        return [{"parameter": item.parameter, "l2": 0.1, "values": values, "weights": weights}]

    return replicates_with(study, fields)


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_agrees_only_if_it_is_of_the_papers_law_and_its_band_tightens(name, plan):
    item = ITEMS[name]
    study = figure_study(plan, item)

    def word(fits, study=study):
        return bands.check_bands(fits, study, item)[0][0]

    right = shifted_fits(study, item, lambda p, n: 0.1 * p / n)
    assert word(right) == "Agrees"
    assert word(right.assign(true_order=0)) == "Differs"
    assert word(shifted_fits(study, item, lambda p, n: 0.01 * n / p)) == "Differs"
    # The paper does not claim that its bands hold the truth.
    assert word(shifted_fits(study, item, lambda p, n: 0.1 * p / n, bias=0.03)) == "Agrees"
    other = {"marginals": {"ar1": 0.1, "ar2": 0.1, "ma1": 0.1, "variance": 1}}
    assert (
        word(right, replace(study, models={"two": study.models["two"] | other})) == "Not comparable"
    )


@pytest.mark.parametrize(
    ("areas", "word", "text"),
    [
        ([1, 2, 1, 2], "Agrees", "falls from 2.00 at (400, 800) to 1.00 at (400, 1600), by 14.1"),
        ([1, 2, 3, 4], "Agrees", "falls from 4.00 at (200, 400) to 3.00 at (200, 800)"),
        ([1.9, 2, 1, 2], "Agrees in part", "by 1.4 standard errors"),
        ([1, 2, 4, 3], "Differs", "rises from 3.00 at (200, 400) to 4.00 at (200, 800)"),
        ([1, 1, 1, 1], "Differs", "by 0.0 standard errors"),
    ],
)
def test_bands_are_judged_at_equal_p(areas, word, text):
    sizes = pd.DataFrame(SIZES, columns=["p", "n"]).assign(estimator="a", band_area_se=0.05)
    pairs = bands.size_pairs(sizes.assign(band_area=areas))
    assert sorted(pairs["equal"]) == ["n", "none", "p", "p", "p/n", "p/n"]
    verdict = bands.bands_verdict(pairs)
    assert verdict[0] == word
    assert text in " ".join(verdict[1].split())
    assert bands.bands_verdict(pairs[pairs["equal"] != "p"])[0] == "Not comparable"


@pytest.mark.parametrize(
    ("truth", "expected"),
    [
        ([1, 1, 1, 2, 2], []),
        ([1, 2], [(0.1, 1, 2, True)]),
        ([0.5, 2], [(0.5, 0.5, 2, False)]),
        ([0.5, 1, 1, 1, 1, 1, 2, 2, 2, 3], [(0.1, 0.5, 1, True), (0.1, 2, 3, True)]),
    ],
)
def test_a_miss_is_a_stretch_on_which_the_true_cdf_leaves_the_band(truth, expected):
    fits = pd.DataFrame({"values": "1 2", "weights": ["0.6 0.4"] * 10 + ["0.7 0.3"] * 10})
    found = [astuple(miss) for miss in bands.misses(fits, Marginal(truth))]
    assert found == [pytest.approx(each) for each in expected]


@pytest.mark.parametrize(
    ("spread", "bias", "findings"),
    [
        (lambda p, n: 0.1 * p / n, 0, []),
        (lambda p, n: 0.1 * p / n, 0.03, ["the band misses the truth"]),
        (lambda p, n: 40 / np.sqrt(n) / p, 0, ["the band widens at equal n"]),
    ],
)
def test_what_the_paper_does_not_claim_is_a_finding(
    spread, bias, findings, plan, tmp_path, monkeypatch
):
    item = ITEMS["figure1"]
    study = replace(figure_study(plan, item), sizes=[list(size) for size in SIZES[:3]])
    fits = shifted_fits(study, item, spread, bias)
    monkeypatch.setattr(bands, "shown_by", lambda *_: (replace(item, model="two"), study, fits))
    bands.write_bands(None, None, page := tmp_path / "figure1.md")
    section = Section("figure1", page.read_text())
    assert (section.verdict[0], section.findings) == ("Agrees", findings)
    assert ("at equal p only" in section.verdict[1]) == ("the band widens at equal n" in findings)


@pytest.mark.parametrize(
    ("errors", "word"),
    [
        ({4: 2, 8: 1, 12: 0.9}, "Agrees"),
        ({4: 1.005, 8: 1, 12: 0.9}, "Differs"),
        ({4: 2, 8: 1, 12: 0.5}, "Differs"),
        ({4: 2, 8: 1}, "Not comparable"),
    ],
)
def test_the_conclusion_needs_a_clear_gain_from_8_splines_and_a_small_one_from_12(
    errors, word, plan
):
    study = plan(
        {f"estimators.s{k}": f"{{method: stieltjes, options: {{splines: {k}}}}}" for k in errors}
        | {
            "models.two.published_case": "'1.1'",
            "studies.small.estimators": str([f"s{k}" for k in errors]),
            "studies.small.sizes": "[[600, 2400]]",
        }
    )

    def fields(cell, k):
        # Most of the spread is common to the estimators, so only a paired comparison sees a gain.
        count = int(cell.estimator[1:])
        error = errors[count] * (1, 1, 9, 9)[k] * (1 + 0.05 * (count == 4) * (-1) ** k)
        return [{"parameter": name, "l2": error, "wasserstein": 1} for name in ("ar1", "variance")]

    table = splines.gains(replicates_with(study, fields), study)
    assert splines.conclusion_verdict(table)[0] == word
    assert table["gain"][0] == pytest.approx(errors[4], rel=0.06)
    assert table["paper_gain"][0] == pytest.approx(0.0266 / 0.009)


def test_the_published_orderings_agree_with_themselves_and_not_with_other_lags():
    published = stocks.PUBLISHED_ORDERINGS
    assert published.sum().round().tolist() == [100, 100, 100, 100, 105, 100]
    assert stocks.orderings_verdict(published)[0] == "Agrees"
    word, text = stocks.orderings_verdict(
        published.set_axis([1, 0, 2, 4, 3, 5], axis=1).T.sort_index().T
    )
    assert word == "Differs"
    assert "at 4 of 6 lags" in text
    assert text.endswith("at 2 of 6 lags.")
    same_winners = published.set_axis([5, 1, 2, 3, 4, 0], axis=1).sort_index(axis=1)
    assert stocks.orderings_verdict(same_winners)[0] == "Agrees in part"


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({}, ""),
        ({"dates": ["2003-01-02", "2007-06-12"]}, "not of the paper's dates"),
        ({"dates": ["2012-05-08", "2016-11-01"]}, "not of the paper's dates"),
        ({"dates": None}, "not of the paper's dates"),
        ({"size": [100, 1118]}, "size is more than 5%"),
        ({"size": [484, 230]}, "size is more than 5%"),
        ({"factors": 2}, "removes one factor"),
        ({"divide_volatility": True}, "leaves the volatility"),
    ],
)
def test_a_stock_item_counts_only_on_a_panel_like_the_papers(changes, reason):
    panel = {"size": [484, 1118], "dates": ["2012-05-08", "2016-10-17"], "label": "mine"}
    panel |= {"factors": 1, "divide_volatility": False} | changes
    word, text = stocks.on_panel(
        ("Agrees", "It does."), SimpleNamespace(description=panel, **panel)
    )
    assert word == ("Not comparable" if reason else "Agrees")
    assert reason in text


def test_the_factor_structure_is_judged_by_what_the_paper_says():
    assert stocks.scree_verdict({"shares": [0.321]})[0] == "Agrees"
    assert stocks.scree_verdict({"shares": [0.25]})[0] == "Differs"
    bins = [-0.7, -0.2, 0, 0.2, 0.7]
    positive, centred = [0, 0, 0, 2], [0, 2.5, 2.5, 0]
    # Two opposed sectors leave correlations that are far from zero, though their mean is not.
    opposed, shifted = [1, 0, 0, 1], [0, 0, 5, 0]
    pairs = [(positive, centred), (centred, centred), (positive, opposed), (positive, shifted)]
    verdicts = [stocks.correlations_verdict({"bins": bins, "densities": d})[0] for d in pairs]
    assert verdicts == ["Agrees", "Differs", "Differs", "Differs"]


def test_simulated_prices_are_never_set_beside_the_paper():
    papers, ours = ({"bootstrap_samples": {method: 5}} for method in ("stieltjes", "logdet"))
    assert panel_for({"a": papers | {"simulate": {}}, "b": ours, "c": papers}) == "c"
    assert panel_for({"a": papers | {"simulate": {}}, "b": ours}) is None
