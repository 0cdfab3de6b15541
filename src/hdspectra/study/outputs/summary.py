"""Summaries of a table of replicates, with Monte Carlo standard errors and failure counts."""

import io
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.study.design.cell import CELL, SWEEPABLE, entry_name
from hdspectra.study.design.plan import Study
from hdspectra.study.design.sweeps import swept_columns, variant_name
from hdspectra.study.kinds import KINDS
from hdspectra.study.run.checksummed import read_checksummed
from hdspectra.study.run.gather import SECONDS, TABLE_FORMAT, checked_text

MEASURE = ["parameter", "metric"]
COUNTS = ["replicates", "failed", "not_converged"]

_RESAMPLES = 200


def read_replicates(table: str | Path) -> pd.DataFrame:
    """A study's table of replicates, if it matches its checksum. Only empty fields are missing.

    A swept model or estimator is named by its variant, so that ``CELL`` tells all cells apart.
    Format 1 is format 2 without sweeps and metrics.
    """
    variants = {f"{part}_variant": part for part in SWEEPABLE}
    texts = [*SWEEPABLE, *variants, "cause", "notes", "values", "weights"]
    replicates = pd.read_csv(
        io.StringIO(checked_text(table)),
        dtype=dict.fromkeys(texts, str),
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
    )
    if (version := replicates["format"].max()) > TABLE_FORMAT:
        raise InputError(f"{table} has format {version}; this version reads up to {TABLE_FORMAT}")
    for column in variants.keys() & set(replicates):
        replicates[variants[column]] = replicates[column].fillna(replicates[variants[column]])
    return replicates


def read_timed_replicates(table: Path) -> pd.DataFrame:
    """The replicates with their ``seconds``, which are stored apart as they vary between runs."""
    seconds = read_checksummed(table.with_name(SECONDS))
    return read_replicates(table).assign(seconds=np.array(seconds, dtype=float))


def with_swept_columns(table: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Write a variant as its entry's name, followed by a column for each swept option."""
    names = {owner: table[owner] for owner in (*SWEEPABLE, "against") if owner in table}
    table = table.copy()
    for owner, columns in swept_columns(names, study.swept, list(table)).items():
        for option, column in reversed(columns.items()):
            values = [study.swept.get(name, {}).get(option) for name in names[owner]]
            table.insert(list(table).index(owner) + 1, column, values)
        table[owner] = [entry_name(name) if name in study.swept else name for name in names[owner]]
    return table


def counts(replicates: pd.DataFrame) -> pd.DataFrame:
    """Per cell: how many replicates ran, how many failed, and how many did not converge."""
    each = replicates.drop_duplicates([*CELL, "replicate"])
    status = each["status"]
    flags = each[CELL].assign(
        replicates=1, failed=status == "failed", not_converged=status == "not converged"
    )
    return flags.groupby(CELL, sort=False).sum().reset_index()


def summarise(
    replicates: pd.DataFrame, means: Sequence[str], by: Sequence[str] = ()
) -> pd.DataFrame:
    """Per cell and ``by``: each mean with its standard error ``<name>_se``, and the counts.

    Fits that did not converge enter the means. A cell in which all failed keeps one empty row.
    ``averaged`` is the fewest replicates behind any mean in the row.
    """
    keys = [*CELL, *by]
    finished = replicates[replicates["status"] != "failed"]
    # A replicate may have several rows, such as one for each parameter, and a measure of the whole
    # fit is repeated in all of them. Duplicates are dropped so that it enters a mean once.
    finished = finished.reindex(columns=[*keys, "replicate", *means])
    finished = finished.drop_duplicates([*keys, "replicate"])
    groups = finished.astype(dict.fromkeys(means, float)).groupby(keys, sort=False, dropna=False)
    columns = {}
    for name in means:
        columns[name], columns[f"{name}_se"] = groups[name].mean(), groups[name].sem()
    used = groups[list(means)].count()
    columns["averaged"] = used.where(used > 0).min(axis=1)
    table = counts(replicates).merge(pd.DataFrame(columns).reset_index(), on=CELL, how="left")
    table["averaged"] = table["averaged"].fillna(0).astype(int)
    return table[[*keys, *columns, *COUNTS]]


def failure_note(replicates: pd.DataFrame) -> str:
    """A further line for a figure's title, if there is something to say."""
    failed, stalled = counts(replicates)[["failed", "not_converged"]].sum()
    return f"\n{failed} failed, {stalled} not converged" if failed or stalled else ""


def means(
    replicates: pd.DataFrame, study: Study, columns: Sequence[str] = (), by: Sequence[str] = ()
) -> pd.DataFrame:
    """The means of these ``columns``, or else of all numbers that the kind's rows hold."""
    measured = replicates.iloc[:, list(replicates).index("notes") + 1 :].select_dtypes("number")
    return summarise(replicates, columns or [c for c in measured if c not in study.metrics], by)


def metrics(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    return summarise(replicates, list(study.metrics))


def timing(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The mean and median time. A job's first fit also loads libraries, and inflates the mean."""
    by = ["density"] if KINDS[study.kind].part == "density" else []
    rows = replicates.reindex(columns=[*CELL, *by, "replicate", "status", "seconds"])
    table = summarise(rows.rename(columns={"seconds": "mean_seconds"}), ["mean_seconds"], by)
    fits = rows.drop_duplicates([*CELL, *by, "replicate"]).dropna(subset="seconds")
    medians = fits.groupby([*CELL, *by], dropna=False)["seconds"].agg(
        median_seconds="median",
        median_seconds_se=lambda seconds: bootstrap_se(seconds.to_numpy(), np.median),
    )
    return table.merge(medians.reset_index(), how="left", on=[*CELL, *by])


def largest(replicates: pd.DataFrame, study: Study, columns: list[str]) -> pd.DataFrame:
    table = replicates.reindex(columns=[*CELL, *columns]).groupby(CELL, sort=False).max()
    return table.reset_index().merge(counts(replicates), on=CELL)


def quantiles(
    replicates: pd.DataFrame, study: Study, by: list[str], in_order_of: str
) -> pd.DataFrame:
    """The median and 90th percentile of each error, in groups that pool all cells."""
    errors = list(KINDS[study.kind].errors)
    rows = replicates.reindex(columns=[*by, in_order_of, *errors])
    groups = rows.astype(dict.fromkeys([in_order_of, *errors], float)).groupby(by)
    columns = {"samples": groups.size(), "place": groups[in_order_of].median()}
    for name in errors:
        columns[f"{name}_median"] = groups[name].median()
        columns[f"{name}_90%"] = groups[name].quantile(0.9)
    table = pd.DataFrame(columns).reset_index()
    return table.sort_values([*by[:-1], "place"]).drop(columns="place")


def headline_errors(study: Study) -> list[str]:
    """The kind's errors that readers see in the outputs that all kinds share."""
    kind = KINDS[study.kind]
    return list(study.errors or kind.headline or list(kind.errors)[:1])


def parts_as_estimators(
    table: pd.DataFrame, replicates: pd.DataFrame, study: Study
) -> tuple[pd.DataFrame, Study]:
    """Make each of the densities that follow from one law a variant of that law's estimator."""
    if "density" not in table:
        return table, study
    found = replicates.reindex(columns=["estimator", "density"]).dropna().drop_duplicates()
    names, estimators = {}, dict(study.estimators)
    for name, density in found.itertuples(index=False):
        swept = study.swept.get(name, {}) | {"": density}
        names[name, density] = variant_name(entry_name(name), swept)
        estimators[names[name, density]] = study.estimators[name] | {"swept": swept}
    folded = table.drop(columns="density")
    for owner in {"estimator", "against"} & set(table):
        keys = zip(table[owner], table["density"], strict=True)
        folded[owner] = [names.get(key, key[0]) for key in keys]
    return folded, replace(study, estimators=estimators)


def errors_of(replicates: pd.DataFrame, study: Study, columns: Sequence[str] = ()) -> pd.DataFrame:
    """One row for each replicate and measure of error: cell, replicate, parameter, metric, error.

    The measures are these ``columns``, or else the study's errors, and then the user's metrics.
    ``parameter`` is the kind's ``part``, or "" for a measure of the whole fit. A replicate has
    every measure that occurs for its model and estimator, with no ``error`` if it failed.
    """
    kind = KINDS[study.kind]
    keys, own = [*CELL, "replicate"], columns or study.errors or list(kind.errors)
    wide = replicates.reindex(columns=[*keys, kind.part, *own, *study.metrics])
    wide = wide.rename(columns={kind.part: "parameter"})
    long = wide.melt([*keys, "parameter"], var_name="metric", value_name="measured")
    # The values are named "error" only after melting, since a measure may itself be a column named
    # "error", and pandas would refuse the clash.
    long = long.rename(columns={"measured": "error"})
    of_parameter = long["metric"].isin(own) & long["parameter"].notna()
    long["parameter"] = long["parameter"].astype(object).where(of_parameter, "")
    found = long.dropna(subset="error").drop_duplicates([*keys, *MEASURE])
    wanted = wide[keys].drop_duplicates().merge(found[["model", *MEASURE]].drop_duplicates())
    # An estimator gets rows only for the measures that it reported at least once for the model. If
    # it reported none, it gets empty rows for all that other estimators reported there.
    owner = ["model", "estimator"]
    wanted = wanted[_occurs(wanted, found, [*owner, *MEASURE]) | ~_occurs(wanted, found, owner)]
    return wanted.merge(found, how="left", on=[*keys, *MEASURE]).astype({"error": float})


def _occurs(rows: pd.DataFrame, among: pd.DataFrame, keys: list[str]) -> Array:
    return pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(among[keys]))


def mean_errors(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Per cell and measure: ``error``, ``error_se``, the ``least``, and the counts behind them."""
    groups = errors_of(replicates, study).groupby([*CELL, *MEASURE], sort=False)["error"]
    table = groups.agg(
        error="mean", error_se="sem", least="min", averaged="count", replicates="size"
    )
    return table.reset_index()


def bootstrap_se(values: Array, statistic: Callable[[Array], float]) -> float:
    """The standard error of a statistic of the replicates, which run along the first axis."""
    if len(values) < 2:
        return np.nan
    rng = np.random.default_rng(0)
    return float(np.std([statistic(rng.choice(values, len(values))) for _ in range(_RESAMPLES)]))
