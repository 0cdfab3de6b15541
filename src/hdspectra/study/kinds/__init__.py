"""The kinds of study. A kind says only what a replicate measures.

Its module here has ``rows(trial) -> list[dict]``, and perhaps ``check(cell)``, which refuses a cell
before any job starts. Its entry in kinds.yaml holds the fields of a :class:`Kind`. The table of
replicates, sweeps, metrics, failures, replay and the common outputs serve all kinds alike.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hdspectra.study.design.cell import Spec
from hdspectra.study.design.files import read_own_yaml


@dataclass(frozen=True)
class Output:
    """A table or figure that a study can ask for; by default, each cell's means of some columns.

    ``maker`` names, as "module:function" in ``outputs``, a function ``(replicates, study,
    **arguments, **part)`` that returns a DataFrame or a Figure. ``split`` may hold "model" and
    "parameter", or else "option", for a swept one: there is then a file for each such ``part``.
    Readers see a ``wide`` table with its estimators across, and do not see ``only_in_csv``.
    """

    caption: str
    maker: str = "summary:means"
    arguments: Spec = field(default_factory=dict)
    split: Sequence[str] = ()
    wide: bool = True
    only_in_csv: Sequence[str] = ()


@dataclass(frozen=True)
class Kind:
    """The outputs of a kind of study, and the ``cost`` of a replicate as a multiple of one fit.

    ``errors`` are the columns that the common outputs compare, each with its title. Readers of
    those see the ``headline`` ones, or else the first, unless a study asks for others.
    ``deviations`` are the columns that hold an estimate less its true value. ``part`` is the column
    that tells a replicate's rows apart, if each has errors of its own. A study that lists no
    outputs gets the ``usual``. ``settings`` has the JSON Schema of each of a study's settings.
    """

    errors: Mapping[str, str]
    usual: Sequence[str]
    tables: dict[str, Output]
    figures: dict[str, Output]
    settings: Spec = field(default_factory=dict)
    headline: Sequence[str] = ()
    deviations: Mapping[str, str] = field(default_factory=dict)
    part: str = "parameter"
    cost: float = 1


def _kind(entry: Spec, common: Spec) -> Kind:
    outputs: Spec = {
        form: {name: Output(**each) for name, each in (common[form] | entry.get(form, {})).items()}
        for form in ("tables", "figures")
    }
    return Kind(**(entry | outputs))


_ENTRIES = read_own_yaml(Path(__file__).with_name("kinds.yaml"))
KINDS = {
    name: _kind(entry, _ENTRIES["common"])
    for name, entry in _ENTRIES.items()
    if name not in ("common", "titles")
}
TITLES: dict[str, str] = _ENTRIES["titles"]
