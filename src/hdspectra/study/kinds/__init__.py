"""The kinds of study. Each is a folder here, and is found by its name.

========================  ==========================================================================
``__init__.py``           ``KIND``, a :class:`Kind`. The Snakefile reads it, so it imports no SciPy.
``rows.py``               ``rows(trial) -> list[dict]``: what one replicate records.
``tables.py`` and others  The functions that ``KIND`` names for its tables and figures.
``checks.py``             Optional. ``check(study, cell)`` raises InputError before any job starts.
``settings.schema.yaml``  Optional. The keys and defaults of the study's ``settings``.
========================  ==========================================================================
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path

FOLDERS = {
    path.parent.name: path.parent for path in sorted(Path(__file__).parent.glob("*/rows.py"))
}


@dataclass(frozen=True)
class Output:
    """A table or figure that a study can ask for.

    ``maker`` names, as "module:function", a function ``(replicates, study, **part)`` that returns
    a DataFrame or a Figure. ``split`` may hold "model" and "parameter": there is then one file
    for each, and ``part`` says which.
    """

    maker: str
    caption: str
    split: tuple[str, ...] = ()


@dataclass(frozen=True)
class Kind:
    """The outputs of a kind of study, and the ``cost`` of a replicate as a multiple of one fit.

    A study that lists no ``outputs`` gets the ``usual`` ones, or all if none are named.
    """

    cost: float = 1
    usual: tuple[str, ...] = ()
    tables: Mapping[str, Output] = field(default_factory=dict)
    figures: Mapping[str, Output] = field(default_factory=dict)


def find_kind(name: str) -> Kind:
    return import_module(f"{__name__}.{name}").KIND
