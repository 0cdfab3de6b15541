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
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path

FOLDERS = {
    path.parent.name: path.parent for path in sorted(Path(__file__).parent.glob("*/rows.py"))
}


@dataclass(frozen=True)
class Output:
    """A table or figure that a study can ask for.

    ``maker`` names, as "module:function", a function ``(replicates, study, **part)`` that returns
    a DataFrame or a Figure. ``split`` may hold "model" and "parameter", or else "option", for a
    swept one: there is then one file for each, and ``part`` says which.
    """

    maker: str
    caption: str
    split: tuple[str, ...] = ()


@dataclass(frozen=True)
class Kind:
    """The outputs of a kind of study, and the ``cost`` of a replicate as a multiple of one fit.

    A study that lists no ``outputs`` gets the ``usual`` ones, or all if none are named.
    ``errors`` are the columns of the rows that the outputs common to all kinds compare, each
    with its title. Figures show the first, unless a study asks for others.
    """

    cost: float = 1
    usual: tuple[str, ...] = ()
    tables: Mapping[str, Output] = field(default_factory=dict)
    figures: Mapping[str, Output] = field(default_factory=dict)
    errors: Mapping[str, str] = field(default_factory=dict)

    def with_common_outputs(self) -> "Kind":
        tables, figures = {**_COMMON.tables, **self.tables}, {**_COMMON.figures, **self.figures}
        return replace(self, tables=tables, figures=figures)


_OUTPUTS = "hdspectra.study.outputs"
_COMMON = Kind(
    tables={
        "metrics": Output(
            f"{_OUTPUTS}.summary:metrics", "The mean of each of the study's metrics."
        ),
        "paired": Output(
            f"{_OUTPUTS}.paired:paired",
            "Each estimator's error less that of the one it is set against, on the samples that "
            "both fitted: the mean difference, the ratio of the means, and the share of samples "
            "in which its error is the smaller (a tie counts half).",
        ),
        "rates": Output(
            f"{_OUTPUTS}.rates:rates",
            "The least-squares slope of the logarithm of the mean error on that of the size. A "
            "small p-value says that the points bend, so that the slope is only an average.",
        ),
    },
    figures={
        "rates": Output(
            f"{_OUTPUTS}.curves:against_size",
            "Mean error against size, with two Monte Carlo standard errors and the fitted lines. "
            "Beside each panel are their slopes, with standard errors in brackets. A line is "
            "dotted if the points bend away from it, at the 1% level.",
        ),
        "sweep": Output(
            f"{_OUTPUTS}.curves:against_option",
            "Mean error against the swept value, with two Monte Carlo standard errors. An "
            "estimator that does not have the option is a level line.",
            split=("option",),
        ),
    },
)


def find_kind(name: str) -> Kind:
    return import_module(f"{__name__}.{name}").KIND
