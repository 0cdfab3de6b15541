"""Lay out the workflow in a folder of the user's."""

import shutil
from pathlib import Path

from hdspectra.errors import InputError

# pyproject.toml puts the same entries into the wheel.
ENTRIES = ("Snakefile", "config", "profiles", "workflow")


def lay_out(folder: Path) -> list[Path]:
    """Copy the workflow's files into ``folder``, overwriting nothing. Returns what was made."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    targets = [folder / name for name in ENTRIES]
    if taken := [target.name for target in targets if target.exists() or target.is_symlink()]:
        raise InputError(f"{folder} already has {', '.join(taken)}; choose an empty folder")
    source = _source()
    folder.mkdir(parents=True, exist_ok=True)
    for target in targets:
        if (source / target.name).is_dir():
            shutil.copytree(
                source / target.name, target, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copyfile(source / target.name, target)
    return targets


def _source() -> Path:
    """A wheel carries the files inside the package; an editable install, in its checkout."""
    package = Path(__file__).resolve().parents[1]
    bundled = package / "_workflow"
    return bundled if bundled.is_dir() else package.parents[1]
