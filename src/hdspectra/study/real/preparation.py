"""Write a public panel, or one of the user's own, as a complete CSV table with times in rows.

A public panel comes in a wheel, which is read as an archive and never installed.
"""

import hashlib
import subprocess
import sys
import tempfile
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


def download_wheel(package: str, pin: Spec, out: Path) -> None:
    """Ask pip, so that the user's mirror, proxy or folder of wheels (PIP_FIND_LINKS) applies."""
    requirement, sha256 = f"{package}=={pin['version']}", pin["sha256"]
    with tempfile.TemporaryDirectory() as folder:
        # Only a wheel is accepted, since pip would run the setup code of a source archive.
        options = ["--no-deps", "--only-binary", ":all:", "--no-input", "--dest", folder]
        # Only data are read, so it does not matter which Pythons the package supports.
        options += ["--ignore-requires-python", "--disable-pip-version-check"]
        command = [sys.executable, "-m", "pip", "download", *options, requirement]
        run = subprocess.run(command, capture_output=True, text=True)
        if run.returncode:
            raise InputError(f"pip could not download {requirement}:\n{run.stderr.strip()}")
        [wheel] = Path(folder).iterdir()
        content = wheel.read_bytes()
    found = hashlib.sha256(content).hexdigest()
    if found != sha256:
        raise InputError(f"{wheel.name} has the SHA-256 checksum {found}, and not {sha256}")
    write_atomically(out, content)


def prepare_panel(source: Path, panel: Spec, out: Path) -> None:
    """``source`` is the panel's wheel or file. What was done to it goes to the job's log."""
    if "wheel" in panel:
        values, steps = _public_panel(source, panel)
    else:
        # The methods that hdspectra is compared with cannot handle missing values. So series with
        # gaps are dropped, unless the panel's options say otherwise.
        own = load_panel(Path(source), PanelOptions(**{"gaps": "drop"} | panel.get("options", {})))
        values, steps = own.values.dropna(how="all"), own.steps
    write_atomically(out, spreadsheet_safe(values).to_csv(lineterminator="\n"))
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
