from pathlib import Path

import pytest

from hdspectra import InputError
from hdspectra.study.design.cell import axis_values
from hdspectra.study.design.config import from_command_line, load, read_yaml
from hdspectra.study.design.feasibility import check_studies
from hdspectra.study.design.plan import plan_studies

ROOT = Path(__file__).parents[3]
WITHOUT_SIMULATIONS = ("definitions", "real-panels", "stocks")
CONFIGS = [p for p in sorted(ROOT.glob("config/**/*.yaml")) if p.stem not in WITHOUT_SIMULATIONS]
DEFAULT = ROOT / "config/config.yaml"


def read(*paths, **overrides):
    layers = [read_yaml(path.read_bytes(), path) for path in paths]
    return load([*layers, from_command_line(overrides)], paths, ROOT / "workflow/schemas")


def shipped(*paths, **overrides):
    return plan_studies(read(*paths, **overrides))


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
        ("studies.small.sizes", "[[100000, 400000]]", "studies.small.sizes: .*cells"),
        ("studies.small.sizes", "[[100000, 40]]", "studies.small.sizes: .*memory"),
        ("studies.small.sizes", "[[10000, 20000]]", "studies.small.sizes: .*memory"),
        ("studies.small.replicates", "1000000000", "studies.small has .* replicates"),
        ("estimators.paper", "{method: logdet, order: [500, 0]}", "paper.order has 500 AR and"),
        ("estimators.paper.sweep", "{order: [[1, 0], [9, 99]]}", r"99\]\].order has 108"),
        ("estimators.paper.options", "{splines: 100000}", "estimators.paper: .*windows"),
        ("grids.few", "[{variance: {from: 1, to: 2, step: 1.0e-9}}]", "grids.few has .*atoms"),
        ("grids.few", "[{variance: {from: 1, to: .inf, step: 1}}]", "grids.few"),
        ("grids.few", "[{variance: {from: 2, to: 1, step: 1}}]", "grids.few: an axis has no"),
        ("splines", "[4]", "splines: no study of this config"),
        ("studies.small.splines", "[4]", "studies.small: splines goes with"),
        ("sizes", "[12, 48]", "sizes.*a size is"),
        ("models", "[]", "models: "),
        ("studies.small.outputs", "[consistency]", "'consistency' is not among .*rates"),
        ("studies.small.outputs", "[band]", "studies.small.outputs: 'band'"),
        ("studies.small.outputs", "[published]", "studies.small.outputs: published needs"),
        ("studies.small.kind", "other", "studies.small.kind"),
        ("studies.small.settings", "{lags: 3}", "studies.small.settings"),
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
    with pytest.raises(InputError, match=f'(?s){where} is not valid.*duplicate key "a".*line'):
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
    studies = shipped(DEFAULT)
    case1, case2 = studies["case1"], studies["case2"]
    assert (len(case1.cells), case1.replicates) == (25, 20)
    assert (len(case2.cells), case2.replicates) == (8, 100)
    for cell in case1.cells + case2.cells:
        for name, spec in cell.model_spec["marginals"].items():
            values = spec["values"] if isinstance(spec, dict) else spec
            values = values if isinstance(values, list) else [values]
            assert set(values) <= set(cell.grid[name])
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
    assert (before.folder != after.folder) == recomputed


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"models.two.sweep": str({k: list(range(10)) for k in "abcdef"})},
            "two.sweep: .*1,000,000",
        ),
        ({"batch_size": "1", "replicates": "1000000"}, "studies.small: .*1,000,000 batches"),
        (
            {
                "models.two.sweep": str({"df": list(range(3, 1003))}),
                "estimators.paper.sweep": str({"iterations": list(range(1000))}),
            },
            "studies.small: .*1,000,000 batches",
        ),
        (
            {
                "estimators.paper.grid": "null",
                "models.two.marginals": str(
                    {k: [0.001] * 100 for k in ("ar1", "ar2", "ma1", "variance")}
                ),
            },
            "models.two: the product of its marginals has 100,000,000",
        ),
        (
            {
                "studies.small.kind": "density",
                "studies.small.settings": "{frequencies: 1000000000}",
            },
            "studies.small: settings.frequencies has",
        ),
        (
            {
                "estimators.paper": "{method: logdet}",
                "studies.small.kind": "selection",
                "studies.small.settings": "{bootstrap_samples: 1000000000}",
            },
            "studies.small: settings.bootstrap_samples has",
        ),
    ],
)
def test_too_much_is_counted_and_refused_before_it_is_expanded(plan, changes, message):
    with pytest.raises(InputError, match=message):
        plan(changes)


def test_too_many_batches_pass_with_the_larger_batch_size_that_the_message_asks_for(plan):
    with pytest.raises(InputError, match="raise its batch_size"):
        plan({"batch_size": "1", "replicates": "200000"})
    assert len(plan({"batch_size": "1000", "replicates": "200000"}).batches) == 200


DOUBLING = "".join(f"  g{k + 1}: &g{k + 1} [*g{k}, *g{k}]\n" for k in range(60))


@pytest.mark.parametrize(
    "text",
    [
        "models: &all {again: *all}",
        "models: &all {<<: *all}",
        "grids: {g: &g [*g, *g, *g]}",
        f"grids:\n  g0: &g0 [1]\n{DOUBLING}",
        "grids: " + "[" * 600,
        "grids: [1, 2]",
        "#" * 2_000_000,
    ],
    ids=["self", "merged", "list", "doubling", "deep", "no-names", "long"],
)
def test_an_included_file_that_never_ends_or_is_no_config_is_refused(tmp_path, text):
    (tmp_path / "included.yaml").write_text(text)
    (tmp_path / "mine.yaml").write_text("{seed: 1, include: [included.yaml]}")
    with pytest.raises(InputError, match=r"include: included\.yaml"):
        read(tmp_path / "mine.yaml")


def test_values_are_read_as_they_are_meant():
    text = "{tol: 1e-3, lags: 010, a: &a true, b: no, c: 'no', d: '1e-3', e: 2012-05-08, f: *a}"
    values = list(read_yaml(text, "it").values())
    assert values == [0.001, 10, True, False, "no", "1e-3", "2012-05-08", True]
    assert values[2] is values[-1] is True
    given = {"sizes": [["150", "600"]], "models": ["case1.5"], "flag": "false", "file": "a b: c"}
    assert from_command_line(given) == given | {"sizes": [[150, 600]], "flag": False}
    with pytest.raises(InputError, match="duplicate key"):
        read_yaml("a: &a {x: 1}\nb: {<<: *a, y: 1, y: 2}", "it")


def test_a_later_file_replaces_a_definition_and_amends_a_study(tmp_path):
    (tmp_path / "a.yaml").write_text(
        "{seed: 1, models: {m: {marginals: {ar1: 0.5, variance: 1}}}, estimators: {e: {method: "
        "logdet}}, studies: {s: {models: [m], sizes: [[9, 40]], estimators: [e], replicates: 9}}}"
    )
    (tmp_path / "b.yaml").write_text(
        "{models: {m: {marginals: {ma1: 0.5, variance: 1}}}, studies: {s: {replicates: 2}}}"
    )
    study = shipped(tmp_path / "a.yaml", tmp_path / "b.yaml")["s"]
    assert (study.parameters("m"), study.replicates) == (["ma1", "variance"], 2)


def places(study):
    return [(cell.model, cell.p, cell.estimator) for cell in study.cells]


def test_overrides_keep_each_model_under_our_reading_of_the_paper():
    given = {"sizes": [["150", "600"]], "splines": ["4", "6"], "replicates": 4}
    studies = shipped(DEFAULT, models=["case1.5"], **given)
    assert list(studies) == ["case1", "case1-both"]
    assert places(studies["case1"]) == [("case1.5", 150, f"interior{k}") for k in (4, 6)]
    six = studies["case1"].cells[1]
    assert six.estimator_spec["options"] == {
        "splines": 6,
        "spline_kind": "interior",
        "product": False,
    }
    assert studies["case1"].label("interior6") == "Stieltjes, 6 interior splines"
    assert studies["case1"].replicates == 4
    assert places(shipped(DEFAULT, models="case2.2", splines=5, sizes=[[9, 40]])["case2"]) == [
        ("case2.2", 9, "interior5-product")
    ]


def test_a_cell_that_is_asked_for_is_not_skipped_and_one_of_the_paper_keeps_its_batches():
    small = {"models": ["case1.1"], "sizes": [[400, 1600]]}
    assert places(shipped(DEFAULT, splines=[12], **small)["case1"]) == [
        ("case1.1", 400, "interior12")
    ]
    assert shipped(DEFAULT, **small)["case1"].cells == shipped(DEFAULT)["case1"].cells[:2]


def test_a_skip_that_matches_nothing_gives_a_warning(plan):
    with pytest.warns(UserWarning, match=r"studies.small.skip: the study has no size \[1000, 48\]"):
        assert plan({"studies.small.skip": "[{size: [1000, 48]}]"}).cells


def test_a_login_node_plans_what_it_could_not_compute(plan, monkeypatch):
    monkeypatch.setattr("hdspectra.base.memory.container_gb", lambda: 4.3)
    assert plan({"studies.small.sizes": "[[4000, 16000]]"}).cells


@pytest.mark.parametrize("exponent", [-12, -1, 12])
def test_an_axis_holds_exactly_the_typed_values_in_any_units(exponent):
    first, step, *others = (float(f"{each}e{exponent}") for each in (1.5, 1, 2.5, 3.5))
    assert axis_values({"from": first, "to": others[-1], "step": step}) == [first, *others]
