"""Read a config, and check its form and the names that it refers to."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, validators
from jsonschema.exceptions import best_match

from hdspectra.errors import InputError
from hdspectra.study.design.cell import Spec
from hdspectra.study.design.codehash import estimator_modules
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
    """The checked config, with its includes and defaults. ``given`` was read from ``files``."""
    config = {"name": "-".join(Path(file).stem for file in files), **given}
    config = validate(_plain(config), schemas / "config.schema.yaml")
    for name in reversed(config.pop("include", [])):
        included = _read_included(name, files)
        for part in _DEFINITIONS:
            config[part] = {**included.get(part, {}), **config[part]}
    validate(config, schemas / "config.schema.yaml")

    for name, estimator in config["estimators"].items():
        _require([estimator["method"]], estimator_modules(), f"estimators.{name}.method")
        if estimator.get("grid"):
            _require([estimator["grid"]], config["grids"], f"estimators.{name}.grid")
        if name in config["models"]:
            raise InputError(f"estimators.{name}: a model has the same name")
    for name, study in config["studies"].items():
        _complete_study(study, config, f"studies.{name}")
    return config


def validate(value: Any, schema_file: str | Path, where: str = "") -> Any:
    """``value`` with the schema's top-level defaults, or an error that names the wrong key."""
    schema = yaml.safe_load(Path(schema_file).read_text(encoding="utf-8"))
    error = best_match(_Validator(schema).iter_errors(value))
    if error is not None:
        key = ".".join(str(part) for part in (where, *error.absolute_path) if part != "")
        described = error.schema.get("description") if isinstance(error.schema, dict) else None
        hint = f" ({described})" if described else ""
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


def _read_included(name: str, files: Sequence[str | Path]) -> Spec:
    places = [*(Path(file).parent / name for file in reversed(files)), Path("config", name)]
    if (found := next(filter(Path.is_file, places), None)) is None:
        raise InputError(f"include: {name} is neither beside the config nor in config/")
    included = _plain(yaml.safe_load(found.read_text(encoding="utf-8")) or {})
    _require(included, _DEFINITIONS, f"include: {name}")
    return included


def _complete_study(study: Spec, config: Spec, where: str) -> None:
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
