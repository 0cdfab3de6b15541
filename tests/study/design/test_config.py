from pathlib import Path

import pytest
import yaml

from hdspectra import InputError
from hdspectra.study.design.config import load
from hdspectra.study.design.feasibility import check_studies
from hdspectra.study.design.plan import cell_folder, plan_studies

ROOT = Path(__file__).parents[3]
WITHOUT_SIMULATIONS = {ROOT / f"config/{name}.yaml" for name in ("definitions", "real", "stocks")}
CONFIGS = sorted(set((ROOT / "config").glob("*.yaml")) - WITHOUT_SIMULATIONS)


def shipped(path):
    return plan_studies(load(yaml.safe_load(path.read_text()), [path], ROOT / "workflow/schemas"))


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("sede", "1", "'sede' was unexpected"),
        ("name", "reference", "name: "),
        ("name", "../elsewhere", "name: "),
        ("include", "[absent.yaml]", "include: absent.yaml"),
        ("studies.small.replicate", "3", "studies.small: .*'replicate' was unexpected"),
        ("studies.small.replicates", "4.0", "studies.small.replicates: 4.0 is not of type"),
        ("studies.small.models", "[three]", "studies.small.models: 'three' is not among two"),
        ("studies.small.sizes", "[[12]]", "studies.small.sizes.0: "),
        ("studies.small.sizes", "[[12, 10]]", "studies.small.sizes: n must be at least"),
        ("studies.small.sizes", "[[100000, 400000]]", "studies.small.sizes: .*memory"),
        ("studies.small.outputs", "[band]", "studies.small.outputs: 'band'"),
        ("studies.small.outputs", "[published]", "studies.small: published needs"),
        ("studies.small.kind", "other", "studies.small.kind"),
        ("studies.small.settings", "{lags: 3}", "studies.small.settings"),
        ("studies.small.skip", "[{size: [1000, 48]}]", "studies.small.skip"),
        ("studies.small.skip", "[{model: two}]", "studies.small.skip: nothing is left"),
        ("models.two.complex", "'False'", "models.two.complex: 'False' is not of type"),
        (
            "models.two.innovations",
            "{distribution: cauchy}",
            "two: innovations must have one finite",
        ),
        ("models.two.innovations", "{distribution: gamma}", "two: innovations: gamma takes a"),
        ("models.two.df", "2", "models.two.df"),
        ("models.two.atoms", "[{variance: 1}]", "models.two: .*not both"),
        ("models.two.marginals.ar1", "1.0", "models.two: .*not causal"),
        ("models.two.marginals.variance", "[0, 1]", "models.two: variance must be positive"),
        ("models.two.marginals.ar1", "{values: [0, 0.5], weights: [0.5, 0.6]}", "ar1: weight must"),
        ("models.two.marginals.ar1", "{distribution: unifrom}", "ar1: scipy.stats has no"),
        ("models.two.marginals.ar1", "{distribution: beta, a: 2}", "ar1: beta takes a, b"),
        ("models.two.marginals.ar1", "{distribution: norm, scale: -1}", "ar1: norm is not defined"),
        ("models.two.jitter", "{ar1: 0.6}", "models.two: jitter: .*not causal"),
        ("models.two.jitter", "{ma1: 0.1}", "models.two: .*no parameter 'ma1'"),
        ("models.two", "{marginals: {ar1: 0.5, variance: [1, 2]}, noncommuting: 1}", "commutes"),
        ("estimators.paper.option", "{}", "'option' was unexpected.*the keys are .*options"),
        ("estimators.paper.method", "stieltjez", "estimators.paper.method"),
        ("estimators.paper.options", "{spline: 4}", "estimators.paper: .*no option 'spline'"),
        ("estimators.paper.options", "{product: 'False'}", "estimators.paper: .*product"),
        ("estimators.paper.options", "{splines: 0}", "estimators.paper: .*splines"),
        ("estimators.paper", "{method: stieltjes, order: auto}", "estimators.paper: .*an order"),
        ("estimators.paper", "{label: Mine}", "estimators.paper: .*a method or a function"),
        ("estimators.paper.function", "a.py:fit", "estimators.paper: .*no method or grid"),
        ("estimators.paper", "{function: a.py}", "paper.function: .*file.py:name"),
        ("estimators.paper", "{function: 'a.py:fit'}", "paper.function: there is no file a.py"),
        ("estimators.paper", "{function: 'absent.a:fit'}", "there is no module absent.a"),
        ("models.two.function", "a.py:draw", "models.two: .*'marginals' was unexpected"),
        ("estimators.paper.order", "auto", "estimators.paper: a grid cannot go with"),
        ("estimators.paper.order", "[2, 0]", "grids.few: no grid over ar1, ar2, variance"),
        ("grids.few", "[{ar1: [1, 2], variance: [1]}]", "estimators.paper: grid has no point"),
    ],
)
def test_a_wrong_config_is_refused_by_key(plan, key, text, message):
    with pytest.raises(InputError, match=message):
        plan({key: text})


@pytest.mark.parametrize("where", ["mine.yaml", "included.yaml"])
def test_a_name_given_twice_is_refused(tmp_path, where):
    twice = "models:\n  a: {marginals: {variance: 1}}\n  a: {marginals: {variance: 2}}\n"
    (tmp_path / "mine.yaml").write_text("seed: 1\ninclude: [included.yaml]\n")
    with (tmp_path / where).open("a") as file:
        file.write(twice)
    with pytest.raises(InputError, match=f"models.a: given twice in .*{where}, on lines"):
        shipped(tmp_path / "mine.yaml")


def test_two_includes_that_disagree_give_a_warning(tmp_path):
    (tmp_path / "other.yaml").write_text("models: {case1.1: {marginals: {variance: 1}}}")
    (tmp_path / "mine.yaml").write_text("{seed: 1, include: [definitions.yaml, other.yaml]}")
    with pytest.warns(UserWarning, match="models.case1.1: .* that of other.yaml is used"):
        shipped(tmp_path / "mine.yaml")


def test_a_truth_beyond_the_grid_is_reported_before_the_run_and_with_each_fit(plan, run):
    beyond = {"models.two.marginals.variance": "[1, 3]"}
    message = r"50% of the true law of variance lies outside the grid's range \[1, 2\]"
    with pytest.warns(UserWarning, match=f"model two under estimator paper: {message}"):
        plan(beyond)
    assert run(beyond)[1]["notes"].str.contains(message).all()


def test_a_selection_study_refuses_a_grid(plan):
    with pytest.raises(InputError, match="takes no grid"):
        plan({"studies.small.kind": "selection", "studies.small.outputs": "[confusion]"})


def test_a_density_study_refuses_a_model_whose_density_it_does_not_know(plan):
    with pytest.raises(InputError, match="needs the true density"):
        plan(
            {
                "studies.small.kind": "density",
                "studies.small.outputs": "[errors]",
                "models.two.factors": "[100]",
            }
        )


@pytest.mark.filterwarnings("error:.*outside the grid")
@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
def test_shipped_configs_are_possible(path):
    studies = shipped(path)
    assert studies
    check_studies(studies.values())


def test_the_default_config_is_the_papers_design():
    studies = shipped(ROOT / "config/paper.yaml")
    case1, case2 = studies["case1"], studies["case2"]
    assert (len(case1.cells), case1.replicates) == (25, 20)
    assert (len(case2.cells), case2.replicates) == (8, 100)
    for cell in case1.cells + case2.cells:
        for name, spec in cell.model_spec["marginals"].items():
            values = spec["values"] if isinstance(spec, dict) else spec
            values = values if isinstance(values, list) else [values]
            assert set(values) <= set(cell.estimator_spec["grid"][name])
    papers = {name for study in (case1, case2) for _, _, name in study.batches}
    for name in ("case1-both", "case2-both"):
        for cell, _, batch in studies[name].batches:
            assert (batch in papers) == (cell.estimator_spec["method"] == "stieltjes")


@pytest.mark.parametrize(
    ("key", "text", "recomputed"),
    [
        ("seed", "4", True),
        ("models.two.df", "6", True),
        ("estimators.paper.options.splines", "8", True),
        ("grids.few", "[{ar1: [-0.5, 0.5], variance: [1, 2]}]", True),
        ("grids.few", "[{variance: [1]}, {ar1: [-0.5, 0, 0.5], variance: [1, 2]}]", False),
        ("models.two.label", "Two", False),
        ("estimators.paper.label", "Theirs", False),
        ("studies.small.outputs", "[bands]", False),
        ("replicates", "9", False),
    ],
)
def test_batches_are_filed_under_what_decides_their_numbers(plan, key, text, recomputed):
    before, after = plan().cells[0], plan({key: text}).cells[0]
    assert (cell_folder(before) != cell_folder(after)) == recomputed
