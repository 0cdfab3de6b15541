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
from typing import Any

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.base.notes import Note
from hdspectra.errors import InputError
from hdspectra.law.result import Estimate, GoodnessOfFit, MarginalDraws
from hdspectra.law.verdict.comparisons import Comparison
from hdspectra.law.verdict.grading import GRADES, DeferredVerdict, Verdict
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
# Fits without "note_codes" hold only the words of their notes. The summary must know these two.
_OPENINGS_BEFORE_CODES = {"factors_set_aside": "Set aside", "filtered": r".* filtered .*\. Only"}


def to_document(estimate: Estimate) -> dict[str, Any]:
    """The fit as plain numbers, text, lists and dictionaries; :func:`from_document` undoes it."""
    test = estimate.goodness_of_fit
    document = {
        "kind": KIND,
        "format": FORMAT,
        "written_by": __version__,
        "method": estimate.method,
        "n": estimate.n,
        "p": estimate.p,
        "loss": estimate.loss,
        "converged": estimate.converged,
        "iterations": estimate.iterations,
        "goodness_of_fit": test and dataclasses.asdict(test),
        "factor_variances": estimate.factor_variances,
        "frequency_band": estimate.frequency_band,
        "notches": estimate.notches,
        "order_scores": [{"order": k, "score": v} for k, v in estimate.order_scores.items()],
        "settings": dict(estimate.settings),
        "notes": list(map(str, estimate.notes)),
        "note_codes": [note.code for note in estimate.notes],
        "law": estimate.law.to_frame().to_dict("list"),
        "verdict": estimate.verdict and dataclasses.asdict(estimate.verdict),
        "volatility": estimate.volatility,
        "draws": {name: vars(draws) for name, draws in estimate.draws.items()},
    }
    return {key: json_ready(value) for key, value in document.items()}


def to_json(estimate: Estimate) -> str:
    """One line per field. Numbers keep every digit."""
    lines = (f'  "{key}": {json.dumps(value)}' for key, value in to_document(estimate).items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def json_ready(value: Any) -> Any:
    """Built-in types only. JSON has no infinity or NaN, so those become "inf" and "nan"."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else json_ready(value.tolist())
    if isinstance(value, dict):
        return {key: json_ready(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(each) for each in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def load(path: str | os.PathLike[str]) -> Estimate:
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


def from_document(document: dict[str, Any]) -> Estimate:
    """The fit that :func:`to_document` describes. A damaged one raises a built-in error."""
    if document["format"] == 1:
        document = document | _ADDED_IN_FORMAT_2
    elif document["format"] != FORMAT:
        raise KeyError(document["format"])

    def field(name: str, kind: type) -> Any:
        if not isinstance(document[name], kind):
            raise TypeError(f"{name!r} is not of type {kind.__name__}")
        return document[name]

    law = Law(**{"weight": document["law"]["weight"], **document["law"]})
    test, draws = document["goodness_of_fit"], field("draws", dict)
    volatility, band, verdict = (document[k] for k in ("volatility", "frequency_band", "verdict"))
    estimate = Estimate(
        law=law,
        method=field("method", str),
        n=field("n", int),
        p=field("p", int),
        loss=float(document["loss"]),
        converged=field("converged", bool),
        iterations=field("iterations", int),
        goodness_of_fit=None if test is None else _test(**test),
        draws={name: _draws(**draws[name]) for name in (*law.names, *draws) if draws},
        factor_variances=tuple(map(float, field("factor_variances", list))),
        volatility=None if volatility is None else _vector(volatility),
        frequency_band=None if band is None else _range(band),
        notches=tuple(map(_range, field("notches", list))),
        deferred_verdict=None if verdict is None else DeferredVerdict(_verdict(**verdict)),
        order_scores={
            as_order(each["order"]): float(each["score"]) for each in field("order_scores", list)
        },
        settings=field("settings", dict),
        notes=_notes(field("notes", list), document.get("note_codes")),
    )
    if min(estimate.n, estimate.p) < 1:
        raise ValueError("'n' and 'p' must be positive")
    return estimate


def _test(**fields: float) -> GoodnessOfFit:
    if not float(fields["dof"]) > 0:
        raise ValueError("'dof' must be positive")
    return GoodnessOfFit(**{name: float(value) for name, value in fields.items()})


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


def _verdict(
    grade: str,
    misfit: float,
    reservations: list,
    spectrum: dict,
    eigenvalues: list,
    commutation_pvalue: float | None,
) -> Verdict:
    if grade not in GRADES:
        raise KeyError(grade)
    pvalue = None if commutation_pvalue is None else float(commutation_pvalue)
    bands = tuple(map(_comparison, eigenvalues))
    return Verdict(grade, float(misfit), tuple(reservations), _comparison(spectrum), bands, pvalue)


def _comparison(saved: dict) -> Comparison:
    arrays = (_vector(saved[name]) for name in ("at", "observed", "expected"))
    at, observed, expected = np.stack(list(arrays))
    low, high, error, chance = (float(saved[name]) for name in ("low", "high", "error", "chance"))
    return Comparison(low, high, at, observed, expected, error, chance)


def _range(ends: list) -> tuple[float, float]:
    low, high = _vector(ends).tolist()
    return low, high


def _vector(values: list) -> Array:
    if not isinstance(values, list) or not values:
        raise TypeError(f"{values!r:.40} stands where a list of numbers belongs")
    return np.array([float(value) for value in values])
