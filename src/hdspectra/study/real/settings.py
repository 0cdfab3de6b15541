"""The checked settings under the key ``real``. A Snakefile reads this module, so it is light."""

import dataclasses
from importlib.util import find_spec
from pathlib import Path

from hdspectra.errors import InputError
from hdspectra.study.design.cell import Spec
from hdspectra.study.design.config import validate

_PACKAGES = {"arch": "arch", "bvar": "bvar", "sklearn": "scikit-learn"}


def plan_real_study(config: Spec, schema: Path, *, conda: bool = False) -> Spec:
    """The settings with their defaults. They list no panels if the config has no such study."""
    settings = validate(config.get("real") or {}, schema, "real")
    for name, panel in settings["panels"].items():
        where = f"real.panels.{name}"
        if ("file" in panel) == ("wheel" in panel):
            raise InputError(f"{where}: needs either file or wheel")
        if "file" in panel:
            _check_own_panel(panel, where)
        elif panel["wheel"] not in settings["wheels"]:
            raise InputError(f"{where}.wheel: {panel['wheel']!r} is not listed in real.wheels")
    # Under conda the jobs have an environment of their own, which holds these packages.
    missing = [package for module, package in _PACKAGES.items() if find_spec(module) is None]
    if settings["panels"] and settings["rivals"] == "all" and missing and not conda:
        raise InputError(
            f"real: the rivals need {', '.join(missing)}; install the extra with "
            "pip install '.[real]', or set real.rivals to simple"
        )
    return settings


def _check_own_panel(panel: Spec, where: str) -> None:
    from hdspectra.reading.options import PanelOptions

    if not Path(panel["file"]).exists():
        raise InputError(f"{where}.file: {panel['file']} does not exist")
    defaults = {field.name: field.default for field in dataclasses.fields(PanelOptions)}
    for key, value in panel.get("options", {}).items():
        if key not in defaults:
            raise InputError(f"{where}.options: {key!r} is not among {', '.join(defaults)}")
        if defaults[key] is not None and type(value) is not type(defaults[key]):
            raise InputError(f"{where}.options.{key}: expected a value such as {defaults[key]}")
