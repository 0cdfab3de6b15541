"""Turn a checked config into the plans of its studies: their cells, batches and output files."""

import itertools
import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path

from hdspectra.base.writing import write_atomically
from hdspectra.errors import InputError
from hdspectra.process.arma import parameter_names
from hdspectra.study.design.cell import Cell, Spec, entry_name, folder_name
from hdspectra.study.design.codehash import replicate_code
from hdspectra.study.design.functions import entry_code, library_versions
from hdspectra.study.design.sweeps import variants_named
from hdspectra.study.kinds import KINDS, Output

_DEFAULT_BATCH_SIZE = 25
_MAX_DEFAULT_BATCHES = 20
_DEFAULT_PRECISION = 0.05
# These keys of a model's or an estimator's entry are dropped when the entry is copied into a Cell.
# The Cell gets the one grid that applies, and the library versions, separately.
_NOT_IN_CELLS = ("label", "published_case", "swept", "parameters", "grids", "software")


@dataclass(frozen=True)
class OutputFile:
    """One table or figure of a study: an output, or one part of an output that is split."""

    name: str
    output: Output
    part: dict[str, str]

    @property
    def stem(self) -> str:
        """Its file name without a suffix."""
        parts = (re.sub("[,=+]+", "_", folder_name(each)) for each in self.part.values())
        return "-".join([self.name, *parts])


@dataclass(frozen=True)
class Study:
    """The plan of a study: each model at each size under each estimator, but for ``skip``.

    ``models`` and ``estimators`` have an entry for each variant. ``metrics`` are the user's own,
    and ``errors`` those of the kind that the study names beside them, if any. ``code`` and
    ``software`` are as in a :class:`Cell`. ``precision`` is the standard error that is wanted of a
    mean error, as a share of it.
    """

    name: str
    kind: str
    seed: int
    models: dict[str, Spec]
    sizes: list[list[int]]
    estimators: dict[str, Spec]
    skip: list[Spec]
    replicates: int
    batch_size: int
    settings: Spec
    outputs: list[str]
    metrics: dict[str, Spec]
    errors: list[str]
    baseline: str | None
    code: str
    software: dict[str, str]
    precision: float = _DEFAULT_PRECISION

    def to_dict(self) -> Spec:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def cells(self) -> list[Cell]:
        places = itertools.product(self.models, self.sizes, self.estimators)
        return [self._cell(*place) for place in places if not self._is_skipped(*place)]

    @cached_property
    def pairs(self) -> tuple[str, list[tuple[str, str]]]:
        """Whether "estimator" or "model" is compared, and the pairs (one, its baseline) of names.

        A model's variants are paired if one of them is the baseline, or if there is one estimator.
        """
        estimators = dict.fromkeys(cell.estimator for cell in self.cells)
        owner = "model" if self.baseline in self.models or len(estimators) < 2 else "estimator"
        names = dict.fromkeys(getattr(cell, owner) for cell in self.cells)
        bases = [name for name in names if self.baseline in (name, entry_name(name))]
        pairs = [(name, base) for name in names if name not in bases for base in bases]
        pairs = pairs or [(later, earlier) for earlier, later in itertools.combinations(names, 2)]
        if owner == "model":
            pairs = [(one, other) for one, other in pairs if entry_name(one) == entry_name(other)]
        return owner, pairs

    @cached_property
    def batches(self) -> list[tuple[Cell, range, str]]:
        """Each batch's cell, replicates and file."""
        starts = range(0, self.replicates, self.batch_size)
        spans = [range(start, min(start + self.batch_size, self.replicates)) for start in starts]
        return [
            (cell, span, f"{cell.folder}/{span[0]}-{span[-1]}.json")
            for cell in self.cells
            for span in spans
        ]

    @cached_property
    def labels(self) -> dict[str, str]:
        """The label of each entry that has one. Entries that share a label get their names too."""
        given = {entry_name(name): label for name, label in self._given("label").items()}
        uses = Counter(given.values())
        return {
            name: f"{text} ({name})" if uses[text] > 1 else text for name, text in given.items()
        }

    @cached_property
    def published_cases(self) -> dict[str, str]:
        return self._given("published_case")

    @cached_property
    def swept(self) -> dict[str, dict[str, str]]:
        """The swept values of each variant of a model or an estimator."""
        return self._given("swept")

    def label(self, name: str) -> str:
        """What tables and figures call a model or an estimator, without its swept values."""
        return self.labels.get(entry_name(name), entry_name(name))

    def parameters(self, model: str) -> list[str]:
        """The sorted names of a model's parameters, such as ar1, ma1 and variance."""
        entry = self.models[model]
        if "function" in entry and "parameters" not in entry:
            from hdspectra.study.generate.user import example_draw, required_law  # Loads SciPy.

            # The names are stored in the plan, so that no job has to draw a panel to learn them.
            entry["parameters"] = required_law(example_draw(entry, *min(self.sizes))[1]).names
        names = entry.get("parameters") or entry.get("marginals") or entry["atoms"][0]
        return sorted(set(names) - {"weight"})

    @property
    def tables(self) -> list[OutputFile]:
        return list(self._files(KINDS[self.kind].tables))

    @property
    def figures(self) -> list[OutputFile]:
        return list(self._files(KINDS[self.kind].figures))

    def _files(self, offered: Mapping[str, Output]) -> Iterator[OutputFile]:
        for name in filter(offered.__contains__, self.outputs):
            split, parts = offered[name].split, [{"model": ""}]
            if "option" in split:
                parts = [{"option": option} for each in self.swept.values() for option in each]
            elif "parameter" in split:
                models = dict.fromkeys(cell.model for cell in self.cells)
                parts = [{"model": m, "parameter": k} for m in models for k in self.parameters(m)]
            for values in dict.fromkeys(tuple(part[key] for key in split) for part in parts):
                yield OutputFile(name, offered[name], dict(zip(split, values, strict=True)))

    def _given(self, key: str) -> Spec:
        """This key of each model and estimator that has it, and is in a cell."""
        used = {name for cell in self.cells for name in (cell.model, cell.estimator)}
        entries = (self.models | self.estimators).items()
        return {name: entry[key] for name, entry in entries if name in used and entry.get(key)}

    def _is_skipped(self, model: str, size: list[int], estimator: str) -> bool:
        names: Spec = {
            "model": (model, entry_name(model)),
            "size": (size,),
            "estimator": (estimator, entry_name(estimator)),
        }
        return any(all(rule[key] in names[key] for key in rule) for rule in self.skip)

    def _cell(self, model: str, size: list[int], estimator: str) -> Cell:
        entries = self.models[model], self.estimators[estimator]
        specs = [{k: v for k, v in each.items() if k not in _NOT_IN_CELLS} for each in entries]
        return Cell(
            model=model,
            p=size[0],
            n=size[1],
            estimator=estimator,
            kind=self.kind,
            base_seed=self.seed,
            model_spec=specs[0],
            estimator_spec=specs[1] | {"grid": self._grid(model, estimator)},
            settings=self.settings,
            code=self.code,
            software=self.software | entries[0]["software"] | entries[1]["software"],
        )

    def _grid(self, model: str, estimator: str) -> Spec | None:
        """The grid, among those listed for the estimator, with the fitted family's parameters."""
        entry = self.estimators[estimator]
        if not entry.get("grid"):
            return None
        if entry["order"] == "auto":
            raise InputError(f"estimators.{estimator}: a grid cannot go with order: auto")
        names = parameter_names(entry["order"]) if entry["order"] else self.parameters(model)
        if "family" in entry:
            from hdspectra.study.generate.families import family_in  # Loads SciPy.

            names = family.names if (family := family_in(entry)) else names
        for axes in entry["grids"]:
            if set(axes) == set(names):
                return axes
        raise InputError(
            f"grids.{entry['grid']}: no grid over {', '.join(names)}, which estimator {estimator} "
            f"needs for model {model}"
        )


def write_plan(study: Spec, out: Path) -> None:
    """Write the plan of a study, from which the jobs that summarise it learn what it holds."""
    write_atomically(out, json.dumps(study, indent=1) + "\n")


def read_plan(path: str | Path) -> Study:
    return Study(**json.loads(Path(path).read_bytes()))


def plan_studies(config: Spec, software: dict[str, str] | None = None) -> dict[str, Study]:
    """The studies of a config that :func:`hdspectra.study.design.config.load` has returned.

    ``software`` stands for the jobs' libraries, if those are not the ones that are installed here.
    """
    return {name: _study(config, name, software) for name in config["studies"]}


def batch_size(config: Spec, study: Spec) -> tuple[int, int]:
    """The replicates of a study in one job, and in all."""
    replicates = config.get("replicates") or study["replicates"]
    automatic = max(_DEFAULT_BATCH_SIZE, math.ceil(replicates / _MAX_DEFAULT_BATCHES))
    return config.get("batch_size") or study.get("batch_size", automatic), replicates


def _study(config: Spec, name: str, software: dict[str, str] | None) -> Study:
    def planned(entry: Spec) -> Spec:
        libraries = {} if software else library_versions(entry)
        if name := entry.get("family"):
            # The family's definition is copied in, so that an edit of it changes the cells' hashes.
            family = planned(config["families"][name])
            libraries |= family.pop("software")
            entry = entry | {"family": family | {"name": name}}
        return entry | {"code": entry_code(entry), "software": libraries}

    spec = config["studies"][name]
    kind = KINDS[spec["kind"]]
    models, estimators = (
        {key: planned(entry) for key, entry in variants_named(spec[part], config[part]).items()}
        for part in ("models", "estimators")
    )
    for entry in estimators.values():
        # Some tables group the estimators by `method`. A user's own estimator has none, so its
        # function or its command serves as that name.
        entry.setdefault("method", entry.get("function") or entry.get("command"))
        entry |= {"options": entry.get("options", {}), "order": entry.get("order")}
        if entry.get("grid"):
            entry["grids"] = config["grids"][entry["grid"]]
    chosen = spec.get("metrics", [])
    metrics = {key: planned(config["metrics"][key]) for key in chosen if key not in kind.errors}
    outputs = list(spec.get("outputs", kind.usual))
    if "outputs" not in spec and any(each["swept"] for each in (models | estimators).values()):
        outputs.append("sweep")
    if metrics and "metrics" not in outputs:
        outputs.append("metrics")
    if "precision" in spec and "precision" not in outputs:
        outputs.append("precision")
    size, replicates = batch_size(config, spec)
    study = Study(
        name=name,
        kind=spec["kind"],
        seed=config["seed"],
        models=models,
        sizes=spec["sizes"],
        estimators=estimators,
        skip=spec.get("skip", []),
        replicates=replicates,
        batch_size=size,
        settings=spec["settings"],
        outputs=outputs,
        metrics=metrics,
        errors=[key for key in chosen if key in kind.errors],
        baseline=spec.get("baseline"),
        code=replicate_code(spec["kind"]),
        software=software or library_versions(),
        precision=spec.get("precision", _DEFAULT_PRECISION),
    )
    if not study.cells:
        raise InputError(f"studies.{name}.skip: nothing is left of the study")
    return study
