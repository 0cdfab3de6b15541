"""Expand a checked config into studies, with their cells, batches and output files."""

import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from hdspectra.errors import InputError
from hdspectra.process.arma import parameter_names
from hdspectra.study.design.cell import Cell, Spec, digest, entry_name
from hdspectra.study.design.codehash import code_hash, estimator_modules
from hdspectra.study.design.files import file_hashes, scripts_named
from hdspectra.study.design.functions import function_hash
from hdspectra.study.design.sweeps import variants_named
from hdspectra.study.kinds import Output, find_kind

_DEFAULT_BATCH_SIZE = 25
_MAX_DEFAULT_BATCHES = 20
_NOT_NUMERICAL = ("label", "published_case", "swept")
_OWN_KEYS = ("function", "command", "folder", "files", "conda", "time_limit")


@dataclass(frozen=True)
class OutputFile:
    """One table or figure of a study: an output, or one part of an output that is split."""

    name: str
    output: Output
    part: dict[str, str]

    @property
    def stem(self) -> str:
        """Its file name without a suffix."""
        parts = (re.sub(r"[^\w.-]+", "_", each.rstrip("]")) for each in self.part.values())
        return "-".join([self.name, *parts])


@dataclass(frozen=True)
class Study:
    """Cells with a common replicate count, and the tables and figures wanted of them.

    ``swept`` has the swept values of each variant of a model or an estimator. ``metrics`` are the
    user's own, and ``errors`` those of the kind that the study names beside them, if any.
    """

    name: str
    kind: str
    cells: list[Cell]
    replicates: int
    batch_size: int
    outputs: list[str]
    labels: dict[str, str]
    published_cases: dict[str, str]
    swept: dict[str, dict[str, str]] = field(default_factory=dict)
    metrics: dict[str, Spec] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)
    baseline: str | None = None

    def to_json(self) -> str:
        return json.dumps({name: getattr(self, name) for name in self.__match_args__}, default=vars)

    @classmethod
    def from_json(cls, text: str) -> "Study":
        fields = json.loads(text)
        return cls(**{**fields, "cells": [Cell(**cell) for cell in fields["cells"]]})

    def label(self, name: str, swept: Mapping[str, str] | None = None) -> str:
        """What tables and figures call a model or an estimator, with its or these swept values."""
        swept = self.swept.get(name, {}) if swept is None else swept
        values = (f", {option} = {value}" for option, value in swept.items())
        return self.labels.get(entry_name(name), entry_name(name)) + "".join(values)

    @cached_property
    def batches(self) -> list[tuple[Cell, range, str]]:
        """Each batch's cell, replicates and file."""
        starts = range(0, self.replicates, self.batch_size)
        spans = [range(start, min(start + self.batch_size, self.replicates)) for start in starts]
        return [
            (cell, span, f"batches/{folder}/{span[0]}-{span[-1]}.json")
            for cell, folder in zip(self.cells, map(cell_folder, self.cells), strict=True)
            for span in spans
        ]

    @property
    def tables(self) -> list[OutputFile]:
        return list(self._files(find_kind(self.kind).with_common_outputs().tables))

    @property
    def figures(self) -> list[OutputFile]:
        return list(self._files(find_kind(self.kind).with_common_outputs().figures))

    def _files(self, offered: Mapping[str, Output]) -> Iterator[OutputFile]:
        for name in filter(offered.__contains__, self.outputs):
            split = offered[name].split
            if "option" in split:
                parts = [{"option": option} for each in self.swept.values() for option in each]
            elif "parameter" in split:
                parts = self._parameters
            else:
                parts = [{"model": cell.model} for cell in self.cells]
            for values in dict.fromkeys(tuple(part[key] for key in split) for part in parts):
                yield OutputFile(name, offered[name], dict(zip(split, values, strict=True)))

    @cached_property
    def _parameters(self) -> list[dict[str, str]]:
        """Each pair of a model and one of its parameters."""
        return [
            {"model": model, "parameter": parameter}
            for model, cell in {cell.model: cell for cell in self.cells}.items()
            for parameter in model_parameters(cell.model_spec, cell.p, cell.n)
        ]


def plan_studies(config: Spec) -> dict[str, Study]:
    """The studies of a config that :func:`hdspectra.study.design.config.load` has returned."""
    return {name: _study(config, name, spec) for name, spec in config["studies"].items()}


def cell_folder(cell: Cell) -> str:
    """The folder of a cell's batches.

    Its name ends in a hash of the settings and the code, so a change to either leads to a new
    folder, and outdated batches are never used.
    """
    job = cell.for_job()
    return f"{job['model']}/p{cell.p}_n{cell.n}/{job['estimator']}/{digest(job)[:12]}"


def cell_code(kind: str, estimator: Spec, model: Spec) -> str:
    """The hash of all code that a replicate runs, the user's own included."""
    own = "function" in estimator or "command" in estimator
    methods = [] if own else [estimator_modules()[estimator["method"]]]
    ours = code_hash(
        f"hdspectra.study.kinds.{kind}.rows", "hdspectra.study.generate.trial", *methods
    )
    return digest([ours, *_own_code(estimator), *_own_code(model)])[:16]


def _own_code(entry: Spec) -> list[str]:
    """The hashes of an entry's function, files and environment, and of its command's scripts."""
    files = [*entry.get("files", []), *([entry["conda"]] if "conda" in entry else [])]
    if "command" in entry:
        files += scripts_named([entry["command"]], [Path(entry["folder"])])
    return file_hashes(files) + ([function_hash(entry["function"])] if "function" in entry else [])


def model_parameters(model: Spec, p: int, n: int) -> list[str]:
    """The sorted names of a model's parameters, such as ar1, ma1 and variance."""
    if "function" in model:
        from hdspectra.study.generate.user import example_law  # Loads SciPy, so only if needed.

        return sorted(example_law(model, p, n).names)
    return sorted(set(model.get("marginals") or model["atoms"][0]) - {"weight"})


def _study(config: Spec, name: str, spec: Spec) -> Study:
    kind = find_kind(spec["kind"])
    entries = {part: variants_named(spec[part], config[part]) for part in ("models", "estimators")}
    config = config | entries
    cells = [
        _cell(config, spec, model, size, estimator)
        for model, size, estimator in itertools.product(
            config["models"], spec["sizes"], config["estimators"]
        )
        if not _skipped(spec, model, size, estimator)
    ]
    if not cells:
        raise InputError(f"studies.{name}.skip: nothing is left of the study")
    replicates = config.get("replicates") or spec["replicates"]
    automatic = max(_DEFAULT_BATCH_SIZE, math.ceil(replicates / _MAX_DEFAULT_BATCHES))
    batch_size = config.get("batch_size") or spec.get("batch_size", automatic)
    used = {each for cell in cells for each in (cell.model, cell.estimator)}
    named = {k: v for k, v in (config["models"] | config["estimators"]).items() if k in used}
    labels, cases, swept = (
        {key: entry[field] for key, entry in named.items() if entry.get(field)}
        for field in _NOT_NUMERICAL
    )
    labels = {entry_name(key): label for key, label in labels.items()}
    errors = [key for key in spec.get("metrics", []) if key in kind.errors]
    metrics = {k: _metric(config["metrics"][k]) for k in spec.get("metrics", []) if k not in errors}
    usual = [*(kind.usual or {**kind.tables, **kind.figures})]
    outputs = spec.get("outputs", [*usual, "sweep"] if swept and kind.errors else usual)
    if metrics and "metrics" not in outputs:
        outputs = [*outputs, "metrics"]
    further = swept, metrics, errors, spec.get("baseline")
    return Study(
        name, spec["kind"], cells, replicates, batch_size, outputs, labels, cases, *further
    )


def _metric(entry: Spec) -> Spec:
    return {"options": {}, **entry, "code": digest(_own_code(entry))[:16]}


def _skipped(spec: Spec, model: str, size: list[int], estimator: str) -> bool:
    names: Spec = {
        "model": (model, entry_name(model)),
        "size": (size,),
        "estimator": (estimator, entry_name(estimator)),
    }
    return any(all(rule[key] in names[key] for key in rule) for rule in spec.get("skip", []))


def _cell(config: Spec, study: Spec, model: str, size: list[int], estimator: str) -> Cell:
    entry = config["estimators"][estimator]
    model_spec = {k: v for k, v in config["models"][model].items() if k not in _NOT_NUMERICAL}
    estimator_spec = {
        # Tables that go by method name a user's estimator by its function or command.
        "method": entry.get("method") or entry.get("function") or entry["command"],
        "options": entry.get("options", {}),
        "order": entry.get("order"),
        "grid": _grid(config, estimator, model, size) if entry.get("grid") else None,
    }
    estimator_spec |= {key: entry[key] for key in _OWN_KEYS if key in entry}
    return Cell(
        kind=study["kind"],
        model=model,
        p=size[0],
        n=size[1],
        estimator=estimator,
        model_spec=model_spec,
        estimator_spec=estimator_spec,
        settings=study["settings"],
        base_seed=config["seed"],
        code=cell_code(study["kind"], estimator_spec, model_spec),
    )


def _grid(config: Spec, estimator: str, model: str, size: list[int]) -> dict[str, list[float]]:
    """The grid, among those listed for the estimator, that has the fitted order's parameters."""
    entry = config["estimators"][estimator]
    order = entry.get("order")
    if order == "auto":
        raise InputError(f"estimators.{estimator}: a grid cannot go with order: auto")
    names = parameter_names(order) if order else model_parameters(config["models"][model], *size)
    for axes in config["grids"][entry["grid"]]:
        if set(axes) == set(names):
            return {name: _axis(axes[name]) for name in names}
    raise InputError(
        f"grids.{entry['grid']}: no grid over {', '.join(names)}, which estimator {estimator} "
        f"needs for model {model}"
    )


def _axis(spec: list[float] | Spec) -> list[float]:
    if isinstance(spec, list):
        return spec
    count = math.floor((spec["to"] - spec["from"]) / spec["step"] + 1e-9) + 1
    # Rounding puts -0.95 + 6 × 0.1 exactly on a true value of -0.35; adding 0.0 removes -0.0.
    digits = 9 - math.floor(math.log10(spec["step"]))
    return [round(spec["from"] + k * spec["step"], digits) + 0.0 for k in range(count)]
