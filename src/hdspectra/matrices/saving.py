"""The file of a saved model: a NumPy archive of arrays, and one JSON text named ``model``.

The text holds ``format`` and the model's fields. An array stands in it as {"array": its name}, and
a part of the model as {"part": its class, "fields": ...}. Renaming a field changes the format.
"""

import io
import json
import os
import zipfile
import zlib
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import Note
from hdspectra.base.writing import write_atomically
from hdspectra.errors import InputError
from hdspectra.matrices.findings import Findings, SampleSpectra
from hdspectra.matrices.intervals import Volatility
from hdspectra.panel.times.position import Clock
from hdspectra.process.cycles import Cycles
from hdspectra.process.law import Law
from hdspectra.process.var import VectorAutoregression
from hdspectra.version import __version__

FORMAT = 1
Model = TypeVar("Model")
_PARTS = {
    part.__name__: part
    for part in (VectorAutoregression, Cycles, Clock, Findings, Volatility, SampleSpectra, Note)
}
_DAMAGE = (
    *(ArithmeticError, AttributeError, EOFError, LookupError, TypeError, ValueError),
    *(zipfile.BadZipFile, zlib.error),
)


def to_bytes(model: Any) -> bytes:
    arrays: dict[str, Any] = {}
    record = {"format": FORMAT, "version": __version__, "fields": _encoded(model, arrays)["fields"]}
    np.savez(buffer := io.BytesIO(), model=np.array(json.dumps(record)), **arrays)
    return buffer.getvalue()


def write(model: Any, path: str | os.PathLike[str]) -> None:
    try:
        write_atomically(path, to_bytes(model))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def read(kind: type[Model], path: str | os.PathLike[str]) -> Model:
    try:
        with np.load(Path(path).expanduser(), allow_pickle=False) as archive:
            record = json.loads(str(archive["model"]))
            if is_known := record["format"] == FORMAT:
                if {*record["fields"]} != {each.name for each in fields(kind)}:  # type: ignore[arg-type]
                    raise ValueError("its fields are not those of a model")
                model: Any = kind(**_decoded(record["fields"], archive))
                # A model whose parts do not fit together fails here, and not in the user's hands.
                model.at(0.0), model.forecast(model.mean[None])
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except _DAMAGE as error:
        raise InputError(f"{path} is not a saved model, or is damaged: {error}") from error
    if not is_known:
        raise InputError(
            f"{path} has format {record['format']}, and this version of hdspectra reads format "
            f"{FORMAT}; upgrade hdspectra"
        )
    return model


def _encoded(value: Any, arrays: dict[str, Array]) -> Any:
    if isinstance(value, np.ndarray):
        arrays[name := f"array{len(arrays)}"] = value
        return {"array": name}
    if isinstance(value, Law):
        return {"atoms": _encoded((value.order, value.atoms, value.weight), arrays)}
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


def _decoded(value: Any, archive: Any) -> Any:
    match value:
        case {"array": name}:
            if not np.isfinite(array := archive[name]).all():
                raise ValueError("an array holds values that are not finite")
            return array
        case {"atoms": parts}:
            return Law.from_atoms(*_decoded(parts, archive))
        case {"index": index}:
            labels, names = _decoded(index["labels"], archive), _decoded(index["names"], archive)
            return pd.Index(labels, tupleize_cols=len(names) > 1).set_names(names)
        case {"part": name, "fields": named}:
            return _PARTS[name](**_decoded(named, archive))
        case {"dict": plain}:
            return plain
        case {"tuple": items}:
            return tuple(_decoded(items, archive))
        case {"time": text}:
            return pd.Timestamp(text)
        case dict():
            return {key: _decoded(each, archive) for key, each in value.items()}
        case list():
            return [_decoded(each, archive) for each in value]
    return value
