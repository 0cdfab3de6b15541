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

    Attributes
    ----------
    maker
        A function in ``outputs``, as "module:function", that returns a DataFrame or a Figure. It
        is called as ``maker(replicates, study, **arguments, **part)``.
    split
        If it holds "model", "parameter" or "option", there is a file for each model, parameter or
        swept option, which the maker is given as its ``part``.
    wide
        Whether Markdown and LaTeX have a column for each estimator.
    only_in_csv
        The columns that Markdown and LaTeX leave out.
    """

    caption: str
    maker: str = "summary:means"
    arguments: Spec = field(default_factory=dict)
    split: Sequence[str] = ()
    wide: bool = True
    only_in_csv: Sequence[str] = ()


@dataclass(frozen=True)
class Kind:
    """What a kind of study measures, and the outputs that it offers.

    Attributes
    ----------
    errors
        The columns that the common outputs compare, each with its title.
    usual
        The outputs of a study that lists none.
    settings
        The JSON Schema of each of a study's settings.
    headline
        The errors that readers see unless a study asks for others. By default it is the first.
    deviations
        The columns that hold an estimate less its true value.
    part
        The column that tells a replicate's rows apart, if each has errors of its own.
    cost
        The time of a replicate, as a multiple of that of one fit.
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
