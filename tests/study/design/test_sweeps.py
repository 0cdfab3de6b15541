from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from hdspectra import InputError
from hdspectra.study.generate.trial import Trial
from hdspectra.study.outputs import curves
from hdspectra.study.outputs.published import write_overview
from hdspectra.study.outputs.render import write_tables
from hdspectra.study.run.checksummed import read_checksummed
from hdspectra.study.run.replay import replay
from tests.study.conftest import files_of


def folders(study):
    return {cell.version for cell in study.cells}


def test_a_further_value_adds_only_its_cells_and_a_plain_option_is_one_of_them(plan):
    two, three = (
        plan({"estimators.paper.sweep": f"{{splines: {v}}}"}) for v in ([4, 6], [5, 6, 4])
    )
    assert folders(plan()) < folders(two) < folders(three)
    assert [cell.estimator_spec["options"]["splines"] for cell in three.cells] == [5, 6, 4]


def test_a_variant_shows_its_values_in_its_path_and_takes_over_the_same_fits(run, tmp_path):
    run()
    study, _ = run({"estimators.paper.sweep": "{splines: [4, 5]}", "models.two.label": "Two"})
    assert [name.split("/")[3] for _, _, name in study.batches] == [
        "paper,splines=4",
        "paper,splines=5",
    ]
    costs = [read_checksummed(tmp_path / name)["cost"] for _, _, name in study.batches]
    assert [cost["computed"] for cost in costs] == [0, 4]


def test_a_models_values_share_their_random_numbers(plan):
    weak, strong = plan({"models.two.sweep": "{variance: [1, 2]}"}).cells
    np.testing.assert_allclose(np.sqrt(2) * Trial(weak, 1).x, Trial(strong, 1).x)
    assert weak.seed(1) == plan().cells[0].seed(1)


@pytest.mark.parametrize(
    "others",
    ["", "df: 5, complex: true", "volatility: {strength: 0.3}, factors: [2], noncommuting: 0.2"],
)
@pytest.mark.parametrize(
    "sweep",
    [
        "df: [30, 31]",
        "df: [200, null, .inf]",
        "noncommuting: [0, 0.001]",
        "volatility.strength: [0, 0.001]",
        "volatility: [null, {strength: 0.001}]",
        "factors: [[], [1.0e-4], [1.0e-4, 1.0e-5]]",
        "jitter.ar1: [0, 0.001]",
        "ar1: [[0, 0.9], [0, 0.902]]",
        "ma1: [null, 0.001]",
        "df: [null], innovations: [null, {distribution: gamma, a: 5000}]",
    ],
)
def test_nearly_equal_variants_have_nearly_equal_panels(plan, sweep, others):
    model = f"{{marginals: {{ar1: [-0.5, 0.5], variance: [1, 2]}}, sweep: {{{sweep}}}, {others}}}"
    study = plan({"models.two": model, "estimators.paper": "{method: logdet}"})
    first, *rest = (Trial(cell, 0).x for cell in study.cells)
    for panel in rest:
        assert 0 < np.linalg.norm(panel - first) < 0.03 * np.linalg.norm(first)


def test_a_null_or_infinite_df_is_gaussian(plan):
    cells = plan({"models.two.sweep": "{df: [null, .inf], basis: [identity]}"}).cells
    null, infinite = (Trial(replace(cell, n=4000), 0).x for cell in cells)
    np.testing.assert_array_equal(null, infinite)
    assert scipy.stats.kurtosis(null).mean() == pytest.approx(0, abs=0.08)


def test_a_parameter_of_a_marginals_distribution_can_be_swept(plan):
    beta = "{ar1: {distribution: beta, a: 5, b: 2, scale: 0.5}, variance: 1}"
    study = plan({"models.two.marginals": beta, "models.two.sweep": "{ar1.a: [1, 2]}"})
    means = [Trial(cell, 0).truth.marginal("ar1").mean for cell in study.cells]
    assert means == pytest.approx([0.5 / 3, 0.5 / 2], abs=0.002)


@pytest.mark.parametrize("rival", [False, True])
def test_the_variants_of_a_model_are_paired(run, plan, tmp_path, rival):
    changes = {"models.two.sweep": "{df: [3, 9]}", "studies.small.outputs": "[paired]"}
    if rival:
        changes["estimators.paper.sweep"] = "{splines: [4, 5]}"
        changes["studies.small.baseline"] = "two[df=3]"
    plan(changes)
    _, replicates = run(changes)
    write_tables(*files_of(tmp_path))
    table = pd.read_csv(tmp_path / "small/paired.csv").query(
        "parameter == 'ar1' and metric == 'l2'"
    )
    assert table[["df", "against_df", "pairs"]].to_numpy().tolist() == [[9, 3, 4]] * (1 + rival)
    means = replicates.query("parameter == 'ar1'").groupby(["df", "estimator"])["l2"].mean()
    assert table["difference"].tolist() == pytest.approx(list(means[9] - means[3]), abs=1e-9)


def test_ticks_lie_at_the_swept_values_and_error_bars_apart(run):
    swept = {"estimators.paper.sweep": "{splines: [4, 8, 12], kappa: [1, 2]}", "replicates": "2"}
    study, replicates = run(swept)
    axes = curves.against_option(replicates, study, "splines").axes[0]
    assert [each.get_text() for each in axes.get_xticklabels()] == ["4", "8", "12"]
    first, second = (line.get_xdata().astype(float) for line in axes.lines)
    assert (second / first > 1.05).all()
    assert np.sqrt(first * second) == pytest.approx([4, 8, 12])


def test_options_are_crossed_may_be_nested_and_can_be_skipped(plan):
    study = plan(
        {
            "models.two.sweep": "{df: [5, 9], volatility.strength: [0.1, 0.2]}",
            "studies.small.skip": "[{model: 'two[df=5,volatility.strength=0.2]'}]",
            "studies.small.outputs": "[bands]",
        }
    )
    found = [(c.model_spec["df"], c.model_spec["volatility"]["strength"]) for c in study.cells]
    assert found == [(5, 0.1), (9, 0.1), (9, 0.2)]
    assert study.figures[0].stem == "bands-two_df_5_volatility.strength_0.1-ar1"


def test_swept_values_are_columns_of_the_tables_and_an_axis_of_the_figure(run, tmp_path):
    """The replicates have a column ``iterations`` of their own."""
    study, replicates = run(
        {
            "replicates": "2",
            "estimators.plain": "{method: stieltjes, grid: few, options: {splines: 4}}",
            "estimators.paper.sweep": "{iterations: [4, 0]}",
            "models.two.sweep": "{df: [5, 9]}",
            "studies.small.estimators": "[paper, plain]",
            "studies.small.baseline": "plain",
            "studies.small.outputs": "[distances, paired, sweep]",
        }
    )
    write_tables(*files_of(tmp_path))
    write_overview([tmp_path / "small/plan.json"], tmp_path / "replicates.csv")
    for name in ("replicates.csv", "small/replicates.csv"):
        stored = pd.read_csv(tmp_path / name).query("estimator == 'paper' and model == 'two'")
        assert stored.groupby(["df", "estimator_iterations"]).size().tolist() == [4] * 4
    table = pd.read_csv(tmp_path / "small/distances.csv")
    assert list(table)[:7] == ["model", "df", "p", "n", "estimator", "iterations", "parameter"]
    means = table.query("df == 9 and parameter == 'ar1'")["l2"].tolist()
    own = stored.query("df == 9 and parameter == 'ar1' and estimator_iterations == 0")
    assert means[1] == pytest.approx(own["l2"].mean())

    paired = pd.read_csv(tmp_path / "small/paired.csv")
    assert set(paired["against"]) == {"plain"}
    found = paired.query("df == 9 and parameter == 'ar1' and metric == 'l2'")
    assert found["iterations"].tolist() == [4, 0]
    assert found["difference"].tolist() == pytest.approx([0, means[1] - means[2]], abs=1e-9)

    assert [each.stem for each in study.figures] == ["sweep-df", "sweep-iterations"]
    figure = curves.against_option(replicates, study, "iterations")
    axes = next(each for each in figure.axes if "df = 9" in each.get_title())
    np.testing.assert_allclose(axes.lines[0].get_xydata(), [[0, means[1]], [4, means[0]]])
    assert axes.lines[-1].get_ydata()[0] == pytest.approx(means[2])
    by_model = curves.against_option(replicates, study, "df").axes[0]
    assert list(by_model.get_xticks()) == [5, 9]
    assert [len(line.get_xdata()) for line in by_model.lines] == [2] * 3

    again = replay(tmp_path / "small", 1, "two[df=9]", None, "paper[iterations=0]")
    assert again.record == again.stored


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("estimators.paper.sweep", "{splines: 4}", "sweep.splines: .*list of distinct values"),
        ("estimators.paper.sweep", "{splines: [4, 4]}", "non-unique"),
        ("estimators.paper.sweep", "{splines: [4, '4']}", "both written as"),
        ("estimators.paper.sweep", "{spline: [4]}", r"paper\[spline=4\]: .*no option 'spline'"),
        ("estimators.paper.sweep", "{grid: [few, many]}", "'many' is not among"),
        ("models.two.sweep", "{df: [5, 2]}", r"models.two\[df=2\].df"),
        ("models.two.sweep", "{ar1: [0.5, 1.5]}", r"two\[ar1=1.5\]: .*not causal"),
        ("models.two.sweep", "{dof: [5]}", "'dof' was unexpected"),
        ("studies.small.outputs", "[sweep]", "sweep needs a model or an estimator with"),
        ("studies.small.outputs", "[paired]", "paired needs two estimators"),
        ("studies.small.outputs", "[rates]", "rates needs two sizes"),
        ("studies.small.baseline", "other", "baseline: 'other' is not among paper"),
    ],
)
def test_a_wrong_sweep_is_refused_by_key(plan, key, text, message):
    with pytest.raises(InputError, match=message):
        plan({key: text})
