"""Expand a model or an estimator that has a ``sweep`` into its variants.

A variant is the entry with one combination of the swept values, and is named like
``mine[shrinkage=0.1]``. From then on it is a model or an estimator like any other, until the tables
give each swept option a column of its own.
"""

import itertools
import math
import re
from collections.abc import Collection, Iterable, Mapping
from copy import deepcopy

from hdspectra.errors import InputError
from hdspectra.study.design.cell import Spec, as_text, entry_name

_PARAMETER = re.compile(r"(ar|ma)\d+|variance")


def count_variants(entry: Spec) -> int:
    return math.prod(map(len, entry.get("sweep", {}).values()))


def variants(name: str, entry: Spec) -> dict[str, Spec]:
    """The entries by name. Each has its values, as text, under ``swept``."""
    sweep = entry.get("sweep", {})
    found: dict[str, Spec] = {}
    for values in itertools.product(*sweep.values()):
        variant = deepcopy({key: value for key, value in entry.items() if key != "sweep"})
        for option, value in zip(sweep, values, strict=True):
            _assign(variant, option, value)
        swept = dict(zip(sweep, map(as_text, values), strict=True))
        if (full_name := variant_name(name, swept)) in found:
            raise InputError(f"two values are both written as {full_name}")
        found[full_name] = variant | {"swept": swept}
    return found


def variants_named(names: Iterable[str], entries: Mapping[str, Spec]) -> dict[str, Spec]:
    """The variants that these names stand for. An entry's own name stands for all of them."""
    names = [name for name in names if entry_name(name) in entries]
    expanded = {own: variants(own, entries[own]) for own in set(map(entry_name, names))}
    return {
        full_name: variant
        for name in names
        for full_name, variant in expanded[entry_name(name)].items()
        if name in (entry_name(name), full_name)
    }


def variant_name(name: str, swept: Mapping[str, str]) -> str:
    """The entry's name with its swept values.

    >>> variant_name("mine", {"shrinkage": "0.1", "kind": "hard"})
    'mine[shrinkage=0.1,kind=hard]'
    """
    values = ",".join(f"{option}={value}" for option, value in swept.items())
    return f"{name}[{values}]" if swept else name


def swept_columns(
    names: Mapping[str, Iterable[str]], swept: Mapping[str, Spec], taken: Collection[str]
) -> dict[str, dict[str, str]]:
    """Name a table's columns for the swept options.

    ``names`` holds the variants in the columns "model", "estimator" or "against". For each of
    those, the result maps an option to its new column, such as df or, if that is taken, model_df.
    """
    columns: dict[str, dict[str, str]] = {}
    used = set(taken)
    for owner, own_names in names.items():
        options = dict.fromkeys(option for name in own_names for option in swept.get(name, ()))
        columns[owner] = {
            option: f"{owner}_{option}" if option in used or owner == "against" else option
            for option in options
        }
        used.update(options)
    return columns


def _assign(entry: Spec, option: str, value: object) -> None:
    """Set a swept option, such as df or ar1.a, wherever the entry keeps it."""
    path = option.split(".")
    is_described_model = "marginals" in entry or "atoms" in entry
    if is_described_model:
        if path[0] in entry.get("marginals", ()) or _PARAMETER.fullmatch(path[0]):
            path = ["marginals", *path]
    elif option != "order" and not (option in ("grid", "family") and "method" in entry):
        path = ["options", *path]
    for key in path[:-1]:
        entry = entry.setdefault(key, {})
        if not isinstance(entry, dict):
            raise InputError(f"{option}: {key} has no keys of its own")
    entry[path[-1]] = value
    if is_described_model and value is None:
        del entry[path[-1]]
