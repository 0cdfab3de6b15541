"""Find and hash the files that a user's code depends on, and refuse one that is not declared."""

import hashlib
import os
import re
import site
import sys
import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from hdspectra.errors import InputError

# A file with one of these suffixes counts as an input as soon as a user's code names it. Any other
# named file may be an output, so it counts only if the config lists it under `files`.
_SCRIPT_SUFFIXES = (".R", ".r", ".py", ".jl", ".m", ".sh")
WORD = re.compile(r"[\w./~+-]+")
QUOTED = re.compile(r"""["']([^"'\n]+)["']""")
_SYSTEM_FOLDERS = ("/dev", "/etc", "/proc", "/sys", "/System", "/Library")
# A file's time of modification can lag behind the system's clock by this much.
_CLOCK_TICK_SECONDS = 0.02
# The files that the user's functions have written in this process. They are not inputs, so they may
# be read without being declared.
_SCRATCH_FILES: set[Path] = set()


class UndeclaredFileError(InputError):
    """A user's code reads a file that no hash covers, so its results could go stale."""


@cache
def read_own_yaml(file: Path) -> Any:
    """Read a YAML file of the workflow's own, by the fastest reader, as every job does so."""
    return yaml.load(file.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def folder_with(names: Sequence[str], folders: Sequence[Path]) -> Path:
    """The first of ``folders`` that holds all these files."""
    for folder in folders:
        if all((folder / Path(name).expanduser()).exists() for name in names):
            return folder
    searched = ", ".join(dict.fromkeys(str(folder.absolute()) for folder in folders))
    raise InputError(f"there is no file {' together with '.join(names)} in {searched}")


def find_file(name: str, folders: Sequence[Path]) -> str:
    """The file's path from the working folder."""
    return os.path.relpath(folder_with([name], folders) / Path(name).expanduser())


def files_named(names: Iterable[str], folders: Sequence[Path]) -> set[Path]:
    """The files in ``folders`` that have one of these names, which may be any text."""
    paths = (folder / os.path.expanduser(name) for name in names for folder in folders)  # noqa: PTH111
    # Path.is_file would raise an error for a text that is too long to be a file's name.
    return {path.resolve() for path in paths if os.path.isfile(path)}  # noqa: PTH113


def scripts_named(texts: Iterable[str], folders: Sequence[Path]) -> set[Path]:
    """The scripts in ``folders`` that these texts name, those that they name, and so on."""
    found: set[Path] = set()
    waiting = [(text, folders) for text in texts]
    while waiting:
        text, places = waiting.pop()
        words = {text, *WORD.findall(text), *QUOTED.findall(text)}
        for path in files_named((w for w in words if w.endswith(_SCRIPT_SUFFIXES)), places) - found:
            found.add(path)
            waiting.append((path.read_text(errors="replace"), [path.parent, *folders]))
    return found


def file_hashes(paths: Iterable[str | Path]) -> list[str]:
    """The hashes of the files' names and contents. A folder stands for all the files in it."""
    found = []
    try:
        for path in {Path(each).resolve() for each in paths}:
            inside = (f for f in path.rglob("*") if f.is_file() and "__pycache__" not in f.parts)
            for file in inside if path.is_dir() else [path]:
                state = file.stat()
                content = _hash(file, state.st_ctime_ns, state.st_size)
                found.append(f"{file.relative_to(path.parent)} {content}")
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}") from None
    return sorted(found)


@cache
def _hash(path: Path, *version: int) -> str:
    """The content's hash. ``version`` only keeps the cache from serving an edited file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def reading_only(declared: Collection[Path], reader: str) -> Iterator[set[Path]]:
    """Raise an error after the block if it read a file of the user's that is not ``declared``.

    Only what Python opens is seen, so the block may add what another program read to the set that
    is yielded. A file that this block or an earlier one wrote is no input, and may be read.
    """
    read, written = _opened_files()
    read.clear()
    written.clear()
    start = time.time() - _CLOCK_TICK_SECONDS
    try:
        yield read
    finally:
        _SCRATCH_FILES.update(written)
        for path in sorted(read - _SCRATCH_FILES):
            if path.parent.name == "__pycache__" and path.suffix == ".pyc":
                path = path.parent.with_name(path.name.partition(".")[0] + ".py")
            path = path.resolve()
            if not path.is_file() or start <= path.stat().st_mtime <= time.time():
                continue
            if not _is_installed(path) and not any(map(path.is_relative_to, declared)):
                raise UndeclaredFileError(
                    f"{reader} uses {os.path.relpath(path)}, whose edits would go unnoticed",
                    remedy="list it under `files` in the same entry of the config",
                )


@cache
def _opened_files() -> tuple[set[Path], set[Path]]:
    """Two growing sets: the files that Python reads or imports, and those it writes."""
    read, written = set[Path](), set[Path]()

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            is_written = arguments[2] & (os.O_WRONLY | os.O_CREAT)
            (written if is_written else read).add(Path(os.fsdecode(arguments[0])).absolute())

    sys.addaudithook(note)
    return read, written


def _is_installed(path: Path) -> bool:
    """Whether the file belongs to the system, to a library, or to a library's cache or settings."""
    return "__pycache__" in path.parts or any(map(path.is_relative_to, _installed_folders()))


@cache
def _installed_folders() -> list[Path]:
    prefixes = ("/usr", "/usr/local", sys.prefix, sys.base_prefix)
    folders: list[Any] = [*_SYSTEM_FOLDERS, *site.getsitepackages(), Path(__file__).parents[2]]
    folders += [Path(prefix, name) for prefix in prefixes for name in ("bin", "lib", "share")]
    folders += [Path.home() / "Library", *Path.home().glob(".*")]
    return [Path(folder).resolve() for folder in folders]
