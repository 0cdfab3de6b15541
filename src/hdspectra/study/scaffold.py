"""Lay out the workflow in a folder of the user's."""

import itertools
from pathlib import Path

from hdspectra.base.writing import Outputs, write_atomically, write_together
from hdspectra.errors import InputError

# The file and the folders that make up the workflow. pyproject.toml puts the same three into the
# wheel.
ENTRIES = ("Snakefile", "config", "workflow")
_README = "README.md"
# Users are expected to edit these files and folders, so an update replaces them only if it is
# forced.
_SETTINGS = (_README, "config/", "workflow/profiles/", "workflow/examples/")
_PACKAGE = Path(__file__).resolve().parents[1]


def lay_out(folder: Path, *, force: bool = False) -> list[Path]:
    """Copy all of the workflow's files into ``folder``, or none. Returns its main entries.

    A README that is already there may describe the user's own project, so it is never replaced.
    """
    shipped = _shipped()
    written = [_README, *ENTRIES]
    if (folder / _README).exists():
        del shipped[_README]
        written.remove(_README)
    remedy = "choose another folder, renew this one with --update"
    Outputs(folder, shipped, force=force, elsewhere=remedy).write(shipped)
    return [folder / name for name in written]


def update(folder: Path, *, force: bool = False) -> list[str]:
    """Bring a folder's workflow up to date, and return a note on each thing that was done.

    Replaced files move to a backup folder. The README, configs, profiles and examples are
    replaced only with ``force``.
    """
    if not (folder / "workflow/rules/common.smk").is_file():
        raise InputError(f"{folder} holds no workflow of hdspectra; leave out --update")
    backups = (f"workflow-backup-{k}" for k in itertools.count(1))
    backup = next(name for name in backups if not (folder / name).exists())
    replaced, renewed, notes = {}, {}, []
    for name, content in _shipped().items():
        if (folder / name).exists():
            if (present := (folder / name).read_bytes()) == content:
                continue
            if name.startswith(_SETTINGS) and name != "config/README.md" and not force:
                notes.append(f"Kept {name}, which differs from this version's; --force renews it.")
                continue
            replaced[f"{backup}/{name}"] = present
        renewed[name] = content
    write_together(folder, replaced | renewed)
    if replaced:
        notes.append(f"The replaced files, with any changes of yours, are in {folder / backup}.")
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
    """The content of a fresh folder, by path."""
    readme = Path(__file__).with_name("scaffold_readme.md.in").read_bytes()
    return {_README: readme, **_files(shipped_folder(), *ENTRIES)}
