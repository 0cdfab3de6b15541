"""One mechanism serves every kind of study."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from hdspectra import Law
from hdspectra.study.kinds import KINDS, selection, verdict
from hdspectra.study.outputs.render import write_figures, write_tables
from hdspectra.study.outputs.summary import means, quantiles
from hdspectra.study.run.replay import replay
from tests.recorded.digest import TOLERANCE_IN_A_RUN
from tests.recorded.runs import figures_in, tables_in
from tests.study.conftest import files_of

SETTINGS = {
    "density": "{frequencies: 4, forecasts: 20, densities: [periodogram basis, least-squares VAR]}",
    "selection": "{orders: [[0, 0]], bootstrap_samples: 2}",
}


@pytest.mark.parametrize("name", KINDS)
def test_sweeps_metrics_pairs_rates_and_replay(name, run, tmp_path, as_recorded):
    kind = KINDS[name]
    metric = next(iter(kind.errors))
    (tmp_path / "own.py").write_text("def gap(law, truth): return law.variance.mean()")
    _, table = run(
        {
            "replicates": "2",
            "metrics": f"{{gap: {{function: '{tmp_path}/own.py:gap'}}}}",
            "estimators.paper": "{method: stieltjes, sweep: {splines: [4, 5]}}",
            "studies.small.kind": name,
            "studies.small.settings": SETTINGS.get(name, "{}"),
            "studies.small.sizes": "[[12, 48], [12, 96]]",
            "studies.small.metrics": f"[{metric}, gap]",
            "studies.small.outputs": str([*kind.usual, "paired", "rates", "sweep"]),
        }
    )
    write_tables(*files_of(tmp_path))
    write_figures(*files_of(tmp_path))
    assert (tmp_path / "small/sweep-splines.png").exists()
    assert pd.read_csv(tmp_path / "small/metrics.csv")["splines"].tolist() == [4, 5, 4, 5]

    part = table[kind.part].iloc[0] if kind.part in table else None
    rows = table[table[kind.part] == part] if part else table
    errors = rows.groupby(["n", "estimator"])[metric].mean().unstack().to_numpy()
    paired, rates = (pd.read_csv(tmp_path / f"small/{each}.csv") for each in ("paired", "rates"))
    assert set(paired["metric"]) == set(rates["metric"]) == {metric, "gap"}
    paired, rates = (each[each["metric"] == metric] for each in (paired, rates))
    if part:
        paired, rates = (each[each[kind.part] == part] for each in (paired, rates))
    assert paired["pairs"].tolist() == [2, 2]
    assert paired["difference"].tolist() == pytest.approx(errors[:, 1] - errors[:, 0], abs=1e-8)
    assert rates["slope"].tolist() == pytest.approx(np.log2(errors[1] / errors[0]), abs=1e-8)

    again = replay(tmp_path / "small", 1, None, "12,96", "paper[splines=5]")
    assert again.record == again.stored
    as_recorded([tables_in(tmp_path), figures_in(tmp_path)], TOLERANCE_IN_A_RUN)


@pytest.mark.parametrize("name", KINDS)
def test_a_study_in_which_all_fails_still_gives_its_outputs(name, run, tmp_path, monkeypatch):
    monkeypatch.setattr(f"hdspectra.study.kinds.{name}.rows", lambda trial: 1 / 0)
    run({"studies.small.kind": name})
    write_tables(*files_of(tmp_path))
    write_figures(*files_of(tmp_path))
    first = pd.read_csv(tmp_path / f"small/{KINDS[name].usual[0]}.csv")
    assert first[["replicates", "failed"]].to_numpy().tolist() == [[4, 4]]


@pytest.mark.parametrize(
    ("best", "contains", "wrong"),
    [((1, 1), True, False), ((1, 2), True, True), ((2, 0), False, True), ((0, 2), False, True)],
)
def test_a_selected_order_is_set_against_the_true_one(best, contains, wrong, monkeypatch):
    truth = Law(ar1=0.5, ma1=0.3, variance=1)
    found = SimpleNamespace(best=best, fits={best: SimpleNamespace(law=truth)})
    monkeypatch.setattr(selection, "select_model", lambda *arguments, **options: found)
    trial = SimpleNamespace(
        x=None,
        truth=truth,
        rng=np.random.default_rng(0),
        estimator={"method": "logdet", "options": {}},
        settings={"orders": [[1, 1], [2, 0]], "bootstrap_samples": 1},
    )
    [row] = selection.rows(trial)
    assert (row["contains_truth"], row["wrong_order"]) == (contains, wrong)
    assert (row["ARMA(1,1)"], row["AR(2)"]) == (best == (1, 1), best == (2, 0))


def test_quantiles_pool_the_cells_and_go_by_the_size_of_the_misfit():
    errors = {name: [*range(11), 50] for name in KINDS["verdict"].errors}
    rows = pd.DataFrame({"grade": ["fits"] * 11 + ["close"], "misfit": [0] * 11 + [1], **errors})
    table = quantiles(rows, SimpleNamespace(kind="verdict"), ["grade"], "misfit")
    shown = ["grade", "samples", "autocorrelation_median", "autocorrelation_90%"]
    assert table[shown].to_numpy().tolist() == [["fits", 11, 5, 9], ["close", 1, 50, 50]]


def test_the_table_of_means_has_every_number_that_a_replicate_measured(run):
    study, table = run({"replicates": "2"})
    table = table.loc[:, :"notes"].assign(first=2.0, words="text", last=3.0)
    found = means(table, study)
    assert found[["first", "last"]].drop_duplicates().to_numpy().tolist() == [[2, 3]]
    assert "words" not in found


def test_each_misfit_is_filed_under_the_range_that_holds_it():
    law, found = Law(ar1=0.5, variance=1), []
    for misfit in (0.01, 0.03, 0.07, 0.15, 0.25, 0.4, 0.9):
        judged = SimpleNamespace(grade="fits", misfit=misfit, commutation_pvalue=0.5)
        fit = SimpleNamespace(law=law, verdict=judged, converged=True, goodness_of_fit=None)
        [row] = verdict.rows(SimpleNamespace(fit=lambda fit=fit: fit, truth=law))
        found.append(row["misfit_range"].removeprefix("from "))
    assert found == ["0", "0.02", "0.05", "0.1", "0.2", "0.3", "0.5"]
