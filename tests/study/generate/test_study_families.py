import json
from pathlib import Path

import pytest

from hdspectra.errors import InputError
from hdspectra.study.design import functions
from hdspectra.study.generate.trial import nominal_law
from hdspectra.study.run.replay import replay

SOURCE = """
import numpy as np
import hdspectra

def h(theta, slope):
    return np.exp(2 * slope * np.cos(theta))

def f(lag, slope):
    return slope**lag

def long(theta, slope):
    return np.abs(2 * np.sin(theta / 2)) ** (-0.8 * slope)

def odd(theta, slope):
    return np.exp(slope * np.sin(theta))

family = hdspectra.Family(spectrum=h, parameters={"slope": (-1, 1)})

def fit(x, order):
    return hdspectra.Law(family=order, slope=0.5, variance=1)

def peak(law, truth):
    return law.spectra(0.0).max() / truth.spectra(0.0).max()
"""
MINE = {
    "families": "{mine: {function: 'mine.py:h', parameters: {slope: [-1, 1]}}}",
    "models.two": "{family: mine, marginals: {slope: [-0.5, 0.5], variance: 1}}",
    "grids.few": "[{slope: [-0.5, 0, 0.5], variance: [1, 2]}]",
    "studies.small.replicates": "1",
}
LONG = MINE | {"families.mine.function": "mine.py:long"}


@pytest.fixture(autouse=True)
def _own_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(SOURCE)


@pytest.mark.parametrize("family", ["{function: 'mine.py:family'}", None])
def test_a_family_is_drawn_fitted_stored_and_replayed(run, tmp_path, family):
    changes = MINE | {"studies.small.sizes": "[[40, 400]]"}
    _, table = run(changes | ({"families.mine": family} if family else {}))
    assert list(table["parameter"]) == ["slope", "variance"]
    assert table["true_order"].all()
    assert table["wasserstein"].max() < 0.1
    stored = json.loads((tmp_path / "small/laws.jsonl").read_text())
    assert set(stored["families"].values()) == {"h" if family else "mine"}
    again = replay(tmp_path / "small", 0, None, None, None)
    assert again.record == again.stored


def test_the_coefficients_of_ar1_give_its_spectra(plan):
    restated = {
        "families.mine": "{function: 'mine.py:f', gives: coefficients, "
        "parameters: {slope: [-0.9, 0.9]}}"
    }
    study = plan(MINE | restated)
    assert nominal_law(study.cells[0]).spectra(0.0).ravel() == pytest.approx([1 / 1.5**2, 4])


def test_own_estimators_and_metrics_get_the_family(run):
    own = {
        "estimators.paper": "{function: 'mine.py:fit'}",
        "metrics": "{peak: {function: 'mine.py:peak'}}",
        "studies.small.metrics": "[peak]",
    }
    _, table = run(MINE | own)
    assert table["wasserstein"].tolist() == pytest.approx([0.5, 0])
    assert table["peak"].tolist() == pytest.approx([1, 1])


def test_a_command_writes_a_law_of_the_family(run):
    command = "{command: 'printf \"slope,variance\\n0.5,1\\n\" > {law}'}"
    _, table = run(MINE | {"estimators.paper": command})
    assert table["wasserstein"].tolist() == pytest.approx([0.5, 0])


def test_an_order_is_compared_with_a_family_in_the_variance_alone(run):
    _, table = run(MINE | {"estimators.paper": "{method: stieltjes, order: [0, 0]}"})
    assert list(table["parameter"]) == ["variance"]
    assert not table["true_order"].any()


def test_an_edit_of_the_function_or_its_bounds_outdates_the_cells(plan):
    first = plan(MINE).cells[0].version
    assert plan(MINE | {"families.mine.parameters": "{slope: [-2, 2]}"}).cells[0].version != first
    Path("mine.py").write_text(SOURCE.replace("2 * slope", "3 * slope"))
    functions._read_all.cache_clear()
    assert plan(MINE).cells[0].version != first


def test_parameters_and_families_can_be_swept(plan):
    changes = {
        "families": "{four: {seasonal_ar: 4}, six: {seasonal_ar: 6}}",
        "models.two": "{marginals: {seasonal: 0, variance: 1}, "
        "sweep: {family: [four, six], seasonal: [0.2, 0.4]}}",
        "grids.few": "[{seasonal: [0, 0.5], variance: [1]}]",
    }
    models = [cell.model_spec for cell in plan(changes).cells]
    found = [(each["family"]["seasonal_ar"], each["marginals"]["seasonal"]) for each in models]
    assert found == [(4, 0.2), (4, 0.4), (6, 0.2), (6, 0.4)]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("kind", "changes"), [("density", MINE), ("robustness", LONG), ("verdict", LONG)]
)
def test_other_kinds_take_a_family(run, kind, changes):
    _, table = run(changes | {"studies.small.kind": kind, "studies.small.sizes": "[[12, 120]]"})
    assert set(table["status"]) == {"ok"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"models.two.family": "other"}, "models.two.family: 'other' is not among mine"),
        ({"families.mine.function": "mine.py:odd"}, "families.mine: .* not even"),
        ({"families.mine": "{function: 'mine.py:h'}"}, "families.mine: .* needs parameters"),
        ({"families.mine.parameters": "{slope: [0, 1]}"}, "models.two: slope must lie from 0"),
        ({"families.mine": "{seasonal_ar: 4}"}, "models.two: the parameters must be seasonal"),
        ({"studies.small.kind": "selection"}, "selection is among ARMA orders"),
        (LONG | {"studies.small.kind": "density"}, r"judges H\(0\)"),
        ({"estimators.paper": "{command: 'echo {ar_order} > {law}'}"}, "asks for an order"),
    ],
)
def test_what_cannot_work_is_refused_by_its_key(plan, changes, message):
    with pytest.raises(InputError, match=message):
        plan(MINE | changes)
