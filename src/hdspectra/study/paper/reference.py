"""How far a run's means lie from those of the committed reference runs, in standard errors."""

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.base.writing import write_atomically
from hdspectra.study.design.cell import CELL, Spec
from hdspectra.study.design.plan import read_plan
from hdspectra.study.outputs.summary import read_replicates
from hdspectra.study.paper.distances import is_chance
from hdspectra.study.run.record import RECORD

# The reference runs. The means of each are stored in a folder with the run's name.
RUNS = ("paper", "stocks")
# The folder of the stored run that tries other interpretations of the paper's method, and the names
# of that run's studies.
_READINGS = "other-readings"
_READINGS_STUDIES = ("splines", "settings", "no-grid")
_MEANS = "means.csv"
_ORIGIN = "origin.json"
_COLUMNS = ["method", "quantity", "mean", "sd", "count"]
# Two means that differ by no more than this count as equal. Fits that recover the truth have errors
# of about this size, from rounding alone, and with no spread to give a t statistic.
_ROUNDING = 1e-6
# A run counts as the same as the reference if each of its means is within this many standard errors
# of the reference's.
_MAX_SAME_DISTANCE = 0.1


def origin(run: Path) -> Spec:
    """What made a run: its seed, date, commit, versions and machine."""
    record = json.loads((run / RECORD).read_bytes())
    facts = {key: record[key] for key in ("commit", "versions", "conda", "machine")}
    return {"seed": record["config"]["seed"], "date": record["started"][:10], **facts}


def means(run: Path, folders: Iterable[str]) -> pd.DataFrame:
    """Each mean error of a study, and each mean bootstrap loss of a panel, in these folders."""
    rows, tables, methods = [], [], dict[str, str]()
    for folder in (run / name for name in folders):
        if (folder / "plan.json").exists():
            estimators = read_plan(folder / "plan.json").estimators
            methods |= {name: entry["method"] for name, entry in estimators.items()}
            tables.append(read_replicates(folder / "replicates.csv"))
        elif (folder / "selection.csv").exists():
            for row in pd.read_csv(folder / "selection.csv").itertuples():
                quantity = f"{folder.name}, {row.method}, bootstrap loss of {row.model}"
                sd = row.total_se * np.sqrt(row.samples)
                rows.append([row.method, quantity, row.total, sd, row.samples])
    keys = [*CELL, "parameter"]
    errors = pd.concat([pd.DataFrame(), *tables]).reindex(columns=[*keys, "replicate", "l2"])
    # Two studies may contain the same fit, which must be counted once.
    errors = errors.dropna().drop_duplicates([*keys, "replicate"])
    for (model, p, n, estimator, parameter), l2 in errors.groupby(keys)["l2"]:
        quantity = f"{model} at ({p}, {n}), {estimator}, error for {parameter}"
        rows.append([methods[estimator], quantity, l2.mean(), l2.std(), len(l2)])
    return pd.DataFrame(rows, columns=_COLUMNS)


def keep(run: Path, folders: Iterable[str], target: Path) -> None:
    """Write what later runs are compared with."""
    table = means(run, folders).to_csv(index=False, float_format="%.8g", lineterminator="\n")
    write_atomically(target / _MEANS, table)
    write_atomically(target / _ORIGIN, json.dumps(origin(run), indent=2) + "\n")


def origins(reference: Path) -> dict[str, Spec]:
    files = {name: reference / name / _ORIGIN for name in RUNS}
    return {name: json.loads(file.read_bytes()) for name, file in files.items() if file.exists()}


def readings(reference: Path) -> dict[str, list[Spec]]:
    """The rows of each study's table ``agreement``, or nothing if a table is missing."""
    found = {}
    for name in _READINGS_STUDIES:
        if not (file := reference / _READINGS / name / "agreement.md").exists():
            return {}
        lines = file.read_text(encoding="utf-8").splitlines()
        _, _, *rows = (line.split("|")[1:-1] for line in lines if line.startswith("|"))
        found[name] = [
            {
                "label": "".join(label).strip(),
                "count": int(count),
                "within": int(within),
                "ratio": float(ratio),
                "largest": float(largest),
            }
            for *label, count, within, ratio, largest in rows
        ]
    return found


def compare(ours: pd.DataFrame, reference: Path) -> Spec | None:
    """The distances of the means that a reference run has too. None if there is no such mean."""
    kept = [pd.read_csv(reference / run / _MEANS).assign(run=run) for run in origins(reference)]
    if not kept:
        return None
    both = ours.merge(pd.concat(kept), on=["method", "quantity"], suffixes=("", "_kept"))
    if both.empty:
        return None
    both["distance"] = distances(both)
    both["apart"] = both["distance"] > 2
    if both["distance"].max() <= _MAX_SAME_DISTANCE:
        outcome = "same"
    else:
        outcome = "chance" if is_chance(both["apart"].sum(), len(both)) else "differs"
    return {
        "outcome": outcome,
        "means": both.sort_values("distance", ascending=False),
        "run": both["run"].iloc[0],
        "origin": origins(reference)[both["run"].iloc[0]],
    }


def distances(both: pd.DataFrame) -> pd.Series:
    """Absolute two-sample t statistics. The pooled variance steadies them in a small run."""
    n, m = both["count"], both["count_kept"]
    squares = (n - 1) * both["sd"].fillna(0) ** 2 + (m - 1) * both["sd_kept"] ** 2
    error = np.sqrt(squares / (n + m - 2) * (1 / n + 1 / m))
    difference = (both["mean"] - both["mean_kept"]).abs()
    return (difference / error).where(difference > _ROUNDING, 0)
