"""Estimators and models that are the user's own functions."""

import importlib.metadata
import json
import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from hdspectra import InputError, Law, simulate
from hdspectra.estimators import ESTIMATORS
from hdspectra.study.__main__ import logged
from hdspectra.study.design import functions
from hdspectra.study.design.config import load
from hdspectra.study.design.feasibility import check_studies
from hdspectra.study.design.plan import plan_studies
from hdspectra.study.generate.isolation import MachineError
from hdspectra.study.generate.trial import Trial
from hdspectra.study.outputs.render import write_figures, write_tables
from hdspectra.study.run.record import failure_warnings
from hdspectra.study.run.replay import replay
from hdspectra.study.run.replicates import run_replicates
from tests.study.conftest import files_of, has_ended

ROOT = Path(__file__).parents[3]
EXAMPLES = {
    path.stem: f"{{function: '{path}:fit'}}"
    for path in sorted(ROOT.glob("workflow/examples/*.py"))
    # The plain estimates are of spectral densities, and not of laws.
    if "def fit(" in path.read_text() and path.stem != "plain_estimates"
}
ALL_ESTIMATORS = EXAMPLES | {method: f"{{method: {method}}}" for method in ESTIMATORS}
LINKED = f"{{function: '{ROOT}/workflow/examples/linked_ar.py:draw', options: {{memory: 0.4}}}}"
MINE = {"estimators.paper": "{function: 'own/mine.py:fit'}"}
OWN = {"models.two": "{function: 'own/mine.py:draw'}"}
OWN_GENERATOR = """SHARED = np.random.default_rng(0)
def draw(p, n, rng): return {}.normal(size=(n, p)), Law(variance=1)"""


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
    functions.load_module.cache_clear()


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
    write_tables(*files_of("results"))
    write_figures(*files_of("results"))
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
        (MINE, "return Law(variance=1), (0, 1)", "failed", "intervals need the columns"),
        (MINE, "return Law(variance=1), {'ar1': {'mean': (0, 1)}}", "failed", "the law lacks"),
        (MINE, "return Law(variance=1), {'variance': {'sd': (0, 1)}}", "failed", "neither"),
        (
            MINE,
            "return Law(variance=1), {'variance': {'std': (1, 0)}}",
            "failed",
            "lower end first",
        ),
        (MINE, "return h.estimate(x, order, 'stieltjes')", "ok", ""),
        (OWN, "return np.ones((48, 12))", "failed", "the panel and its Law"),
        (OWN, "return np.ones((12, 48)), Law(variance=1)", "failed", "shape (12, 48), not"),
        (OWN, "return np.full((48, 12), np.inf), Law(variance=1)", "failed", "not finite"),
    ],
)
def test_what_goes_wrong_in_a_function_is_recorded(configure, changes, body, status, cause):
    head = "def fit(x, order)" if changes is MINE else "def draw(p, n, rng)"
    write(f"import hdspectra as h\nfrom warnings import warn\n{head}: {body}")
    [cell] = plan_studies(configure({"estimators.paper.grid": "null", **changes}))["small"].cells
    [record] = run_replicates(cell, [0])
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
        (OWN_GENERATOR.format("np.random.default_rng(0)"), OWN, "the same panel from two seeds"),
        (OWN_GENERATOR.format("SHARED"), OWN, "two panels from one seed; take all .* from .* rng"),
        (OWN_GENERATOR.format("1e-9 * SHARED"), OWN, "two panels from one seed"),
        ("", {"models.two": LINKED, "studies.small.outputs": "[bands]"}, "two is random"),
    ],
)
def test_a_function_that_cannot_work_stops_the_run_before_any_job(plan, text, changes, message):
    write(text)
    with pytest.raises(InputError, match=message):
        plan({"grids.few": "[{variance: [1]}, {ar1: [0], variance: [1]}]", **changes})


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
        return np.array([cell.folder for cell in study.cells])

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
    assert functions.load_function({"function": "a/mine.py:fit"})() == "a"
    with pytest.raises(InputError, match="has the same name"):
        functions.load_function({"function": "b/mine.py:fit"})


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("ctypes.string_at(0)", "the fit was killed by SIGSEGV"),
        ("os._exit(0)", "the fit ended with exit status 0"),
        ("time.sleep(600)", "the fit was stopped at its time_limit of 1 s"),
        ("os.chdir('own')", ""),
    ],
)
def test_a_crash_a_hang_or_a_change_of_folder_harms_no_other_replicate(plan, fault, cause):
    write(
        "import ctypes, os, resource, time\n"
        "def fit(x, order):\n"
        "    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
        "    with open('calls', 'a') as calls: calls.write('.')\n"
        f"    if os.path.getsize('calls') == 2: {fault}\n"
        "    return Law(variance=x.var())"
    )
    cell = plan(MINE | {"estimators.paper.time_limit": "1"}).cells[0]
    with logged("log"):
        records = run_replicates(cell, range(3))
    assert [record["cause"] for record in records] == ["", cause, ""]
    assert records[2]["laws"]["law"]["variance"] == [Trial(cell, 2).x.var()]
    assert Path("calls").read_text() == "..."
    if "SIGSEGV" in cause or "time_limit" in cause:
        assert 'mine.py", line 7 in fit' in Path("log").read_text()


@pytest.mark.parametrize(
    "fault",
    [
        "raise MemoryError",
        "h.estimate(x, max_memory_gb=0.01)",
        "os.kill(os.getpid(), 9)",
        "os.write(os.open('/dev/full', os.O_WRONLY), b'1')",
        "raise RuntimeError('could not save') from OSError(122, 'quota')",
        "import absent",
    ],
)
def test_a_fault_of_the_machine_fails_the_job_so_that_it_is_tried_again(plan, fault):
    write(f"import os, hdspectra as h\ndef fit(x, order): {fault}")
    with pytest.raises(MachineError):
        run_replicates(plan(MINE).cells[0], [0])


def test_what_a_function_leaves_behind_ends_with_its_job(plan):
    write(
        "import os\n"
        "def fit(x, order): os.system('(sleep 600 & echo $! > pid)'); return Law(variance=1)"
    )
    assert run_replicates(plan(MINE).cells[0], [0])[0]["status"] == "ok"
    assert has_ended("pid")


def test_each_call_gets_fresh_options(plan):
    write(
        "def draw(p, n, rng, c): return rng.normal(size=(n, p)), Law(variance=c.pop('start', 9))\n"
        "def fit(x, order, c): return Law(variance=c.pop('start', 9))"
    )
    options = {f"{key}.options": "{c: {start: 0.5}}" for key in (*OWN, *MINE)}
    for record in run_replicates(plan(OWN | MINE | options).cells[0], range(3)):
        assert [law["variance"] for law in record["laws"].values()] == [[0.5], [0.5]]


@pytest.mark.parametrize(
    ("head", "level", "file"),
    [
        ("sys.path.append('lib')\nimport helper", "helper.LEVEL", "lib/helper.py"),
        ("sys.path.append('lib')", "importlib.import_module('hel' + 'per').LEVEL", "lib/helper.py"),
        ("", "np.loadtxt('lib/level.txt')", "lib/level.txt"),
        ("LEVEL = float(open('lib/level.txt').read())", "LEVEL", "lib/level.txt"),
    ],
)
@pytest.mark.parametrize("listed", ["{file}", "lib"])
def test_a_file_that_no_hash_covers_is_refused_until_it_is_listed(plan, head, level, file, listed):
    def prepare(value):
        write(f"LEVEL = {value}", "lib/helper.py")
        Path("lib/level.txt").write_text(value)
        os.utime(file, (0, int(value)))
        write(f"import importlib, sys\n{head}\ndef fit(x, order): return Law(variance={level})")
        sys.modules.pop("helper", None)
        importlib.invalidate_caches()

    prepare("1")
    with pytest.raises(InputError, match=f"uses {file}, .* list it under `files`"):
        run_replicates(plan(MINE).cells[0], [0])
    folders = set()
    for value in "23":
        prepare(value)
        [cell] = plan(MINE | {"estimators.paper.files": f"[{listed.format(file=file)}]"}).cells
        assert run_replicates(cell, [0])[0]["laws"]["law"]["variance"] == [int(value)]
        folders.add(cell.folder)
    assert len(folders) == 2


def test_a_functions_own_scratch_files_and_libraries_need_no_listing(plan):
    write(
        "import os\n"
        "def fit(x, order):\n"
        "    import sklearn.covariance, matplotlib.pyplot\n"
        "    os.system('echo 2 > by-a-program')\n"
        "    os.path.exists('kept.npy') or np.save('kept.npy', 3)\n"
        "    return Law(variance=np.load('kept.npy') * np.loadtxt('by-a-program'))"
    )
    [cell] = plan(MINE).cells
    assert [r["laws"]["law"]["variance"] for r in run_replicates(cell, range(2))] == [[6], [6]]
    assert cell.software["scikit-learn"] == importlib.metadata.version("scikit-learn")


@pytest.mark.parametrize("edited", ["own/mine.R", "own/sourced.R", "table.txt"])
def test_an_edit_of_a_wrapped_script_or_a_listed_file_moves_the_cell(plan, edited):
    write("def fit(x, order): run('Rscript mine.R')")
    for name in ("own/mine.R", "own/sourced.R", "table.txt"):
        Path(name).write_text("source('sourced.R')")
    changes = MINE | {"estimators.paper.files": "[table.txt]"}
    before = plan(changes).cells[0].folder
    Path(edited).write_text("edited")
    assert plan(changes).cells[0].folder != before


def test_plain_limits_get_the_coverage_table(run):
    """The true variances have mean 1.5 and standard deviation 0.5."""
    write(
        "def fit(x, order):\n"
        "    limits = {'mean': (1, 2 if x[0, 0] > 0 else 1.4), 'std': (0.6, 0.9)}\n"
        "    return Law(variance=1), {'variance': limits}"
    )
    study, _ = run(MINE | {"studies.small.outputs": "[coverage]", "replicates": "8"})
    write_tables(*files_of("."))
    row = pd.read_csv("small/coverage.csv").set_index("parameter").loc["variance"]
    share = np.mean([Trial(study.cells[0], k).x[0, 0] > 0 for k in range(8)])
    assert 0 < share < 1
    found = row[["mean_covered", "mean_width", "std_covered", "std_width"]].tolist()
    assert found == pytest.approx([share, 0.4 + 0.6 * share, 0, 0.3])


def test_a_later_metric_sees_the_joint_law_and_its_truth_without_a_new_fit(run, monkeypatch):
    jitter = {"models.two.jitter": "{ar1: 0.2}"}
    study, _ = run(jitter)
    trials = [Trial(study.cells[0], k) for k in range(4)]
    laws = [(trial.fit().law, trial.truth) for trial in trials]
    stored = map(json.loads, Path("small/laws.jsonl").read_text().splitlines())
    assert [(Law(**each["law"]), Law(**each["truth"])) for each in stored] == laws

    monkeypatch.delattr(Trial, "fit")
    joint = "law.weight @ (law.ar[:, 0] * law.variance) - truth.ar.max()"
    added = {"metrics": "{gap: {function: 'own/mine.py:gap'}}", "studies.small.metrics": "[gap]"}
    plans = []
    for factor in (1, 2):
        write(f"def gap(law, truth): return {factor} * ({joint})")
        study, _ = run(jitter | added)
        write_tables(*files_of("."))
        gaps = pd.Series([factor * eval(joint, {"law": a, "truth": b}) for a, b in laws])
        [row] = pd.read_csv("small/metrics.csv").itertuples()
        assert (row.gap, row.gap_se, row.averaged) == pytest.approx((gaps.mean(), gaps.sem(), 4))
        plans.append(study.to_dict())
    assert plans[0] != plans[1]  # Which makes Snakemake apply an edited metric again.


@pytest.mark.parametrize(
    ("value", "cause"), [("1 / 0", "ZeroDivisionError"), ("np.nan", "nan"), ("'3'", "not a finite")]
)
def test_a_metric_without_a_value_is_left_out_and_reported(run, tmp_path, value, cause):
    write(f"calls = []\ndef gap(a, b):\n    calls.append(1)\n    return len(calls) - 1 or {value}")
    added = {"metrics": "{gap: {function: 'own/mine.py:gap'}}", "studies.small.metrics": "[gap]"}
    Path("logs/small").mkdir(parents=True)
    with logged("logs/small/gather.log"):
        _, table = run(added)
    each = table.drop_duplicates("replicate")
    assert each["gap"].dropna().tolist() == [1, 2, 3]
    assert cause in each["notes"].iloc[0]
    [warning] = failure_warnings(tmp_path, ["small"])
    assert "1 fits have no value of the metric gap" in warning


def test_a_metric_cannot_take_the_name_of_a_column(run, configure):
    _, table = run({"estimators.paper": "{method: logdet}", "replicates": "1"})
    metrics = {name: {"function": "math:hypot"} for name in table}
    with pytest.raises(InputError, match="have a column") as refusal:
        configure({"metrics": json.dumps(metrics)})
    assert all(name in str(refusal.value) for name in table)


@pytest.mark.parametrize("name", ["spectra", "mine"])
def test_the_walk_through_in_the_manual_runs_as_written(name):
    page = (ROOT / "docs/study/own-methods.md").read_text()
    for file, text in re.findall(r"as\s`([\w/.]+)`:\n\n```\w+\n(.*?)```", page, re.S):
        Path(file).parent.mkdir(exist_ok=True)
        Path(file).write_text(text)
    shutil.copytree(ROOT / "workflow/examples", "workflow/examples")
    config = Path(f"config/{name}.yaml")
    studies = plan_studies(
        load([yaml.safe_load(config.read_text())], [config], ROOT / "workflow/schemas")
    )
    check_studies(studies.values())
    cells = studies["trial"].cells
    if name == "spectra":
        # Only if the process and the estimator agree on H is the error small in a long panel.
        for cell in cells[-4:-2]:
            assert run_replicates(cell, [0])[0]["rows"][0]["frobenius"] < 0.06
    else:
        [record] = run_replicates(cells[0], [0])
        law, truth = (Law(**record["laws"][key]) for key in ("law", "truth"))
        assert 0 < abs(functions.call_function({"function": "measures.py:gap"}, law, truth)) < 0.5
