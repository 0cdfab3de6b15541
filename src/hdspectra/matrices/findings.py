"""What a fit of the matrices found, as data and in words."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hdspectra.base.messages import AT_COMMAND_LINE, Note
from hdspectra.matrices.check import series_name
from hdspectra.matrices.components import FACTOR_ERROR_RATE
from hdspectra.matrices.models.joint import LINK_ERROR_RATE
from hdspectra.matrices.panel_process import PanelProcess

_LINKS_NAMED = 5
_MISFITS_NAMED = 3
_LINE_WIDTH = 88
LAW_WAS_GIVEN = "Its law was given, so nothing else was tried."
_NOT_SOUGHT = "None were sought, since the law was given."


@dataclass(frozen=True)
class Findings:
    """The heaviest model, which is the ``choice``, and all models' ``scores`` and ``weights``.

    A model with no scores has a ``reason``. A link is the number of a series, that of one which
    follows it, and the delay.
    """

    choice: str = "the paper's model, with the law that was given"
    reason: str = ""
    weights: dict[str, float] = field(default_factory=dict)
    factors: int = 0
    links: list[list[int]] = field(default_factory=list)
    scores: dict[str, float] = field(default_factory=dict)

    @property
    def candidates(self) -> pd.DataFrame:
        """Each model's score and weight, the best score first."""
        scores = pd.Series(self.scores, dtype=float).sort_values()
        weights = pd.Series(self.weights, dtype=float)
        table = pd.DataFrame({"score": scores, "weight": weights}, scores.index)
        return table.fillna(0.0).rename_axis("model")


@dataclass(frozen=True, eq=False)
class Description:
    """Puts a model into words. ``check`` gives its comparison with the sample, if it has one."""

    findings: Findings
    process: PanelProcess
    columns: pd.Index | None
    sampling_rate: float | None
    notes: tuple[str, ...]
    check: Callable[[], pd.DataFrame] | None

    def found(self) -> dict[str, str]:
        """A sentence each on the cycles, the factors, the links and the memory."""
        lags = _rows(self.process.irregular.lags)
        return {
            "Cycles": self._on_cycles(),
            "Factors": self._on_factors(),
            "Links": self._on_links(),
            "Memory": f"Forecasts look back {lags}. That is no ARMA order.",
        }

    def unexplained(self) -> list[Note]:
        """A note on where the model misses its own sample, if it does."""
        if self.check is None:
            return []
        table = self.check()
        off, unit = table[table["off"]], self._unit
        # The command line's tables and charts give frequencies in cycles per step, not in radians,
        # so this note does too.
        if not self.sampling_rate and AT_COMMAND_LINE.get():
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
        return [note] if places else []

    def summary(self) -> str:
        choice = f"Model: {self.findings.choice}. {self.findings.reason}".strip()
        parts = ["\n".join(_wrapped(f"{title}: {text}") for title, text in self.found().items())]
        parts.append(textwrap.fill(choice, _LINE_WIDTH))
        if len(table := self.findings.candidates):
            rows = (
                f"{score:9.4f}{share:8.0%}  {name}" for name, score, share in table.itertuples()
            )
            heading = "The candidates, with their held-out scores (the lowest is best) and weights:"
            parts.append("\n".join([heading, *rows]))
        if self.check and len(table := self.check()):
            # Each quantity shows its lowest octave, and any in which the model is off.
            table = table[~table["quantity"].duplicated() | table["off"]]
            shown = table.drop(columns="off").to_string(index=False, float_format="{:.3g}".format)
            heading = f"The model beside the sample, at the lowest frequencies in {self._unit}:"
            parts.append(f"{heading}\n{shown}")
        cautions = (_wrapped(f"Warning: {text}") for text in (*self.notes, *self.unexplained()))
        return "\n\n".join([*parts, *cautions])

    @property
    def _unit(self) -> str:
        return "Hz" if self.sampling_rate else "radians"

    @property
    def _law_was_given(self) -> bool:
        return self.process.eigenbasis is not None and self.findings.reason == LAW_WAS_GIVEN

    def _on_cycles(self) -> str:
        if self.process.cycles and len(periods := self.process.cycles.periods):
            return f"Periods of {', '.join(map(self._period, periods))}."
        return _NOT_SOUGHT if self._law_was_given else "None."

    def _on_factors(self) -> str:
        if not (count := self.findings.factors):
            return "None stands out."
        subject = f"{count} components stand" if count > 1 else "One component stands"
        return f"{subject} apart from the rest.{self._by_chance(FACTOR_ERROR_RATE)}"

    def _on_links(self) -> str:
        if not (links := self.findings.links):
            return _NOT_SOUGHT if self._law_was_given else "No series clearly leads."
        leads = [
            f"{series_name(self.columns, leader)} leads {series_name(self.columns, follower)} "
            f"by {_rows(delay)}"
            for leader, follower, delay in links[:_LINKS_NAMED]
        ]
        if len(links) > len(leads):
            leads.append(f"and {len(links) - len(leads)} more")
        return f"{'; '.join(leads)}.{self._by_chance(LINK_ERROR_RATE)}"

    def _by_chance(self, rate: float) -> str:
        # The findings of a model that was given a law, or saved in format 1, come from no test.
        return f" Chance gives one in {rate:.0%} of panels." if self.findings.scores else ""

    def _period(self, rows: float) -> str:
        clock, rate = self.process.clock, self.sampling_rate
        for name, steps in clock.calendar.items() if clock else ():
            if np.isclose(rows, steps):
                return f"{name} ({rows:.5g} rows)"
        return f"{rows:.5g} rows" + (f" ({rate / rows:.4g} Hz)" if rate else "")


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count} rows"


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _LINE_WIDTH, subsequent_indent="  ")
