"""Saved fits: versioned JSON that holds only numbers and text.

Format 2 added the volatility path, the fitted frequencies, the verdict, and the draws of quantities
that are not parameters. Format 3 added the moments, the draws of whole laws, the factors' spectra,
the rank and the family. An earlier file loads without what was added after it.
"""

import dataclasses
import json
import math
import os
import re
from pathlib import Path
from typing import Any

import cattrs
import numpy as np
import pandas as pd

from hdspectra.base import limits
from hdspectra.base.arrays import Array
from hdspectra.base.decoding import CONVERTER, are_shares, cause_of, require
from hdspectra.base.messages import Note
from hdspectra.base.writing import json_lines
from hdspectra.errors import InputError, check_positive
from hdspectra.law.draws import LawDraws, MarginalDraws, Moments
from hdspectra.law.result import Fit, GoodnessOfFit
from hdspectra.law.verdict import GRADES, DeferredVerdict, Verdict
from hdspectra.process.arma import as_order
from hdspectra.process.arma_family import Arma
from hdspectra.process.family import BaseFamily
from hdspectra.process.law import Law
from hdspectra.process.stored_family import family_record, from_record
from hdspectra.version import __version__

KIND = "hdspectra fit"
FORMAT = 3
# The fields that each format added, with the values that they take when an earlier file is loaded.
_ADDED_IN_FORMAT: dict[int, dict[str, Any]] = {
    2: {"volatility": None, "frequency_band": None, "notches": [], "verdict": None},
    3: {
        "moments": {},
        "law_draws": None,
        "factor_law": None,
        "factor_draws": None,
        "rank": None,
        "family": None,
    },
}
# Older files hold the text of each note but not the code that names its kind. A report needs these
# two codes, to leave out notes whose content it states elsewhere. Each is recovered by matching its
# pattern against the start of the text.
_OPENINGS_BEFORE_CODES = {"factors_set_aside": "Set aside", "filtered": r".* filtered .*\. Only"}


@dataclasses.dataclass
class _PlainFields:
    """The fields of a Fit that are stored as they are."""

    method: str
    n: int
    p: int
    loss: float
    converged: bool
    iterations: int
    goodness_of_fit: GoodnessOfFit | None
    factor_variances: tuple[float, ...]
    frequency_band: tuple[float, float] | None
    notches: tuple[tuple[float, float], ...]
    volatility: Array | None
    rank: int | None


@dataclasses.dataclass
class _DrawnLaws:
    """A LawDraws as it is stored. If ``order`` is None, the laws belong to the fit's own family."""

    order: tuple[int, int] | None
    atoms: Array
    weights: Array
    widening: float

    @classmethod
    def of(cls, draws: LawDraws | None) -> "_DrawnLaws | None":
        if draws is None:
            return None
        return cls(draws.family.order, draws.atoms, draws.weights, draws.widening)

    def in_family(self, own: BaseFamily) -> LawDraws:
        family = own if self.order is None else Arma(self.order)
        return LawDraws(family, self.atoms, self.weights, self.widening)


@dataclasses.dataclass
class _OtherFields:
    """The fields that a Fit holds in another form."""

    order_scores: list[dict[str, Any]]
    settings: dict[str, Any]
    notes: list[str]
    law: dict[str, Array]
    verdict: Verdict | None
    draws: dict[str, MarginalDraws]
    moments: dict[str, Moments]
    factor_law: dict[str, Array] | None
    law_draws: _DrawnLaws | None
    factor_draws: _DrawnLaws | None
    note_codes: list[str] | None = None


def to_document(estimate: Fit) -> dict[str, Any]:
    """The fit as plain numbers, text, lists and dictionaries; :func:`from_document` undoes it."""
    document = {
        "kind": KIND,
        "format": FORMAT,
        "written_by": __version__,
        **{each.name: getattr(estimate, each.name) for each in dataclasses.fields(_PlainFields)},
        "order_scores": [{"order": k, "score": v} for k, v in estimate.order_scores.items()],
        "settings": dict(estimate.settings),
        "notes": list(map(str, estimate.notes)),
        "note_codes": [note.code for note in estimate.notes],
        "law": estimate.law.to_frame().to_dict("list"),
        "verdict": estimate.verdict,
        "draws": dict(estimate.draws),
        "moments": dict(estimate.moments),
        "family": _family_record(estimate),
        "law_draws": _DrawnLaws.of(estimate.law_draws),
        "factor_draws": _DrawnLaws.of(estimate.factor_draws),
        "factor_law": estimate.factor_law and estimate.factor_law.to_frame().to_dict("list"),
    }
    return {key: json_ready(value) for key, value in document.items()}


def _family_record(fit: Fit) -> Any:
    """The stored form of the fit's family. ARMA needs none, as the law's columns give its order."""
    if fit.order is not None:
        return None
    atoms = np.vstack([fit.law.atoms, fit.law_draws.rows]) if fit.law_draws else fit.law.atoms
    return family_record(fit.law.family, atoms[:, :-1])


def to_json(estimate: Fit) -> str:
    return json_lines(to_document(estimate))


def json_ready(value: Any) -> Any:
    """Built-in types only. JSON has no infinity or NaN, so those become "inf" and "nan"."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else json_ready(value.tolist())
    if dataclasses.is_dataclass(value):
        return json_ready(vars(value))
    if isinstance(value, dict):
        return {key: json_ready(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(each) for each in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a saved fit, or raise an InputError that says what is wrong with the file."""
    source = Path(path).expanduser()
    try:
        limits.BYTES.check(source.stat().st_size, "it")
        document = json.loads(source.read_bytes())
    except OSError as error:
        raise InputError(f"cannot open {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is not a saved fit: {error}") from error
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise InputError(f"{path} is not a saved fit")
    version = document.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{path} has format {version}, from hdspectra {document.get('written_by')}; "
            f"this is {__version__} and reads up to format {FORMAT}, so upgrade hdspectra"
        )
    try:
        return from_document(document)
    except (
        cattrs.BaseValidationError,
        ArithmeticError,
        LookupError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"{path} is damaged: {cause_of(error)}") from error


def from_document(document: dict[str, Any]) -> Fit:
    """The fit that :func:`to_document` describes. It raises an error if there can be none."""
    require(document["format"] in (1, *_ADDED_IN_FORMAT), "its format is not known")
    for version, absent in _ADDED_IN_FORMAT.items():
        if document["format"] < version:
            document = document | absent
    plain = CONVERTER.structure(document, _PlainFields)
    saved = CONVERTER.structure(document, _OtherFields)
    require("weight" in saved.law, "the law has no weights")
    family = None if document["family"] is None else from_record(document["family"])
    law = Law.from_frame(pd.DataFrame(saved.law), family)
    fit = Fit(
        **vars(plain),
        law=law,
        law_draws=saved.law_draws.in_family(law.family) if saved.law_draws else None,
        factor_draws=saved.factor_draws.in_family(law.family) if saved.factor_draws else None,
        draws=saved.draws,
        moments=saved.moments,
        factor_law=Law.from_frame(pd.DataFrame(saved.factor_law)) if saved.factor_law else None,
        deferred_verdict=DeferredVerdict(saved.verdict) if saved.verdict else None,
        order_scores={as_order(each["order"]): float(each["score"]) for each in saved.order_scores},
        settings=saved.settings,
        notes=_notes(saved.notes, saved.note_codes),
    )
    _check_possible(fit)
    return fit


def _notes(texts: list[str], codes: list[str] | None) -> tuple[Note, ...]:
    if codes is None:
        openings = _OPENINGS_BEFORE_CODES.items()
        codes = [
            next((c for c, start in openings if re.match(start, text)), "other") for text in texts
        ]
    return tuple(Note(code, text) for code, text in zip(codes, texts, strict=True))


def _check_possible(fit: Fit) -> None:
    """Raise an error if the loaded numbers cannot be those of any fit."""
    # A user's family is stored as a table of spectra. Evaluating the law's spectra raises an error
    # if an atom of the law is missing from that table, which building the law does not check.
    fit.law.spectra(1.0)
    require(min(fit.n, fit.p) >= 1, "'n' and 'p' must be positive")
    if (rate := fit.settings.get("sampling_rate")) is not None:
        check_positive("'sampling_rate'", rate)
    if "signature" in fit.settings:
        signature = fit.settings["signature"]
        check_positive("'total_variance'", signature["total_variance"])
        require(abs(signature["autocorrelation"]) <= 1, "its 'signature' is impossible")
    if test := fit.goodness_of_fit:
        require(test.dof > 0 and not (test.pvalue < 0 or test.pvalue > 1), "its test is impossible")
    require(all(each > 0 for each in fit.factor_variances), "a factor's variance is not positive")
    for low, high in filter(None, (fit.frequency_band, *fit.notches)):
        require(0 <= low <= high and round(high / math.pi, 9) <= 1, "a band is not within 0 to π")
    if (path := fit.volatility) is not None:
        require(path.ndim == 1 and path.size and not (path <= 0).any(), "'volatility' is no path")
    require(not fit.draws or {*fit.law.names} <= {*fit.draws}, "'draws' lacks a parameter")
    for draws in fit.draws.values():
        values, weights = draws.values, draws.weights
        require(values.ndim == 2 and values.shape == weights.shape, "'draws' differ in shape")
        require(are_shares(weights), "the weights of a draw do not sum to 1")
    for moments in fit.moments.values():
        means, stds = moments.means, moments.stds
        require(means.ndim == 1 and means.size and means.shape == stds.shape, "'moments' differ")
    factors = len(fit.factor_variances)
    apart = len(fit.factor_law or fit.factor_variances)
    require(
        factors <= apart < (fit.rank or fit.p) <= fit.p, "'rank' does not suit 'p' and the factors"
    )
    for laws in filter(None, (fit.law_draws, fit.factor_draws)):
        require(laws.atoms.shape[:-1] == laws.weights.shape, "the drawn laws differ in shape")
        require(are_shares(laws.weights), "the weights of a draw do not sum to 1")
        Law.from_atoms(laws.family.order or laws.family, laws.rows).spectra(1.0)
    if fit.law_draws and fit.factor_draws:
        shape = fit.factor_draws.weights.shape
        require(shape == (len(fit.law_draws.weights), apart), "'factor_draws' lacks a factor")
    if verdict := fit.verdict:
        require(verdict.grade in GRADES and verdict.eigenvalues, "'verdict' is incomplete")
        for each in (verdict.spectrum, *verdict.eigenvalues):
            shapes = {each.at.shape, each.observed.shape, each.expected.shape}
            require(each.at.size and shapes == {(each.at.size,)}, "the verdict's curves differ")
