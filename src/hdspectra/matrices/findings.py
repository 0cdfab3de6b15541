"""What a fit of the matrices found, a check of it against the sample, and both in words.

The check takes what users read most: the mean of the series, the strong principal components, and
the strongest pairs. Their power and coherence are averaged over octaves of frequency, in the
tapered periodogram and in the model.
"""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import scipy.signal

from hdspectra.base.arrays import Array
from hdspectra.base.messages import AT_COMMAND_LINE, Note
from hdspectra.matrices.components import FACTOR_ERROR_RATE, STRONG, leading_axes
from hdspectra.matrices.models.joint import LINK_ERROR_RATE

if TYPE_CHECKING:
    from hdspectra.matrices.result import SpectralDensity

_COMPONENTS, _PAIRS = 3, 5
# The largest of many weak correlations are mostly chance, so a pair must have at least this one.
_CLOSE = 0.5
# An octave holds at least so many frequencies, and the model is evaluated at up to so many.
_FEWEST_FREQUENCIES, _MOST_FREQUENCIES = 24, 48
# An octave with less than this share of the loudest one's power is emptied by a filter.
_EMPTY = 1e-3
# The model is off if it misses by three standard errors and more: by this factor in power, or by
# this much in Fisher's transform of the coherence's root.
_POWER_FACTOR, _FISHER_DISTANCE = 1.5, 0.25
_LINKS_NAMED = 5
_MISFITS_NAMED = 3
_WIDTH = 88
LAW_WAS_GIVEN = "Its law was given, so nothing else was tried."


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


@dataclass(frozen=True, eq=False)
class SampleSpectra:
    """The sample's ``matrices`` (octaves, k, k) for the combinations ``probes`` (p, k) of series.

    The last probes are the two series of each of the ``pairs``. Octave i spans the sample's
    frequencies ``theta[edges[i] : edges[i + 1]]``. All is in units of the series' ``deviations``.
    """

    deviations: Array
    probes: Array
    pairs: Array
    theta: Array
    edges: Array
    matrices: Array

    @classmethod
    def of(
        cls, standard: Array, deviations: Array, joins: tuple[int, ...], links: list[list[int]]
    ) -> "SampleSpectra":
        p, gram = standard.shape[1], (standard.T @ standard.conj()).real
        real = np.vstack([standard.real, standard.imag]) if np.iscomplexobj(standard) else standard
        axes = leading_axes(real, STRONG)[:, :_COMPONENTS]
        upper = np.column_stack(np.triu_indices(p, 1))
        sizes = np.abs(gram[tuple(upper.T)]) / len(standard)
        closest = upper[np.argsort(-sizes)[: min(_PAIRS, np.sum(sizes > _CLOSE))]].tolist()
        pairs = [*(sorted(link[:2]) for link in links[:_PAIRS]), *closest]
        chosen = np.array(list(dict.fromkeys(map(tuple, pairs))), int).reshape(-1, 2)
        probes = np.column_stack([np.full(p, 1 / p), axes, np.eye(p)[:, chosen.ravel()]])
        frequencies, ordinates = [], []
        for part in np.split(standard @ probes, joins):
            taper = scipy.signal.windows.tukey(len(part) + 2, 0.2)[1:-1, None]
            inside = np.arange(1, (len(part) + 1) // 2)
            tapered = (part - part.mean(axis=0)) * taper / np.linalg.norm(taper)
            frequencies.append(2 * np.pi * inside / len(part))
            ordinates.append(np.fft.fft(tapered, axis=0)[inside])
        order = np.argsort(theta := np.concatenate(frequencies), kind="stable")
        rows, edges = np.vstack(ordinates)[order], [len(theta)]
        while edges[0] >= 2 * _FEWEST_FREQUENCIES:
            edges.insert(0, edges[0] // 2)
        matrices = [d.T @ d.conj() / max(len(d), 1) for d in np.split(rows, edges[:-1])]
        return cls(deviations, probes, chosen, theta[order], np.r_[0, edges], np.array(matrices))

    @property
    def axes(self) -> Array:
        """The strong components."""
        return self.probes[:, 1 : self.probes.shape[1] - self.pairs.size]

    def beside(
        self, smooth: Callable[[float, Array], Array], lines: Callable[[float, Array], Array] | None
    ) -> pd.DataFrame:
        """One row for each quantity and octave. The model's matrix is ``smooth`` plus ``lines``.

        Both take a frequency and probes in the data's units. ``first`` and ``second`` number the
        series of a pair, and are −1 for a power.
        """
        probes, singles = self.probes / self.deviations[:, None], -self.pairs.size or None
        loudness, rows = np.einsum("bkk->b", self.matrices).real, list[tuple[object, ...]]()
        for theta, sample, loud in zip(
            np.split(self.theta, self.edges[1:-1]), self.matrices, loudness, strict=True
        ):
            if loud <= _EMPTY * loudness.max():
                continue
            parts = np.array_split(theta, min(len(theta), _MOST_FREQUENCIES))
            terms = np.repeat([smooth(t.mean(), probes) for t in parts], [*map(len, parts)], axis=0)
            terms = terms + (np.array([lines(t, probes) for t in theta]) if lines else 0)
            model, powers = terms.mean(axis=0), np.einsum("fkk->fk", terms).real
            # A few frequencies may hold most of the power, and then only they count.
            errors = np.linalg.norm(powers, axis=0) / powers.sum(axis=0)
            band = theta[0], theta[-1]
            diagonals = np.c_[model.diagonal(), sample.diagonal()].real
            for k, (ours, theirs) in enumerate(diagonals[:singles]):
                distance = abs(np.log(ours / max(theirs, 1e-300)))
                off = distance > np.log(_POWER_FACTOR) + 3 * errors[k]
                name = f"component {k}" if k else "the mean of the series"
                rows.append((name, -1, -1, *band, theirs, ours, off))
            for number, pair in enumerate(self.pairs):
                i, j = 2 * number - self.pairs.size + np.arange(2)
                roots = [
                    abs(m[i, j]) / np.sqrt(abs(m[i, i] * m[j, j]) + 1e-300) for m in (sample, model)
                ]
                distance = abs(np.diff(np.arctanh(np.minimum(roots, 0.99)))[0])
                off = distance > _FISHER_DISTANCE + 3 * max(errors[i], errors[j]) / np.sqrt(2)
                rows.append(("", *pair, *band, *np.square(roots), off))
        columns = ["of", "first", "second", "low", "high", "sample", "model", "off"]
        return pd.DataFrame(rows, columns=columns)


def found(model: "SpectralDensity") -> dict[str, str]:
    """A sentence each on the cycles, the factors, the links and the memory."""
    links, factors = model.findings.links, model.findings.factors
    periods = [_period(each, model) for each in model.periods]
    leads = [
        f"{_name(model.columns, leader)} leads {_name(model.columns, follower)} by {_rows(delay)}"
        for leader, follower, delay in links[:_LINKS_NAMED]
    ]
    more = f"; and {len(links) - len(leads)} more" if len(links) > len(leads) else ""
    components = f"{factors} components stand" if factors > 1 else "One component stands"
    # The findings of a model that was given a law, or saved in format 1, come from no such test.
    chance = " Chance gives one in {:.0%} of panels." if model.findings.scores else ""
    leading = f"{'; '.join(leads)}{more}.{chance.format(LINK_ERROR_RATE)}"
    apart = f"{components} apart from the rest.{chance.format(FACTOR_ERROR_RATE)}"
    unsought = "None were sought, since the law was given."
    was_given = model.law is not None and model.findings.reason == LAW_WAS_GIVEN
    return {
        "Cycles": f"Periods of {', '.join(periods)}."
        if periods
        else unsought
        if was_given
        else "None.",
        "Factors": apart if factors else "None stands out.",
        "Links": leading if leads else unsought if was_given else "No series clearly leads.",
        "Memory": f"Forecasts look back {_rows(model.lags)}. That is no ARMA order.",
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
    return [note] if places else []


def lowest_and_worst(table: pd.DataFrame) -> pd.DataFrame:
    """For each quantity of a check, its lowest octave and any in which the model is off."""
    return table[~table["quantity"].duplicated() | table["off"]]


def in_words(model: "SpectralDensity") -> str:
    parts = ["\n".join(_wrapped(f"{title}: {text}") for title, text in found(model).items())]
    parts.append(textwrap.fill(f"Model: {model.choice}. {model.findings.reason}".strip(), _WIDTH))
    if len(table := model.candidates):
        rows = (f"{score:9.4f}{weight:8.0%}  {name}" for name, score, weight in table.itertuples())
        heading = "The candidates, with their held-out scores (the lowest is best) and weights:"
        parts.append("\n".join([heading, *rows]))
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


def _period(rows: float, model: "SpectralDensity") -> str:
    clock, rate = model.process.clock, model.sampling_rate
    for name, steps in clock.calendar.items() if clock else ():
        if np.isclose(rows, steps):
            return f"{name} ({rows:.5g} rows)"
    return f"{rows:.5g} rows" + (f" ({rate / rows:.4g} Hz)" if rate else "")


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count} rows"


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent="  ")
