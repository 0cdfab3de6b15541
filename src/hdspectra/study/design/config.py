"""Read a config, and check its form, its size and the names that it refers to."""

import json
import math
import os
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from itertools import chain
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator, validators
from jsonschema.exceptions import best_match
from ruamel.yaml import YAML, MappingNode, Node, ScalarNode, YAMLError

from hdspectra.base import limits
from hdspectra.errors import InputError
from hdspectra.study.design.cell import SWEEPABLE, Spec, axis_length, entry_name
from hdspectra.study.design.codehash import estimator_modules
from hdspectra.study.design.files import find_file, folder_with, read_own_yaml, scripts_named
from hdspectra.study.design.functions import locate
from hdspectra.study.design.plan import batch_size
from hdspectra.study.design.sweeps import count_variants, variants, variants_named
from hdspectra.study.kinds import KINDS

_DEFINITIONS = ("families", "models", "grids", "estimators", "metrics")
_SPLINES = "{splines}"
_YES_OR_NO = ("yes", "Yes", "YES", "no", "No", "NO", "on", "On", "ON", "off", "Off", "OFF")
# A user's metric becomes a column of the study's tables, so it cannot have the name of any of these
# built-in columns.
_COLUMNS = """format model p n estimator replicate seed status cause notes parameter l2 wasserstein
values weights order true_order converged iterations loss true_loss pvalue factors_set_aside
mean_covered mean_width std_covered std_width band_covered inner_band_covered band_width averaged
replicates failed not_converged model_variant estimator_variant mean_minus_true
std_minus_true"""

# JSON Schema takes 400.0 for an integer; a size or a count must really be one.
_Validator = validators.extend(
    Draft202012Validator,
    type_checker=Draft202012Validator.TYPE_CHECKER.redefine(
        "integer", lambda _, value: type(value) is int
    ),
)


def read_yaml(text: str | bytes, source: str | Path) -> Any:
    """The values as YAML 1.2 has them, in which 1e-3 is a number and 010 is ten."""
    limits.CONFIG_BYTES.check(len(text), str(source))
    reader = YAML()
    try:
        root = reader.compose(text)
        # An alias is counted each time that it is used, so one that holds itself hits the limit.
        for node in limits.CONFIG_VALUES.take(_nodes(root), str(source)):
            node.anchor = None
            # Snakemake reads these words as truth values. Kept as text, "no" would count as true.
            if isinstance(node, ScalarNode) and not node.style and node.value in _YES_OR_NO:
                node.tag = "tag:yaml.org,2002:bool"
        return _plain(root and reader.constructor.construct_document(root))
    except InputError:
        raise
    except (YAMLError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"{source} is not valid YAML: {error}") from None


def _nodes(root: Node | None) -> Iterator[Node]:
    """Every node, as often as an alias leads to it."""
    levels = [iter([root] if root else [])]
    while levels:
        if (node := next(levels[-1], None)) is None:
            levels.pop()
            continue
        yield node
        if isinstance(node, MappingNode):
            levels.append(chain.from_iterable(node.value))
        elif not isinstance(node, ScalarNode):
            levels.append(iter(node.value))


def from_command_line(value: Any) -> Any:
    """A value of ``--config`` with its numbers and truth values, which Snakemake leaves as text."""
    if isinstance(value, Mapping):
        return {key: from_command_line(each) for key, each in value.items()}
    if isinstance(value, list):
        return [from_command_line(each) for each in value]
    is_word = isinstance(value, str) and re.fullmatch(r"-?[\w.][\w.+-]*", value)
    return read_yaml(value, "--config") if is_word else value


def load(layers: Sequence[Mapping[str, Any]], files: Sequence[str | Path], schemas: Path) -> Spec:
    """The checked config, with its includes and defaults, and with its overrides applied.

    Each of the ``layers`` overrides those before it. They were read from ``files`` and from the
    command line. ``schemas`` is the folder workflow/schemas of the workflow that runs.
    """
    schema = schemas / "config.schema.yaml"
    config: Spec = {"name": "-".join(Path(file).stem for file in files) or "study"}
    overrides = {}
    for layer in map(_plain, layers):
        for key in ("models", "sizes", "splines"):
            if key in layer and not isinstance(layer[key], dict):
                value = layer.pop(key)
                overrides[key] = value if isinstance(value, list) else [value]
        _merge(config, layer)
    validate(overrides, schema, definition="overrides")
    config = validate(config, schema)
    beside, home = [Path(file).parent for file in reversed(files)], schemas.parents[1]
    included = _read_includes(config.pop("include", []), [*beside, Path("config"), home / "config"])
    for part in _DEFINITIONS:
        config[part] = {**included[part], **config[part]}
    validate(config, schema)
    _override(config["studies"], overrides)
    _give_spline_counts(config)
    _check_counts(config)
    _check_variants(config, schema)
    for model in config["models"].values():
        # The key is_variant selects the simulator in which all variants of a swept model share
        # their random numbers. The key is saved with the run's config, so a stored run that lacks
        # it is replayed with the ordinary simulator, which drew its samples.
        if "sweep" in model and "function" not in model:
            model["is_variant"] = True

    folders = [Path(), *beside, *(folder.absolute().parent for folder in beside), home]
    for part in ("families", "models", "estimators", "metrics"):
        for name, entry in config[part].items():
            _locate_files(entry, folders, f"{part}.{name}")
    if taken := ", ".join(name for name in config["metrics"] if name in _COLUMNS.split()):
        raise InputError(f"metrics: the tables have a column named {taken}; choose another name")
    for name, study in config["studies"].items():
        _check_names(study, config, f"studies.{name}")
        # A model, size or spline count given as an override may remove the very case that a `skip`
        # rule names. So unmatched rules get a warning only if there is no override.
        if not overrides:
            _warn_of_idle_skips(study, config, f"studies.{name}")
        study["settings"] = settings_of(study, f"studies.{name}")
    return config


def validate(value: Any, schema: Spec | Path, where: str = "", definition: str = "") -> Any:
    """``value`` with the schema's top-level defaults, or an error that names the wrong key.

    ``definition`` names a part of the schema to use in place of the whole.
    """
    schema = dict(read_own_yaml(schema) if isinstance(schema, Path) else schema)
    if definition:
        schema = {"$defs": schema["$defs"], **schema["$defs"][definition]}
    error = best_match(_Validator(schema).iter_errors(value))
    if error is not None:
        key = ".".join(str(part) for part in (where, *error.absolute_path) if part != "")
        described = error.schema.get("description") if isinstance(error.schema, dict) else None
        hint = f" ({described})" if described else ""
        if error.validator == "additionalProperties" and isinstance(error.schema, dict):
            hint += f"; the keys are {', '.join(error.schema.get('properties', [])) or 'none'}"
        raise InputError(f"{key or 'top level'}: {error.message}{hint}")
    if not isinstance(value, Mapping):
        return value
    properties = schema.get("properties", {}).items()
    defaults = {key: deepcopy(each["default"]) for key, each in properties if "default" in each}
    return {**defaults, **value}


def settings_of(study: Spec, where: str) -> Spec:
    """A study's checked ``settings``, with the defaults of its kind."""
    schema = {"additionalProperties": False, "properties": KINDS[study["kind"]].settings}
    return validate(study.get("settings", {}), schema, f"{where}.settings")


@contextmanager
def errors_under(key: str) -> Iterator[None]:
    """Put the config's key before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _plain(value: Any) -> Any:
    """A deep copy in plain types, with strings for keys."""
    return json.loads(json.dumps(value, default=str))


def _merge(config: Spec, layer: Spec, *, whole_entries: bool = False) -> None:
    """Merge ``layer`` into ``config``, key by key.

    A model, a grid or another definition is replaced as a whole. Otherwise an AR(1) model that is
    redefined as MA(1) would become ARMA(1,1).
    """
    for key, value in layer.items():
        if isinstance(value, dict) and isinstance(config.get(key), dict) and not whole_entries:
            _merge(config[key], value, whole_entries=key in _DEFINITIONS)
        else:
            config[key] = value


def _read_includes(names: list[str], folders: list[Path]) -> Spec:
    """The definitions in these files. Of two with one name, the later holds, with a warning."""
    definitions: Spec = {part: {} for part in _DEFINITIONS}
    for name in names:
        found = next((folder / name for folder in folders if (folder / name).is_file()), None)
        if found is None:
            raise InputError(f"include: {name} is neither beside the config nor in config/")
        included = read_yaml(found.read_bytes(), f"include: {name}") or {}
        if not isinstance(included, dict) or not all(type(e) is dict for e in included.values()):
            raise InputError(f"include: {name} must map {', '.join(_DEFINITIONS)} to definitions")
        _require(included, _DEFINITIONS, f"include: {name}")
        for part, entries in included.items():
            for key, entry in entries.items():
                if definitions[part].get(key, entry) != entry:
                    message = f"{part}.{key}: two included files define it; that of {name} is used"
                    warnings.warn(message, stacklevel=1)
            definitions[part] |= entries
    return definitions


def _override(studies: dict[str, Spec], overrides: Spec) -> None:
    """Give every study the sizes and spline counts, and those of the models that suit it.

    A model goes to the studies that list it, which know how to fit it, or else to all of them.
    """
    if "splines" in overrides and not any("splines" in study for study in studies.values()):
        raise InputError("splines: no study of this config has the key splines")
    listed = {entry_name(model) for study in studies.values() for model in study["models"]}
    for name, study in list(studies.items()):
        study["sizes"] = overrides.get("sizes", study["sizes"])
        if "splines" in overrides and "splines" in study:
            # A count of splines that the command line asks for overrides the study's `skip`.
            asked = set(_with_counts(study["estimators"], overrides["splines"]))
            asked -= set(study["estimators"])
            study["skip"] = [r for r in study.get("skip", []) if r.get("estimator") not in asked]
            study["splines"] = overrides["splines"]
        if "models" in overrides:
            others = listed - set(map(entry_name, study["models"]))
            study["models"] = [m for m in overrides["models"] if entry_name(m) not in others]
            if not study["models"]:
                del studies[name]


def _give_spline_counts(config: Spec) -> None:
    """Replace a name such as interior{splines} by one estimator for each count that is used.

    A study may list it beside its ``splines``, or may name one count itself, as in interior8.
    """
    estimators = config["estimators"]
    patterns = {name: estimators.pop(name) for name in list(estimators) if _SPLINES in name}
    for key, study in config["studies"].items():
        if ("splines" in study) != any(_SPLINES in name for name in study["estimators"]):
            raise InputError(
                f"studies.{key}: splines goes with an estimator such as 'interior{_SPLINES}'"
            )
        study["estimators"] = _with_counts(study["estimators"], study.pop("splines", []))
        for name in map(entry_name, study["estimators"]):
            for pattern, entry in patterns.items():
                before, _, after = map(re.escape, pattern.partition(_SPLINES))
                match = re.fullmatch(rf"{before}(\d{{1,9}}){after}", name)
                if match and name not in estimators:
                    estimators[name] = deepcopy(entry)
                    estimators[name].setdefault("options", {})["splines"] = int(match[1])
                    if "label" in entry:
                        estimators[name]["label"] = entry["label"].replace(_SPLINES, match[1])


def _with_counts(names: list[str], counts: list[int]) -> list[str]:
    """The names in their order, each once, with each of the counts for {splines}."""
    texts = list(map(str, counts)) or [""]
    return list(dict.fromkeys(name.replace(_SPLINES, text) for name in names for text in texts))


def _check_counts(config: Spec) -> None:
    """Count what the config asks for, before any of it is expanded."""
    entries = config["models"] | config["estimators"]
    all_variants = 0
    for part in ("models", "estimators"):
        for name, entry in config[part].items():
            if "sweep" in entry:
                all_variants += count_variants(entry)
                limits.VARIANTS.check(all_variants, f"{part}.{name}.sweep: with it the config")
    for name, grids in config["grids"].items():
        for axes in grids:
            lengths = [axis_length(axis) for axis in axes.values()]
            if not all(length >= 1 for length in lengths):
                raise InputError(f"grids.{name}: an axis has no value")
            limits.GRID_ATOMS.check(math.prod(lengths), f"grids.{name}")
    jobs = 0
    for name, study in config["studies"].items():
        cells = len(study["sizes"])
        for part in ("models", "estimators"):
            cells *= sum(count_variants(entries.get(each, {})) for each in study[part])
        size, replicates = batch_size(config, study)
        limits.REPLICATES.check(cells * replicates, f"studies.{name}")
        jobs += cells * math.ceil(replicates / size)
        limits.JOBS.check(jobs, f"studies.{name}: with it the run", "raise its batch_size")


def _check_variants(config: Spec, schema: Path) -> None:
    """Check what each model and estimator expands to."""
    for part in ("models", "estimators"):
        for name, entry in config[part].items():
            with errors_under(f"{part}.{name}.sweep"):
                expanded = variants(name, entry)
            for full_name, variant in expanded.items():
                where = f"{part}.{full_name}"
                if variant.pop("swept"):
                    validate(variant, schema, where, definition=part.removesuffix("s"))
                if "method" in variant:
                    _require([variant["method"]], estimator_modules(), f"{where}.method")
                if "family" in variant:
                    _require([variant["family"]], config["families"], f"{where}.family")
                if variant.get("grid"):
                    _require([variant["grid"]], config["grids"], f"{where}.grid")
                if isinstance(variant.get("order"), list):
                    limits.ORDER.check(sum(variant["order"]), f"{where}.order")
    if shared := config["estimators"].keys() & config["models"].keys():
        raise InputError(f"estimators.{min(shared)}: a model has the same name")


def _locate_files(entry: Spec, folders: Sequence[Path], where: str) -> None:
    """Name the entry's files from the working folder, and give a command its own ``folder``."""
    if "function" in entry:
        with errors_under(f"{where}.function"):
            entry["function"] = locate(entry["function"], folders)
    if "conda" in entry:
        with errors_under(f"{where}.conda"):
            entry["conda"] = find_file(entry["conda"], folders)
    with errors_under(f"{where}.files"):
        if "command" in entry:
            # The command names its files as the config does, so it runs where those are.
            with_scripts = [each for each in folders if scripts_named([entry["command"]], [each])]
            folders = [folder_with(entry.get("files", []), [*with_scripts, *folders])]
            entry["folder"] = os.path.relpath(folders[0])
        if "files" in entry:
            entry["files"] = [find_file(name, folders) for name in entry["files"]]


def _check_names(study: Spec, config: Spec, where: str) -> None:
    _require([study.setdefault("kind", "estimation")], KINDS, f"{where}.kind")
    kind = KINDS[study["kind"]]
    for part in ("models", "estimators"):
        offered = variants_named(dict.fromkeys(map(entry_name, study[part])), config[part])
        _require(study[part], {**config[part], **offered}, f"{where}.{part}")
    _require(study.get("outputs", []), kind.tables | kind.figures, f"{where}.outputs")
    _require(study.get("metrics", []), [*kind.errors, *config["metrics"]], f"{where}.metrics")
    if "baseline" in study:
        swept = [name for name in _names_in(study, config, "models") if name != entry_name(name)]
        baselines = [*_names_in(study, config, "estimators"), *swept]
        _require([study["baseline"]], baselines, f"{where}.baseline")


def _names_in(study: Spec, config: Spec, part: str) -> list[str]:
    """The names of the study's "models" or "estimators", and those of their variants."""
    chosen = variants_named(study[part], config[part])
    return list(dict.fromkeys([*map(entry_name, chosen), *chosen]))


def _warn_of_idle_skips(study: Spec, config: Spec, where: str) -> None:
    known = {part: _names_in(study, config, f"{part}s") for part in SWEEPABLE}
    known["size"] = study["sizes"]
    for rule in study.get("skip", []):
        for key, value in rule.items():
            if value not in known[key]:
                message = f"{where}.skip: the study has no {key} {value}, so that is not skipped"
                warnings.warn(message, stacklevel=1)


def _require(names: Iterable[Any], known: Collection[Any], where: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{where}: {name!r} is not among {', '.join(map(str, known)) or '[]'}")
