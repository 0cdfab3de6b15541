"""Estimators and models that are the user's own functions."""

import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from hdspectra import InputError, Law, simulate
from hdspectra.law.table import ESTIMATORS
from hdspectra.study.design import functions
from hdspectra.study.design.config import load
from hdspectra.study.design.feasibility import check_studies
from hdspectra.study.design.plan import cell_folder, plan_studies
from hdspectra.study.generate.trial import Trial
from hdspectra.study.outputs.figures import write_figures
from hdspectra.study.outputs.render import write_tables
from hdspectra.study.run.replay import replay
from hdspectra.study.run.replicates import run_replicates

ROOT = Path(__file__).parents[3]
EXAMPLES = {
    path.stem: f"{{function: '{path}:fit'}}"
    for path in sorted(ROOT.glob("workflow/examples/*.py"))
    if "def fit(" in path.read_text()
}
ALL_ESTIMATORS = EXAMPLES | {method: f"{{method: {method}}}" for method in ESTIMATORS}
LINKED = f"{{function: '{ROOT}/workflow/examples/linked_ar.py:draw', options: {{memory: 0.4}}}}"
MINE = {"estimators.paper": "{function: 'own/mine.py:fit'}"}
OWN = {"models.two": "{function: 'own/mine.py:draw'}"}


@pytest.fixture(autouse=True)
def working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def write(text, name="own/mine.py"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(f"import numpy as np\nfrom hdspectra import Law\n{text}\n")
    functions._read_all.cache_clear()
    functions._load_module.cache_clear()


@pytest.mark.parametrize("name", ALL_ESTIMATORS)
def test_the_contract_of_an_estimator(plan, name):
    """It repeats, leaves the panel alone, follows the units, and finds white noise's level."""
    assert len(EXAMPLES) == 3
    trial = Trial(plan({"estimators.paper": ALL_ESTIMATORS[name]}).cells[0], 0)
    x = simulate(Law(variance=4), n=240, p=12, seed=0)
    before, law = x.copy(), trial.fit(x).law
    np.testing.assert_array_equal(x, before)
    assert law == trial.fit(x).law
    assert law.marginal("variance").mean == pytest.approx(4, rel=0.1)
    assert trial.fit(16 * x).law.marginal("variance").mean == pytest.approx(
        256 * law.marginal("variance").mean, rel=1e-3
    )
    wide = simulate(Law(variance=4), n=40, p=60, seed=0)
    assert trial.fit(wide).law.weight.sum() == pytest.approx(1)


def test_the_example_model_has_its_law_and_component_fits_find_it(plan):
    sizes = {"studies.small.sizes": "[[6, 20000]]"}
    cell = plan({"models.two": LINKED, "estimators.paper": EXAMPLES["component_ar"], **sizes})
    trial = Trial(cell.cells[0], 0)
    fitted = trial.fit().law
    for name in ("ar1", "variance"):
        assert fitted.marginal(name).wasserstein_distance(trial.truth.marginal(name)) < 0.04


def test_own_functions_get_the_same_samples_tables_figures_and_replay(run, tmp_path, monkeypatch):
    write(
        "def draw(p, n, rng): return rng.normal(size=(n, p)) + np.random.rand(), Law(variance=1)\n"
        "def fit(x, order, scale):\n"
        "    print(order); first = x[0, 0]; x[:] = 0\n"
        "    return Law(variance=[first**2, scale * np.random.rand()])"
    )
    study, table = run(
        {
            **OWN,
            "estimators.mine": "{function: 'own/mine.py:fit', options: {scale: 0.001}}",
            "grids.few": "[{variance: [0.5, 1, 2]}]",
            "studies.small.estimators": "[paper, mine]",
            "studies.small.outputs": "[distances, fits, coverage, band-widths, bands]",
        },
        tmp_path / "results",
    )
    assert set(table["status"]) == {"ok"}
    assert table.groupby("replicate")["seed"].nunique().max() == 1
    values = np.array([v.split() for v in table.query("estimator == 'mine'")["values"]], float)
    assert values[2].max() == pytest.approx(Trial(study.cells[0], 2).x[0, 0] ** 2)
    assert len(set(values.min(axis=1))) == 4
    write_tables(study, "results/small/replicates.csv")
    write_figures(study, "results/small/replicates.csv")
    assert pd.read_csv("results/small/distances.csv")["l2"].notna().tolist() == [True, True]
    assert Path("results/small/bands-two-variance.png").exists()

    monkeypatch.chdir(ROOT)
    again = replay(tmp_path / "results/small", 2, None, None, "mine")
    assert again.record == again.stored
    assert again.panel().shape == (48, 12)


@pytest.mark.parametrize(
    ("changes", "body", "status", "cause"),
    [
        (MINE, "1 / 0", "failed", "ZeroDivisionError"),
        (MINE, "raise SystemExit(0)", "failed", "SystemExit"),
        (MINE, "return x.var(axis=0)", "failed", "must return a Law, not ndarray"),
        (MINE, "return Law(variance=np.nan)", "failed", "finite numbers"),
        (
            MINE,
            "warn(h.ConvergenceWarning('slow')); return Law(variance=1)",
            "not converged",
            "slow",
        ),
        (MINE, "return h.estimate(x, order, 'stieltjes')", "ok", ""),
        (OWN, "return np.ones((48, 12))", "failed", "the panel and its Law"),
        (OWN, "return np.ones((12, 48)), Law(variance=1)", "failed", "shape (12, 48), not"),
        (OWN, "return np.full((48, 12), np.inf), Law(variance=1)", "failed", "not finite"),
    ],
)
def test_what_goes_wrong_in_a_function_is_recorded(plan, changes, body, status, cause):
    head = "def fit(x, order)" if changes is MINE else "def draw(p, n, rng)"
    write(f"import hdspectra as h\nfrom warnings import warn\n{head}: {body}")
    [record] = run_replicates(plan({"estimators.paper.grid": "null", **changes}).cells[0], [0])
    assert record["status"] == status
    assert cause in record["cause"]


@pytest.mark.parametrize(
    ("text", "changes", "message"),
    [
        ("def fit(x, order:", MINE, "cannot read own/mine.py: .*line 3"),
        ("import absent", MINE, r"cannot load own/mine.py: .*'absent' \(mine.py, line 3\)"),
        ("def other(): ...", MINE, "estimators.paper: own/mine.py has no function 'fit'"),
        ("def fit(x): ...", MINE, r"cannot be called with \(x, order\)"),
        ("def fit(x, order): ...", MINE | {"estimators.paper.options": "{a: 1}"}, "argument 'a'"),
        ("def fit(x, order): ...", MINE | {"studies.small.kind": "selection"}, "built-in method"),
        ("def draw(p, n, rng): 1 / 0", OWN, r"a trial draw .*ZeroDivisionError.*line 3"),
        ("", {"models.two": LINKED, "studies.small.outputs": "[bands]"}, "two is random"),
    ],
)
def test_a_function_that_cannot_work_stops_the_run_before_any_job(plan, text, changes, message):
    write(text)
    with pytest.raises(InputError, match=message):
        plan(changes)


@pytest.mark.parametrize(
    ("reference", "helper"), [("own/mine.py:fit", "helper"), ("own.mine:fit", ".helper")]
)
def test_an_edit_moves_the_cells_of_that_function_and_no_others(plan, reference, helper):
    def folders():
        study = plan(
            {
                "estimators.mine": f"{{function: '{reference}'}}",
                "estimators.other": EXAMPLES["sample_eigenvalues"],
                "studies.small.estimators": "[paper, mine, other]",
            }
        )
        return np.array([cell_folder(cell) for cell in study.cells])

    source = f"from {helper} import LEVEL\ndef fit(x, order): return Law(variance=LEVEL)"
    write("LEVEL = 1", "own/helper.py")
    write(source)
    before = folders()
    write(f"# A remark.\n{source}")
    assert (folders() == before).all()
    write(f"{source}\nEXTRA = 1")
    assert (folders() != before).tolist() == [False, True, False]
    write(source)
    write("LEVEL = 2", "own/helper.py")
    assert (folders() != before).tolist() == [False, True, False]


def test_two_helpers_of_one_name_are_not_confused():
    for folder in ("a", "b"):
        write(f"NAME = {folder!r}", f"{folder}/helper.py")
        write("from helper import NAME\ndef fit(): return NAME", f"{folder}/mine.py")
    assert functions.load_function("a/mine.py:fit")() == "a"
    with pytest.raises(InputError, match="has the same name"):
        functions.load_function("b/mine.py:fit")


def test_the_files_in_the_manual_run_as_written():
    page = (ROOT / "docs/own-methods.md").read_text()
    files = re.findall(r"as\s`([\w/.]+)`:\n\n```\w+\n(.*?)```", page, re.S)
    assert len(files) == 3
    for name, text in files:
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    shutil.copytree(ROOT / "workflow/examples", "workflow/examples")
    config = Path("config/mine.yaml")
    studies = plan_studies(
        load(yaml.safe_load(config.read_text()), [config], ROOT / "workflow/schemas")
    )
    check_studies(studies.values())
    [study] = studies.values()
    own = [cell for cell in study.cells if "function" in cell.estimator_spec]
    assert {run_replicates(cell, [0])[0]["status"] for cell in own} == {"ok"}
