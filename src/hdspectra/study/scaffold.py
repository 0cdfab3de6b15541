"""Lay out the workflow in a folder of the user's."""

import itertools
import re
from hashlib import sha256
from pathlib import Path

from hdspectra.base.writing import write_atomically
from hdspectra.errors import InputError

# pyproject.toml puts the same entries into the wheel.
ENTRIES = ("Snakefile", "config", "profiles", "workflow")
_SETTINGS = ("config/", "profiles/", "workflow/profiles/", "workflow/examples/")
# Checksums of the profiles and of definitions.yaml, which new configs include, as earlier releases
# wrote them. These hold no setting of the user's.
_UNEDITED = ("cebc1163a944", "92b5c2c0c8fd", "4cd145553ea4", "c0fba4d0cd50", "48ba4543a189")
_PACKAGE = Path(__file__).resolve().parents[1]


def lay_out(folder: Path) -> list[Path]:
    """Copy the workflow's files into ``folder``, overwriting nothing. Returns what was made."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    targets = [folder / name for name in ENTRIES]
    if taken := ", ".join(path.name for path in targets if path.exists() or path.is_symlink()):
        raise InputError(f"{folder} already has {taken}; use an empty folder or --update")
    for name, content in _shipped().items():
        write_atomically(folder / name, content)
    return targets


def update(folder: Path) -> list[str]:
    """Bring a folder's workflow up to date, and return a note on each thing that was done.

    Replaced files move to a backup folder. Configs, edited profiles and results stay as they are.
    """
    if not (folder / "workflow/rules/common.smk").is_file():
        raise InputError(f"{folder} holds no workflow of hdspectra; leave out --update")
    backups = (folder / f"workflow-backup-{k}" for k in itertools.count(1))
    backup, notes = next(path for path in backups if not path.exists()), []
    for name, content in _shipped().items():
        target = folder / name
        if target.exists():
            if (present := target.read_bytes()) == content:
                continue
            is_setting = name.startswith(_SETTINGS) and name != "config/README.md"
            if is_setting and sha256(present).hexdigest()[:12] not in _UNEDITED:
                notes.append(f"Kept your {name}, which differs from this version's.")
                continue
            write_atomically(backup / name, present)
        write_atomically(target, content)
    if backup.exists():
        notes.append(f"The replaced files, with any changes of yours, are in {backup}.")
    return notes


def copy_package(folder: Path) -> None:
    """Make ``folder`` hold this hdspectra, for jobs in a conda environment or a container.

    Files that are up to date are not touched, as the jobs of another run may be reading them.
    """
    wanted, present = _files(_PACKAGE.parent, "hdspectra"), _files(folder, "hdspectra")
    for name in present.keys() - wanted.keys():
        (folder / name).unlink(missing_ok=True)
    for name, content in wanted.items() - present.items():
        write_atomically(folder / name, content)


def shipped_folder() -> Path:
    """A wheel has the workflow in the package; an editable install, in its checkout."""
    return _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]


def _files(root: Path, *entries: str) -> dict[str, bytes]:
    paths = [path for name in entries for path in (root / name, *sorted((root / name).rglob("*")))]
    files = [path for path in paths if path.is_file() and "__pycache__" not in path.parts]
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in files}


def _shipped() -> dict[str, bytes]:
    shipped = _files(shipped_folder(), *ENTRIES)
    if "workflow/envs/hdspectra.yaml" not in shipped:
        raise InputError("only the library is installed; `pip install .` in a clone adds the study")
    # The manual is not laid out, so a link to one of its pages becomes a mention.
    link, mention = rb"\[([^]]+)\]\(\.\./(docs/[^)#]+)[^)]*\)", rb"\1 (`\2` in the repository)"
    shipped["config/README.md"] = re.sub(link, mention, shipped["config/README.md"])
    return shipped
