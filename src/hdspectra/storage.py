"""Saved fits: versioned JSON that holds only numbers and text.

Format 2 added the volatility path, the fitted frequencies, the verdict, and the draws of quantities
that are not parameters. A file of format 1 loads with none of these.
"""

import dataclasses
import json
import math
import os
import re
from pathlib import Path
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.base.messages import Note
from hdspectra.base.writing import json_lines
from hdspectra.errors import InputError
from hdspectra.law.result import Fit, MarginalDraws
from hdspectra.law.verdict import GRADES, DeferredVerdict, Verdict
from hdspectra.process.arma import as_order
from hdspectra.process.law import Law
from hdspectra.version import __version__

KIND = "hdspectra fit"
FORMAT = 2
_ADDED_IN_FORMAT_2: dict[str, Any] = {
    "volatility": None,
    "frequency_band": None,
    "notches": [],
    "verdict": None,
}
# These fields of a Fit are stored as they are, and read back by their annotations.
_PLAIN_FIELDS = (
    "method",
    "n",
    "p",
    "loss",
    "converged",
    "iterations",
    "goodness_of_fit",
    "factor_variances",
    "frequency_band",
    "notches",
    "volatility",
)
# Fits without "note_codes" hold only the words of their notes. The summary must know these two.
_OPENINGS_BEFORE_CODES = {"factors_set_aside": "Set aside", "filtered": r".* filtered .*\. Only"}


def to_document(estimate: Fit) -> dict[str, Any]:
    """The fit as plain numbers, text, lists and dictionaries; :func:`from_document` undoes it."""
    document = {
        "kind": KIND,
        "format": FORMAT,
        "written_by": __version__,
        **{name: getattr(estimate, name) for name in _PLAIN_FIELDS},
        "order_scores": [{"order": k, "score": v} for k, v in estimate.order_scores.items()],
        "settings": dict(estimate.settings),
        "notes": list(map(str, estimate.notes)),
        "note_codes": [note.code for note in estimate.notes],
        "law": estimate.law.to_frame().to_dict("list"),
        "verdict": estimate.verdict,
        "draws": dict(estimate.draws),
    }
    return {key: json_ready(value) for key, value in document.items()}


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
    try:
        document = json.loads(Path(path).expanduser().read_bytes())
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
    except KeyError as error:
        raise InputError(f"{path} is damaged: {error} is missing or not known") from error
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is damaged: {error}") from error


def from_document(document: dict[str, Any]) -> Fit:
    """The fit that :func:`to_document` describes. A damaged one raises a built-in error."""
    if document["format"] == 1:
        document = document | _ADDED_IN_FORMAT_2
    elif document["format"] != FORMAT:
        raise KeyError(document["format"])

    def field(name: str, kind: Any) -> Any:
        return _as_type(kind, document[name], name)

    law = Law(**{"weight": document["law"]["weight"], **document["law"]})
    draws, verdict = field("draws", dict), field("verdict", Verdict | None)
    estimate = Fit(
        **{name: field(name, get_type_hints(Fit)[name]) for name in _PLAIN_FIELDS},
        law=law,
        draws={name: _draws(**draws[name]) for name in (*law.names, *draws) if draws},
        deferred_verdict=verdict and DeferredVerdict(_checked_verdict(verdict)),
        order_scores={
            as_order(each["order"]): float(each["score"]) for each in field("order_scores", list)
        },
        settings=field("settings", dict),
        notes=_notes(field("notes", list), document.get("note_codes")),
    )
    test = estimate.goodness_of_fit
    if min(estimate.n, estimate.p) < 1 or (test and not test.dof > 0):
        raise ValueError("'n', 'p' and 'dof' must be positive")
    return estimate


def _as_type(kind: Any, saved: Any, name: str) -> Any:
    """What :func:`json_ready` made of a value of the annotated type, turned back into one."""
    parts = get_args(kind)
    if NoneType in parts:
        return None if saved is None else _as_type(parts[0], saved, name)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        hints = get_type_hints(kind).items()
        return kind(**{key: _as_type(hint, saved[key], key) for key, hint in hints})
    if kind == Array:
        if not (values := _as_type(tuple[float, ...], saved, name)):
            raise ValueError(f"{name!r} is empty")
        return np.array(values)
    if get_origin(kind) is tuple:
        items = _as_type(list, saved, name)
        if ... not in parts and len(items) != len(parts):
            raise ValueError(f"{name!r} must hold {len(parts)} numbers")
        return tuple(_as_type(parts[0], item, name) for item in items)
    if kind is float:
        return float(saved)
    if not isinstance(saved, kind):
        raise TypeError(f"{name!r} is not of type {kind.__name__}")
    return saved


def _notes(texts: list, codes: list | None) -> tuple[Note, ...]:
    if codes is None:
        openings = _OPENINGS_BEFORE_CODES.items()
        codes = [
            next((c for c, start in openings if re.match(start, str(text))), "other")
            for text in texts
        ]
    return tuple(Note(str(code), str(text)) for code, text in zip(codes, texts, strict=True))


def _draws(values: list, weights: list) -> MarginalDraws:
    draws = MarginalDraws(np.array(values, dtype=float), np.array(weights, dtype=float))
    if draws.values.ndim != 2 or draws.values.shape != draws.weights.shape or not values[0]:
        raise ValueError("the values and weights of 'draws' are empty or differ in shape")
    return draws


def _checked_verdict(verdict: Verdict) -> Verdict:
    if verdict.grade not in GRADES:
        raise KeyError(verdict.grade)
    for each in (verdict.spectrum, *verdict.eigenvalues):
        if not len(each.at) == len(each.observed) == len(each.expected):
            raise ValueError("the curves of 'verdict' differ in length")
    return verdict
