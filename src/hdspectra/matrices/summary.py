"""A fitted spectral density matrix in words."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hdspectra.base.messages import AT_COMMAND_LINE, Note

if TYPE_CHECKING:
    from hdspectra.matrices.result import SpectralDensity

_LINKS_NAMED, _MISFITS_NAMED, _LEAST_WEIGHT_SHOWN, _WIDTH = 5, 3, 0.005, 88


def found(model: "SpectralDensity") -> dict[str, str]:
    """A sentence each on the cycles, the factors, the links and the memory."""
    rate, links, factors = model.sampling_rate, model.findings.links, model.findings.factors
    periods = [f"{p:.5g} rows" + (f" ({rate / p:.4g} Hz)" if rate else "") for p in model.periods]
    leads = [
        f"{_name(model.columns, leader)} leads {_name(model.columns, follower)} by {_rows(delay)}"
        for leader, follower, delay in links[:_LINKS_NAMED]
    ]
    more = f"; and {len(links) - len(leads)} more" * (len(links) > len(leads))
    components = f"{factors} leading components have" if factors > 1 else "One component has"
    unsought = "None were sought, since the paper's model has none." * (model.law is not None)
    return {
        "Cycles": f"Periods of {', '.join(periods)}." if periods else unsought or "None.",
        "Factors": f"{components} separate dynamics." if factors else "None stands out.",
        "Links": f"{'; '.join(leads)}{more}." if leads else unsought or "No series clearly leads.",
        "Memory": f"Forecasts look back {_rows(model.lags)}.",
    }


def unexplained(model: "SpectralDensity") -> list[Note]:
    """A note on where the model misses its own sample, if it does."""
    table = model.check()
    off, unit = table[table["off"]], "Hz" if model.sampling_rate else "radians"
    # The command's tables and charts count cycles.
    if not model.sampling_rate and AT_COMMAND_LINE.get():
        off = off.assign(low=off["low"] / np.pi / 2, high=off["high"] / np.pi / 2)
        unit = "cycles per step"
    places = [
        f"the {row.quantity} from {row.low:.3g} to {row.high:.3g} {unit} is {row.model:.3g} in "
        f"the model and {row.sample:.3g} in the sample"
        for row in off.head(_MISFITS_NAMED).itertuples()
    ]
    note = Note(
        "unexplained",
        heading="The model leaves part of the sample unexplained",
        detail=f"It is off in {len(off)} of {len(table)} checks: {'; '.join(places)}.",
        advice="Do not rely on the model there.",
    )
    return [note] * bool(places)


def lowest_and_worst(table: pd.DataFrame) -> pd.DataFrame:
    """For each quantity of a check, its lowest octave and any in which the model is off."""
    return table[~table["quantity"].duplicated() | table["off"]]


def in_words(model: "SpectralDensity") -> str:
    parts = ["\n".join(_wrapped(f"{title}: {text}") for title, text in found(model).items())]
    parts.append(textwrap.fill(f"Chose {model.choice}. {model.findings.reason}".strip(), _WIDTH))
    if len(shown := model.weights[model.weights > _LEAST_WEIGHT_SHOWN]):
        lines = [f"{weight:6.0%}  {name}" for name, weight in shown.items()]
        parts.append("\n".join(["The filters' shares of what is predicted:", *lines]))
    cautions = list(model.notes)
    if model.sample is not None and len(table := lowest_and_worst(model.check())):
        unit = "Hz" if model.sampling_rate else "radians"
        shown = table.drop(columns="off").to_string(index=False, float_format="{:.3g}".format)
        parts.append(f"The model beside the sample, at the lowest frequencies in {unit}:\n{shown}")
        cautions += unexplained(model)
    return "\n\n".join([*parts, *(_wrapped(f"Warning: {text}") for text in cautions)])


def with_names(table: pd.DataFrame, columns: pd.Index | None) -> pd.DataFrame:
    """A check's table with its quantities in words, in their order and then by frequency."""
    quantities = [
        f"power of {of}" if of else f"coherence of {_name(columns, i)} and {_name(columns, j)}"
        for of, i, j in table[["of", "first", "second"]].itertuples(index=False)
    ]
    table = table.drop(columns=["of", "first", "second"])
    table.insert(0, "quantity", quantities)
    order = np.argsort(pd.factorize(table["quantity"])[0], kind="stable")
    return table.iloc[order].reset_index(drop=True).astype({"off": bool})


def _name(columns: pd.Index | None, number: int) -> str:
    return f"series {number}" if columns is None else str(columns[number])


def _rows(count: int) -> str:
    return f"{count} row{'s' * (count != 1)}"


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent="  ")
