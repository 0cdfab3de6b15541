"""The file of a saved model: a NumPy archive of arrays, and one JSON text named ``model``.

The text holds ``format`` and the model's fields. An array stands in it as {"array": its name}, and
a part of the model as {"part": its class, "fields": ...}. Renaming a field changes the format.
The ``transformations`` stand beside the fields, as a file need not have them.
"""

import io
import json
import os
import zipfile
import zlib
from dataclasses import asdict, fields, is_dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import cattrs
import numpy as np
import pandas as pd

from hdspectra.base import limits
from hdspectra.base.arrays import Array
from hdspectra.base.decoding import CONVERTER, are_shares, cause_of, require
from hdspectra.base.messages import Note
from hdspectra.base.writing import write_atomically
from hdspectra.errors import InputError
from hdspectra.panel.times.grid import Clock
from hdspectra.process.averaged import AveragedProcess
from hdspectra.process.eigenbasis import EigenbasisProcess
from hdspectra.process.law import Law
from hdspectra.process.stored_family import family_record, from_record
from hdspectra.process.var import is_explosive
from hdspectra.version import __version__

FORMAT = 2
Model = TypeVar("Model")
_DAMAGE = (
    *(ArithmeticError, AttributeError, EOFError, LookupError, RuntimeError, TypeError, ValueError),
    *(cattrs.BaseValidationError, zipfile.BadZipFile, zlib.error),
)

_CONVERTER = CONVERTER.copy()
_CONVERTER.register_structure_hook(Law, lambda saved, _: _law(*saved["atoms"]))
_CONVERTER.register_structure_hook(EigenbasisProcess, lambda saved, kind: _eigenbasis(saved, kind))
_CONVERTER.register_structure_hook(pd.Index, lambda saved, _: _index(**saved["index"]))


def to_bytes(model: Any) -> bytes:
    arrays: dict[str, Any] = {}
    named = _encoded(model, arrays)["fields"]
    record = {"format": FORMAT, "version": __version__, "fields": named}
    record["transformations"] = named.pop("transformations")
    np.savez(buffer := io.BytesIO(), model=np.array(json.dumps(record)), **arrays)
    return buffer.getvalue()


def write(model: Any, path: str | os.PathLike[str]) -> None:
    try:
        write_atomically(path, to_bytes(model))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def read(kind: type[Model], path: str | os.PathLike[str]) -> Model:
    source = Path(path).expanduser()
    try:
        with zipfile.ZipFile(source) as packed:
            unpacked = sum(each.file_size for each in packed.infolist())
        limits.PACKED_BYTES.check(unpacked - source.stat().st_size, "it")
        with np.load(source, allow_pickle=False) as archive:
            text = str(archive["model"])
            if (version := json.loads(text)["format"]) in (1, FORMAT):
                return _decoded(kind, text, dict(archive))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except MemoryError as error:
        raise InputError(f"{path} is damaged, or too large for the memory: {error}") from error
    except _DAMAGE as error:
        cause = cause_of(error)
        raise InputError(f"{path} is not a saved model, or is damaged: {cause}") from error
    raise InputError(
        f"{path} has format {version}, and this version of hdspectra reads up to {FORMAT}; "
        "upgrade hdspectra"
    )


def _encoded(value: Any, arrays: dict[str, Array]) -> Any:
    if isinstance(value, np.ndarray):
        arrays[name := f"array{len(arrays)}"] = value
        return {"array": name}
    if isinstance(value, Law):
        family = family_record(value.family, value.shapes)
        if isinstance(family, dict):
            family = {"dict": {key: _encoded(each, arrays) for key, each in family.items()}}
            return {"atoms": [family, *_encoded([value.atoms, value.weight], arrays)]}
        return {"atoms": _encoded((family, value.atoms, value.weight), arrays)}
    if isinstance(value, pd.Index):
        labels = {
            "labels": _encoded(value.tolist(), arrays),
            "names": _encoded([*value.names], arrays),
        }
        return {"index": labels}
    if isinstance(value, Note):
        return {"part": "Note", "fields": {"dict": vars(value)}}
    if is_dataclass(value):
        named = {each.name: _encoded(getattr(value, each.name), arrays) for each in fields(value)}
        return {"part": type(value).__name__, "fields": named}
    if isinstance(value, dict):
        return {"dict": value}
    if isinstance(value, list | tuple):
        items = [_encoded(each, arrays) for each in value]
        return items if isinstance(value, list) else {"tuple": items}
    if isinstance(value, pd.Timestamp):
        return {"time": value.isoformat()}
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int | float | None) else str(value)


def _decoded(kind: Any, text: str, arrays: dict[str, Array]) -> Any:
    del arrays["model"]
    finite = all(np.isfinite(array).all() for array in arrays.values())
    require(finite, "an array holds values that are not finite")
    record = json.loads(text, object_hook=partial(_untagged, arrays))
    named = record["fields"] | {"transformations": record.get("transformations")}
    if record["format"] == 1:
        named = _from_format_1(named)
    require({*named} == {each.name for each in fields(kind)}, "its fields are not those of a model")
    model = _CONVERTER.structure(named, kind)
    _check_process(model.process)
    _check_other_parts(model)
    return model


def _from_format_1(named: dict[str, Any]) -> dict[str, Any]:
    """The parts of the process stood among the other fields, and the peaks of cycles had tails."""
    process = {name: named.pop(name) for name in ("mean", "scale", "autoregression", "clock")}
    eigenbasis = {name: named.pop(name) for name in ("vectors", "mixture", "law")}
    process["eigenbasis"] = None if eigenbasis["law"] is None else eigenbasis
    process["cycles"] = (cycles := named.pop("cycles")) and cycles | {"has_tails": True}
    if process["clock"]:
        process |= _clock_from_format_1(**process["clock"])
    return named | {"process": process}


def _clock_from_format_1(times: Array, are_dates: bool) -> dict[str, Any]:
    """It held the time of every row, in seconds since 1970 or as given, and cycles counted rows."""
    index = pd.to_datetime(times, unit="s", utc=True) if are_dates else pd.Index(times, name="time")
    # Whole numbers may spell dates, as 202312 does.
    if not are_dates and (times % 1 == 0).all():
        index = index.astype(np.int64)
    if (clock := Clock.of(index)) is None:
        clock = Clock("second", 1.0, 0.0, "UTC") if are_dates else Clock("number", 1.0, 0.0)
    if (ticks := clock.ticks(index)) is None or not (np.diff(ticks) > 0).all():
        return {"clock": None}
    is_even = np.array_equal(np.round(ticks), np.arange(len(ticks)))
    return {"clock": asdict(clock), "row_ticks": None if is_even else ticks}


def _eigenbasis(saved: dict[str, Any], _: type) -> EigenbasisProcess:
    vectors, mixture = (_CONVERTER.structure(saved[name], Array) for name in ("vectors", "mixture"))
    kind = AveragedProcess if vectors.ndim == 3 else EigenbasisProcess
    return kind(vectors, mixture, _CONVERTER.structure(saved["law"], Law))


def _untagged(arrays: dict[str, Array], value: dict[str, Any]) -> Any:
    match value:
        case {"array": str(name)}:
            # Each is used once, so that a short text cannot stand for many copies of an array.
            return arrays.pop(name)
        case {"part": "Note", "fields": named}:
            return Note(**named)
        case {"part": _, "fields": plain} | {"dict": plain}:
            return plain
        case {"tuple": items}:
            return tuple(items)
        case {"time": text}:
            return pd.Timestamp(text)
    return value


def _law(family: Any, atoms: Array, weight: Array) -> Law:
    """The family is an ARMA order, or the record of any other."""
    law = Law.from_atoms(from_record(family) if isinstance(family, dict) else family, atoms, weight)
    # Evaluate the spectra once, so that loading fails here if the stored family of processes cannot
    # give them for the law's parameter values.
    law.spectra(1.0)
    return law


def _index(labels: list[Any], names: list[Any]) -> pd.Index:
    return pd.Index(labels, tupleize_cols=len(names) > 1).set_names(names)


def _check_process(model: Any) -> None:
    """Refuse all but a stationary process of p series. Nothing larger than the file is made."""
    (p,) = model.mean.shape
    require(model.autoregression or model.eigenbasis, "it has no process")
    if process := model.autoregression:
        lags, covariance, partials = process.lags, process.covariance, process.partials
        limits.LAGS.check(lags, "its autoregression")
        shapes = process.coefficients.shape, covariance.shape, partials.shape
        require(shapes == ((lags, p, p), (p, p), (p, partials.shape[1])), "its sizes differ")
        # ``root``, the Cholesky factor, raises an error unless the covariance is positive definite.
        # It reads only one triangle, so multiplying it out also tests for symmetry.
        error = np.linalg.norm(process.root @ process.root.conj().T - covariance)
        require(error <= 1e-6 * np.linalg.norm(covariance), "its covariance is not symmetric")
        is_stable = not is_explosive(process.coefficients)
        require(is_stable and (np.abs(partials) <= 1).all(), "its autoregression is explosive")
    if paper := model.eigenbasis:
        # An estimate that averages over several weight functions of the periodogram has an extra
        # first axis, with one entry for each function.
        vectors, (*members, k, atoms) = paper.vectors, paper.mixture.shape
        fits = vectors.shape == (*members, p, k) and atoms == len(paper.law)
        require(fits and k <= p and len(members) <= 1 and vectors.size, "its sizes differ")
        limits.CELLS.check(p * p, "each of its matrices")
        products = vectors.conj().swapaxes(-1, -2) @ vectors
        require(np.allclose(products, np.eye(k), atol=1e-4), "its vectors are not orthonormal")
        shares = paper.mixture.reshape(-1, atoms)
        require(are_shares(shares), "the weights of a direction do not sum to 1")


def _check_other_parts(model: Any) -> None:
    p, scale, volatility = len(model.mean), model.scale, model.volatility
    require(scale is None or (scale.shape == (p,) and scale.min() > 0), "its scale is impossible")
    require(model.columns is None or len(model.columns) == p, "it has too many or too few names")
    require(model.sampling_rate is None or model.sampling_rate > 0, "its rate is not positive")
    require(
        all(0 <= min(i, j) <= max(i, j) < p for i, j, _ in model.findings.links),
        "a link names a series that it lacks",
    )
    shares = volatility.decay, volatility.own, volatility.common, volatility.own + volatility.common
    sizes = min(volatility.ratios) >= 0 and volatility.inflation > 0 and volatility.n > 0
    require(sizes and all(0 <= each <= 1 for each in shares), "its volatility is impossible")
    if clock := model.process.clock:
        closures = all(0 < length < period for period, _, length in clock.closures)
        has_times = clock.step > 0 and np.isfinite(clock.times(np.ones(1))).all()
        require(closures and has_times and "1" in clock.weekmask, "its clock is impossible")
        limits.CELLS.check(sum(period for period, *_ in clock.closures[-1:]), "its week")
    if cycle := volatility.cycle:
        # A complex series has two columns of errors, the real and the imaginary part, so the
        # variance's cycle may cover 2p columns.
        shape = (2 * len(cycle.log_sizes.frequencies), len(cycle.scale))
        fits = cycle.log_sizes.amplitudes.shape == shape and len(cycle.scale) in (p, 2 * p)
        require(fits and cycle.scale.min() > 0, "the cycle of its variance is impossible")
    if cycles := model.cycles:
        limits.CELLS.check(cycles.n * p, "the panel of its cycles")
        in_range = cycles.n > 0 and (np.abs(cycles.frequencies) <= 0.5).all()
        fits = cycles.amplitudes.shape == (2 * len(cycles.frequencies), p)
        require(in_range and fits, "its cycles are impossible")
    if sample := model.sample:
        k, octaves = sample.probes.shape[1], len(sample.edges) - 1
        shapes = sample.deviations.shape, sample.probes.shape, sample.matrices.shape
        fits = shapes == ((p,), (p, k), (octaves, k, k)) and np.isin(sample.pairs, range(p)).all()
        require(fits, "its sample has other sizes")
