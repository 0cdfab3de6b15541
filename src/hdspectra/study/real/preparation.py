"""Write a public panel, or one of the user's own, as a complete CSV table with times in rows."""

import sys
from pathlib import Path
from zipfile import ZipFile

import pandas as pd

from hdspectra.base.escaping import spreadsheet_safe
from hdspectra.base.writing import write_atomically
from hdspectra.errors import InputError
from hdspectra.reading.loading import load_panel
from hdspectra.reading.options import PanelOptions
from hdspectra.study.design.cell import Spec
from hdspectra.study.real.recipes import RECIPES


def prepare_panel(source: str | Path, panel: Spec, target: str | Path) -> None:
    """``source`` is the panel's wheel or file. What was done to it goes to the job's log."""
    if "wheel" in panel:
        values, steps = _public_panel(source, panel)
    else:
        own = load_panel(Path(source), PanelOptions(**panel.get("options", {})))
        values, steps = own.values, own.steps
    write_atomically(target, spreadsheet_safe(values).to_csv(lineterminator="\n"))
    print(*steps, sep="\n", file=sys.stderr)


def _public_panel(wheel: str | Path, panel: Spec) -> tuple[pd.DataFrame, list[str]]:
    with ZipFile(wheel) as archive:
        if panel["member"] not in archive.namelist():
            raise InputError(f"the wheel of {panel['wheel']} holds no {panel['member']}")
        values = RECIPES[panel["recipe"]](archive, panel["member"], **panel.get("options", {}))
    if "times" in panel:
        values = values.loc[slice(*panel["times"])]
    complete = values.dropna(axis="columns")
    return complete, [f"Kept the {complete.shape[1]} of {values.shape[1]} series without gaps."]
