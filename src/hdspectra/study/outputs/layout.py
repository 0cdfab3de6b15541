"""Lay out a study's table for readers: sizes go down, and estimators across.

The CSV file has a row for each cell, under the names of the config. Readers get a panel for each
measure, and words for names. What all rows have in common goes into the caption.
"""

from collections.abc import Callable, Iterable
from functools import partial

import pandas as pd

from hdspectra.study.design.cell import entry_name
from hdspectra.study.design.plan import Study
from hdspectra.study.kinds import KINDS, TITLES, Output
from hdspectra.study.outputs import captions, labels, paired
from hdspectra.study.outputs.latex import Column
from hdspectra.study.outputs.summary import headline_errors, parts_as_estimators
from hdspectra.study.outputs.tables import (
    Layout,
    cell_texts,
    is_numeric,
    shown_columns,
    with_errors_note,
)

# The columns that say what a row is about, from the outermost to the innermost.
_KEYS = (
    *("metric", "statistic", "model", "against", "parameter", "quantity", "truth"),
    *("axis", "along", "c", "p", "n", "estimator"),
)
_SIZES = ("c", "p", "n")
# Rows with the same values in these columns hold comparable numbers, so they are printed with the
# same number of decimals.
_SORTS = ("metric", "parameter", "quantity")
_IN_CAPTION_IF_CONSTANT = {
    "metric": "Measure: {}.",
    "model": "The model is {}.",
    "estimator": "The estimator is {}.",
    "against": "The baseline is {}.",
    "axis": "The size that grows is {}.",
    "along": "Throughout, {}.",
}
_INFINITE_WHITTLE = "∞ marks an estimate that is not positive definite in some replicate."
_INFINITE = "∞ marks an error that is infinite in some replicate."
_SMALLEST_PVALUE_SHOWN = 0.001
_COUNTS_OF_REPLICATES = ("replicates", "averaged", "pairs")
_COUNTS_OF_FAULTS = ("failed", "not_converged", "left_out")


def lay_out(
    frame: pd.DataFrame, replicates: pd.DataFrame, study: Study, output: Output, caption: str
) -> Layout:
    """The table for readers. ``frame`` is what ``output`` made of the study's ``replicates``."""
    errors = KINDS[study.kind].errors
    frame = _without_hidden(frame, study, output)
    frame, study = parts_as_estimators(frame, replicates, study)
    meanings: list[str] = []
    if "wins" in frame:
        frame, meanings = paired.for_readers(frame)
    frame, counts_note = _without_usual_counts(frame, study)
    frame = frame.replace("", None)
    names = shown_columns(frame)
    keys = [key for key in _KEYS if key in names]
    # The columns of error measures are put in the order in which the kind of study lists them,
    # whatever their order in the CSV file.
    in_order = (name for name in errors if name in names)
    values = [next(in_order) if name in errors else name for name in names if name not in keys]
    sorts = [key for key in keys if key in _SORTS]
    texts = pd.DataFrame({name: cell_texts(frame, name, sorts) for name in names}, dtype=object)
    if "line_pvalue" in texts:
        texts["line_pvalue"] = list(map(_pvalue_text, frame["line_pvalue"]))

    # A key that is the same in all rows moves into the caption.
    notes = _notes_on_constant_keys(texts[keys], study) if values else {}
    keys = [key for key in keys if key not in notes]
    sentences = [caption]
    # A table's only error measure is named in the caption, since the column headings may name the
    # estimators and not the measure.
    if len(values) == 1 and values[0] in errors:
        sentences.append(_IN_CAPTION_IF_CONSTANT["metric"].format(title(study, values[0])))
    measures = [*dict.fromkeys(texts.get("metric", [])), *values]
    sentences += [*dict.fromkeys(notes.values()), *counts_note, *meanings]
    caption = with_errors_note(frame, " ".join(sentences + captions.definitions(measures, study)))
    if texts[values].isin(["∞", "−∞"]).any(axis=None):
        caption += f" {_INFINITE_WHITTLE if 'whittle' in measures else _INFINITE}"

    if output.wide and "estimator" in keys and values:
        keys.remove("estimator")
        texts, keys = _estimators_across(texts, keys, values)
        columns = [_estimator_column(study, texts[name]) for name in texts.columns[len(keys) :]]
    else:
        texts = _grouped(texts, keys)
        columns = [
            Column(title(study, v), list(texts[v]), v == "wins" or is_numeric(frame[v]))
            for v in values
        ]
    row_labels = [
        Column(title(study, k), [_words(study, k, x) for x in texts[k]], k in _SIZES, labels=True)
        for k in keys
    ]
    panels = len(keys) > 1 and keys[0] in ("metric", "statistic")
    return Layout([*row_labels, *columns], caption, panels)


def _without_hidden(frame: pd.DataFrame, study: Study, output: Output) -> pd.DataFrame:
    """The frame less the measures and the columns that only the CSV file shows."""
    if "metric" in frame and set(frame["metric"]) & set(headline_errors(study)):
        frame = frame[frame["metric"].isin([*headline_errors(study), *study.metrics])]
    hidden = set(output.only_in_csv)
    if set(study.errors) & set(frame):
        hidden |= {name + suffix for name in KINDS[study.kind].errors for suffix in ("", "_se")}
        hidden -= {name + suffix for name in study.errors for suffix in ("", "_se")}
    return frame.drop(columns=list(hidden), errors="ignore")


def _notes_on_constant_keys(keys: pd.DataFrame, study: Study) -> dict[str, str]:
    """The caption's sentence for each key that has a single value. One serves both p and n."""
    constant = {k: _words(study, k, keys[k].iloc[0]) for k in keys if keys[k].nunique() == 1}
    notes = {
        key: _IN_CAPTION_IF_CONSTANT[key].format(text)
        for key, text in constant.items()
        if key in _IN_CAPTION_IF_CONSTANT
    }
    sizes = {key: f"{key} = {constant[key]}" for key in ("p", "n") if key in constant}
    sentence = labels.with_symbols(f"Throughout, {' and '.join(sizes.values())}.")
    return notes | dict.fromkeys(sizes, sentence)


def title(study: Study, name: str) -> str:
    """The words for a column of a CSV file."""
    if name in study.metrics:
        return labels.with_formulas(study.metrics[name].get("label", name))
    kind = KINDS[study.kind]
    titles = {**TITLES, **kind.errors, **kind.deviations}
    return labels.with_symbols(titles.get(name, name[:1].upper() + name[1:].replace("_", " ")))


def _words(study: Study, key: str, cell: str) -> str:
    """What readers see for a cell of this key."""
    readers: dict[str, Callable[[str], str]] = {
        **dict.fromkeys(["metric", "statistic"], partial(title, study)),
        **dict.fromkeys(["model", "estimator", "against"], partial(labels.full_label, study)),
        **dict.fromkeys(["parameter", "quantity"], labels.parameter_label),
        **dict.fromkeys(["axis", "along"], labels.with_symbols),
    }
    return readers.get(key, str)(cell)


def _pvalue_text(pvalue: float) -> str:
    if pd.isna(pvalue):
        return ""
    return f"<{_SMALLEST_PVALUE_SHOWN}" if pvalue < _SMALLEST_PVALUE_SHOWN else f"{pvalue:.3f}"


def _without_usual_counts(frame: pd.DataFrame, study: Study) -> tuple[pd.DataFrame, list[str]]:
    """Leave to the caption the counts that say only that all went well."""
    usual = dict.fromkeys(_COUNTS_OF_REPLICATES, study.replicates)
    usual |= dict.fromkeys(_COUNTS_OF_FAULTS, 0) | {"sizes": len(study.sizes)}
    plain = [name for name in usual if name in frame and (frame[name] == usual[name]).all()]
    has_cells = "model" in frame and any(name in frame for name in usual)
    notes = [f"Each cell has {study.replicates} replicates."] if has_cells else []
    return frame.drop(columns=plain), notes


def _estimators_across(
    texts: pd.DataFrame, keys: list[str], values: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """A column for each estimator, and the keys of the rows. Each of ``values`` gets its rows."""
    long = texts.melt([*keys, "estimator"], values, var_name="statistic", value_name="cell")
    if len(values) > 1 or not keys:
        keys = [key for key in _KEYS if key in (*keys, "statistic")]
    long = _grouped(long, keys)
    # Each estimator's column is named with a leading colon. Names in a config begin with a letter,
    # so such a column cannot clash with one of the `keys`, such as "model".
    cells = {f":{name}": own for name, own in long.groupby("estimator", sort=False)}
    wide = long[long["cell"] != ""][keys].drop_duplicates()
    for name in dict.fromkeys(f":{each}" for each in texts["estimator"]):
        own = cells[name][[*keys, "cell"]].rename(columns={"cell": name})
        wide = wide.merge(own, how="left", on=keys)
    return wide.fillna(""), keys


def _estimator_column(study: Study, cells: pd.Series) -> Column:
    """The variants of one estimator stand under a common heading, which names a lone option."""
    name = str(cells.name).removeprefix(":")
    label = labels.entry_label(study, name)
    if name == entry_name(name):
        return Column(label, list(cells), is_numeric=True)
    swept = study.swept[name]
    if len(swept) == 1 and "" not in swept:
        [(option, value)] = swept.items()
        return Column(labels.value_label(value), list(cells), True, label, option=option)
    return Column(labels.swept_label(swept), list(cells), is_numeric=True, group=label)


def _grouped(texts: pd.DataFrame, keys: Iterable[str]) -> pd.DataFrame:
    """The rows by each key in turn. Its values, like the sizes, keep the order of the config."""
    outer = [key for key in keys if key not in (*_SIZES, "estimator")]
    return texts.sort_values(outer, key=lambda cells: pd.factorize(cells)[0], kind="stable")
