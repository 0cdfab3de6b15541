"""Build the family that a model or an estimator of a plan holds under the key ``family``."""

import json
from functools import cache, partial
from pathlib import Path

from hdspectra.errors import InputError
from hdspectra.process.family import BaseFamily
from hdspectra.process.user_family import Family, seasonal_ar
from hdspectra.study.design.cell import Spec
from hdspectra.study.design.files import reading_only
from hdspectra.study.design.functions import declared_files, load_function, load_object


def family_in(entry: Spec) -> BaseFamily | None:
    """The entry's family, or None if it names none."""
    if not entry.get("family"):
        return None
    return _built(json.dumps(entry["family"], sort_keys=True), Path.cwd())


@cache
def _built(text: str, working: Path) -> BaseFamily:
    """Build a family from its entry, as JSON. That checks its function, so it is done only once.

    Its parameters come in alphabetical order, since no hash sees the order of a config's keys.
    """
    spec = json.loads(text)
    if "seasonal_ar" in spec:
        return seasonal_ar(spec["seasonal_ar"], with_ar1=spec.get("with_ar1", False))
    if "parameters" not in spec:
        if not isinstance(family := load_object(spec), BaseFamily):
            raise InputError(
                f"{spec['function']} is no hdspectra.Family, so it needs parameters",
                remedy="give their bounds, as in parameters: {slope: [-2, 2]}",
            )
        return family
    function = partial(load_function(spec), **spec.get("options", {}))
    given = {spec.get("gives", "spectrum"): function}
    with reading_only(declared_files(spec), spec["function"]):
        return Family(**given, parameters=spec["parameters"], name=spec["name"])
