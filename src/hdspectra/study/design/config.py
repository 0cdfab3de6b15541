"""Read a config, and check its form and the names that it refers to."""

import json
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, validators
from jsonschema.exceptions import best_match

from hdspectra.errors import InputError
from hdspectra.study import OUTDATED
from hdspectra.study.design.cell import Spec
from hdspectra.study.design.codehash import estimator_modules
from hdspectra.study.design.functions import locate
from hdspectra.study.kinds import FOLDERS, find_kind

_DEFINITIONS = ("models", "grids", "estimators")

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
    if not (schemas.parent / "envs/hdspectra.yaml").is_file():  # Earlier layouts had none.
        raise InputError(OUTDATED)
    for file in map(Path, files):
        _refuse_repeated_keys(file)
    config = {"name": "-".join(Path(file).stem for file in files) or "study", **given}
    config = validate(_plain(config), schemas / "config.schema.yaml")
    beside, home = [Path(file).parent for file in reversed(files)], schemas.parents[1]
    included = _read_includes(config.pop("include", []), [*beside, Path("config"), home / "config"])
    for part in _DEFINITIONS:
        config[part] = {**included[part], **config[part]}
    validate(config, schemas / "config.schema.yaml")

    for name, estimator in config["estimators"].items():
        if "method" in estimator:
            _require([estimator["method"]], estimator_modules(), f"estimators.{name}.method")
        if estimator.get("grid"):
            _require([estimator["grid"]], config["grids"], f"estimators.{name}.grid")
        if name in config["models"]:
            raise InputError(f"estimators.{name}: a model has the same name")
    folders = [Path(), *beside, *(folder.absolute().parent for folder in beside), home]
    for part in ("models", "estimators"):
        for name, entry in config[part].items():
            if "function" in entry:
                with errors_under(f"{part}.{name}.function"):
                    entry["function"] = locate(entry["function"], folders)
    for name, study in config["studies"].items():
        complete_study(study, config, f"studies.{name}")
    return config


def validate(value: Any, schema_file: str | Path, where: str = "") -> Any:
    """``value`` with the schema's top-level defaults, or an error that names the wrong key."""
    schema = yaml.safe_load(Path(schema_file).read_text(encoding="utf-8"))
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
    for part in ("models", "estimators"):
        _require(study[part], config[part], f"{where}.{part}")
    offered = {**find_kind(kind).tables, **find_kind(kind).figures}
    _require(study.get("outputs", []), offered, f"{where}.outputs")
    for rule in study.get("skip", []):
        for key, value in rule.items():
            _require([value], study[f"{key}s"], f"{where}.skip")
    settings, schema = study.setdefault("settings", {}), FOLDERS[kind] / "settings.schema.yaml"
    if schema.is_file():
        study["settings"] = validate(settings, schema, f"{where}.settings")
    elif settings:
        raise InputError(f"{where}.settings: a study of kind {kind} has none")


def _require(names: Iterable[Any], known: Collection[Any], where: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{where}: {name!r} is not among {', '.join(map(str, known)) or '[]'}")
