"""Read a config, and check its form and the names that it refers to."""

import json
import os
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, validators
from jsonschema.exceptions import best_match

from hdspectra.errors import InputError
from hdspectra.study.design.cell import Spec, entry_name
from hdspectra.study.design.codehash import estimator_modules
from hdspectra.study.design.files import find_file, folder_with, scripts_named
from hdspectra.study.design.functions import locate
from hdspectra.study.design.sweeps import variants, variants_named
from hdspectra.study.kinds import FOLDERS, find_kind

_DEFINITIONS = ("models", "grids", "estimators", "metrics")
# Names that a metric cannot have, since it becomes a column beside these.
_COLUMNS = """format model p n estimator replicate seed status cause notes parameter l2 wasserstein
values weights order true_order converged iterations loss true_loss pvalue factors_set_aside
mean_covered mean_width std_covered std_width band_covered inner_band_covered band_width averaged
replicates failed not_converged model_variant estimator_variant"""
_SafeLoader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # Ten times as fast, if it is there.

# JSON Schema takes 400.0 for an integer; a size or a count must really be one.
_Validator = validators.extend(
    Draft202012Validator,
    type_checker=Draft202012Validator.TYPE_CHECKER.redefine(
        "integer", lambda _, value: type(value) is int
    ),
)


def load(given: Mapping[str, Any], files: Sequence[str | Path], schemas: Path) -> Spec:
    """The checked config, with its includes and defaults. ``given`` was read from ``files``.

    ``schemas`` is the folder workflow/schemas of the workflow that runs.
    """
    for file in map(Path, files):
        _refuse_repeated_keys(file)
    config = {"name": "-".join(Path(file).stem for file in files) or "study", **given}
    config = validate(_plain(config), schemas / "config.schema.yaml")
    beside, home = [Path(file).parent for file in reversed(files)], schemas.parents[1]
    included = _read_includes(config.pop("include", []), [*beside, Path("config"), home / "config"])
    for part in _DEFINITIONS:
        config[part] = {**included[part], **config[part]}
    validate(config, schemas / "config.schema.yaml")

    expanded = {part: _expand(config, part) for part in ("models", "estimators")}
    swept = {
        part: {name: variant for name, variant in entries.items() if variant.pop("swept")}
        for part, entries in expanded.items()
    }
    if any(swept.values()):
        validate(swept, schemas / "config.schema.yaml", definition="variants")
    for name, estimator in expanded["estimators"].items():
        if "method" in estimator:
            _require([estimator["method"]], estimator_modules(), f"estimators.{name}.method")
        if estimator.get("grid"):
            _require([estimator["grid"]], config["grids"], f"estimators.{name}.grid")
        if entry_name(name) in config["models"]:
            raise InputError(f"estimators.{name}: a model has the same name")
    folders = [Path(), *beside, *(folder.absolute().parent for folder in beside), home]
    for part in ("models", "estimators", "metrics"):
        for name, entry in config[part].items():
            _locate_files(entry, folders, f"{part}.{name}")
    if taken := ", ".join(name for name in config["metrics"] if name in _COLUMNS.split()):
        raise InputError(f"metrics: the tables have a column named {taken}; choose another name")
    for name, study in config["studies"].items():
        complete_study(study, config, f"studies.{name}")
    return config


def validate(value: Any, schema_file: str | Path, where: str = "", definition: str = "") -> Any:
    """``value`` with the schema's top-level defaults, or an error that names the wrong key.

    ``definition`` names a part of the schema to use in place of the whole.
    """
    schema = yaml.load(Path(schema_file).read_text(encoding="utf-8"), _SafeLoader)
    if definition:
        schema = {"$defs": schema["$defs"], **schema["$defs"][definition]}
    error = best_match(_Validator(schema).iter_errors(value))
    if error is not None:
        key = ".".join(str(part) for part in (where, *error.absolute_path) if part != "")
        described = error.schema.get("description") if isinstance(error.schema, dict) else None
        hint = f" ({described})" if described else ""
        if error.validator == "additionalProperties" and isinstance(error.schema, dict):
            hint += f"; the keys are {', '.join(error.schema.get('properties', []))}"
        raise InputError(f"{key or 'top level'}: {error.message}{hint}")
    if not isinstance(value, Mapping):
        return value
    properties = schema.get("properties", {}).items()
    return {**{k: each["default"] for k, each in properties if "default" in each}, **value}


@contextmanager
def errors_under(key: str) -> Iterator[None]:
    """Put the config's key before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _expand(config: Spec, part: str) -> dict[str, Spec]:
    expanded: dict[str, Spec] = {}
    for name, entry in config[part].items():
        with errors_under(f"{part}.{name}.sweep"):
            expanded |= variants(name, entry)
    return expanded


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


def _plain(config: Mapping[str, Any]) -> Spec:
    """A deep copy in plain types, with strings for keys."""
    return json.loads(json.dumps(config, default=str))


def _refuse_repeated_keys(file: Path) -> None:
    """A YAML reader keeps only the last of two equal keys, and says nothing."""
    try:
        waiting = [(yaml.compose(file.read_bytes()), "")]
    except (OSError, yaml.YAMLError):
        return  # Whoever reads the file's values reports this.
    while waiting:
        node, where = waiting.pop()
        if isinstance(node, yaml.SequenceNode):
            waiting += [(item, where) for item in node.value]
        elif isinstance(node, yaml.MappingNode):
            lines: dict[str, int] = {}
            for key, value in node.value:
                name, line = f"{where}{key.value}", key.start_mark.line + 1
                if name in lines and key.value != "<<":
                    raise InputError(
                        f"{name}: given twice in {file}, on lines {lines[name]} and {line}"
                    )
                lines[name] = line
                waiting.append((value, f"{name}."))


def _read_includes(names: list[str], folders: list[Path]) -> Spec:
    """The definitions in these files. Of two with one name, the later holds, with a warning."""
    definitions: Spec = {part: {} for part in _DEFINITIONS}
    for name in names:
        found = next((folder / name for folder in folders if (folder / name).is_file()), None)
        if found is None:
            raise InputError(f"include: {name} is neither beside the config nor in config/")
        _refuse_repeated_keys(found)
        try:
            included = _plain(yaml.safe_load(found.read_bytes()) or {})
        except yaml.YAMLError as error:
            raise InputError(f"include: {name} is not valid YAML: {error}") from None
        _require(included, _DEFINITIONS, f"include: {name}")
        for part, entries in included.items():
            for key, entry in entries.items():
                if definitions[part].get(key, entry) != entry:
                    message = f"{part}.{key}: two included files define it; that of {name} is used"
                    warnings.warn(message, stacklevel=1)
            definitions[part] |= entries
    return definitions


def complete_study(study: Spec, config: Spec, where: str) -> None:
    """Check the names in one study of the config, and fill in its defaults."""
    kind = study.setdefault("kind", "estimation")
    _require([kind], FOLDERS, f"{where}.kind")
    named: Spec = {"sizes": study["sizes"]}
    for part in ("models", "estimators"):
        chosen = variants_named(map(entry_name, study[part]), config[part])
        _require(study[part], {**config[part], **chosen}, f"{where}.{part}")
        chosen = variants_named(study[part], config[part])
        named[part] = dict.fromkeys([*map(entry_name, chosen), *chosen])
    offered = find_kind(kind).with_common_outputs()
    _require(study.get("outputs", []), {**offered.tables, **offered.figures}, f"{where}.outputs")
    measures = [*offered.errors, *config.get("metrics", {})]
    _require(study.get("metrics", []), measures, f"{where}.metrics")
    if "baseline" in study:
        _require([study["baseline"]], named["estimators"], f"{where}.baseline")
    for rule in study.get("skip", []):
        for key, value in rule.items():
            _require([value], named[f"{key}s"], f"{where}.skip")
    settings, schema = study.setdefault("settings", {}), FOLDERS[kind] / "settings.schema.yaml"
    if schema.is_file():
        study["settings"] = validate(settings, schema, f"{where}.settings")
    elif settings:
        raise InputError(f"{where}.settings: a study of kind {kind} has none")


def _require(names: Iterable[Any], known: Collection[Any], where: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{where}: {name!r} is not among {', '.join(map(str, known)) or '[]'}")
