"""Find and hash the files that a user's function or command depends on."""

import hashlib
import os
import re
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from hdspectra.errors import InputError

# Only programs count without being listed: another file that is named may well be an output.
_SCRIPT_SUFFIXES = (".R", ".r", ".py", ".jl", ".m", ".sh")
_WORD = re.compile(r"[\w./~+-]+")
_QUOTED = re.compile(r"""["']([^"'\n]+)["']""")


def folder_with(names: Sequence[str], folders: Sequence[Path]) -> Path:
    """The first of ``folders`` that holds all these files."""
    for folder in folders:
        if all((folder / Path(name).expanduser()).is_file() for name in names):
            return folder
    searched = ", ".join(dict.fromkeys(str(folder.absolute()) for folder in folders))
    raise InputError(f"there is no file {' together with '.join(names)} in {searched}")


def find_file(name: str, folders: Sequence[Path]) -> str:
    """The file's path from the working folder."""
    return os.path.relpath(folder_with([name], folders) / Path(name).expanduser())


def scripts_named(texts: Iterable[str], folders: Sequence[Path]) -> set[Path]:
    """The scripts in ``folders`` that these texts name, those that they name, and so on."""
    found: set[Path] = set()
    waiting = [(text, folders) for text in texts]
    while waiting:
        text, places = waiting.pop()
        words = {text, *_WORD.findall(text), *_QUOTED.findall(text)}
        for name in (word for word in words if word.endswith(_SCRIPT_SUFFIXES)):
            for path in (place / os.path.expanduser(name) for place in places):  # noqa: PTH111
                # Unlike Path.is_file, this takes a text that is too long for a name.
                if os.path.isfile(path) and (path := path.resolve()) not in found:  # noqa: PTH113
                    found.add(path)
                    waiting.append((path.read_text(errors="replace"), [path.parent, *folders]))
    return found


def file_hashes(paths: Iterable[str | Path]) -> list[str]:
    """The hashes of the files' names and contents, whichever folder they lie in."""
    try:
        states = [(path, path.stat()) for path in {Path(each).resolve() for each in paths}]
        return sorted(_hash(path, state.st_mtime_ns, state.st_size) for path, state in states)
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}") from None


@cache
def _hash(path: Path, *version: int) -> str:
    """Many cells ask for each file, which may be large."""
    with path.open("rb") as file:
        return f"{path.name} {hashlib.file_digest(file, 'sha256').hexdigest()}"
