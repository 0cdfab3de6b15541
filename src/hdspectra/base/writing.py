"""Write files whole or not at all, and never so that a user's results are lost."""

import hashlib
import json
import os
import stat
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hdspectra.base import limits
from hdspectra.errors import InputError

# The JSON file that records a command's outputs also holds its own checksum. That checksum is
# computed with these zeros standing in its place.
_BLANK_CHECKSUM = b"0" * 64


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write through a temporary file, so that a failure leaves the old file as it was."""
    path = Path(path).expanduser()
    write_together(path.parent, {path.name: content})


def write_together(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Put these files into ``folder``, in their order, only once all have been written."""
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=folder, prefix=".writing-") as staging:
        # The suffix .part keeps a temporary file, if a killed process leaves it behind, from being
        # mistaken for a result.
        staged = {
            name: Path(staging, f"{k}-{Path(name).name}.part") for k, name in enumerate(files)
        }
        for name, content in files.items():
            staged[name].write_bytes(_as_bytes(content))
        for name in files:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name in files:
            staged[name].replace(folder / name)


def json_lines(document: Mapping[str, Any]) -> str:
    """JSON with one line per field. Numbers keep every digit."""
    lines = (f'  "{key}": {json.dumps(value)}' for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


class Outputs:
    """The files that a command may write into a folder, under the rule that all commands share.

    Without ``force``, a file is replaced only if it holds what would be written, or if the command
    wrote it from the same input and nobody has changed it since. An input is never replaced.

    ``record`` names the JSON file, one of the ``names``, that holds the checksums of the input and
    of each output, by which a later run recognises them. The input is the content of ``inputs``,
    with the ``selection`` of a table in them. ``elsewhere`` tells the user how to write to another
    place.

    Create this before the work starts: it refuses at once whatever is already sure to be refused.
    """

    def __init__(
        self,
        folder: Path,
        names: Iterable[str],
        *,
        force: bool,
        inputs: Sequence[Path] = (),
        selection: str = "",
        record: str | None = None,
        elsewhere: str = "change --out",
    ) -> None:
        self._folder, self._names, self._record = folder.expanduser(), list(names), record
        self._force, self._elsewhere = force, elsewhere
        inputs = [path.expanduser() for path in inputs]
        for name in self._names:
            self._check_place(self._folder / name, inputs)
        if record:
            self._input = _input_checksum(inputs, selection)
            self._refuse_losses(dict.fromkeys(self._names))

    def write(
        self, contents: Mapping[str, str | bytes], document: Mapping[str, Any] | None = None
    ) -> dict[str, str]:
        """Write all of these files, and ``document`` as the record, or none. Returns the paths.

        The files of the earlier run that this one does not write are removed with it.
        """
        files = {name: _as_bytes(content) for name, content in contents.items()}
        if self._record:
            files[self._record] = self._record_of(files, document or {})
        written = self._earlier_run()[1]
        stale = [name for name in self._names if name in written and name not in files]
        # The check against overwriting is repeated here, since a file may have been edited, or
        # written by another run, while this command was computing.
        self._refuse_losses({**dict.fromkeys(stale), **files})
        write_together(self._folder, files)
        for name in stale:
            (self._folder / name).unlink(missing_ok=True)
        return {name: str(self._folder / name) for name in files}

    def write_draft(self, contents: Mapping[str, str | bytes], document: Mapping[str, Any]) -> None:
        """Save the work so far, unless that would replace an earlier run by part of one."""
        if not any(os.path.lexists(self._folder / name) for name in self._names):
            self.write(contents, document)

    def _check_place(self, path: Path, inputs: list[Path]) -> None:
        existing = next(folder for folder in path.absolute().parents if os.path.lexists(folder))
        if path.is_dir():
            cause = f"{path} is a folder, where a file is to be written"
        elif not existing.is_dir():
            cause = f"{existing} is a file, where a folder is needed"
        elif not os.access(existing, os.W_OK):
            cause = f"{existing} cannot be written to"
        elif {*map(os.path.realpath, inputs)} & {*map(os.path.realpath, (path, self._folder))}:
            cause = f"{path} would be written over or into the input"
        else:
            return
        raise InputError(cause, remedy=self._elsewhere)

    def _refuse_losses(self, files: Mapping[str, bytes | None]) -> None:
        """Refuse to write these files if that would destroy something that the rule protects.

        A file's content is None if it is not yet known, or if the file is to be removed.
        """
        earlier_input, checksums = self._earlier_run()
        for name, content in files.items():
            path = self._folder / name
            if self._force or not os.path.lexists(path):
                continue
            if path.is_symlink() or not path.is_file():
                cause = "is a link or a device"
            elif not path.stat().st_mode & stat.S_IWUSR:
                cause = "is read-only"
            elif content is not None and _checksum(path) == hashlib.sha256(content).hexdigest():
                continue
            elif name not in checksums or earlier_input is None:
                cause = "exists, and is not known to be from this input"
            elif earlier_input != self._input:
                cause = "is from another input"
            elif not self._is_unchanged(path, checksums[name]):
                cause = "has been changed since it was written"
            else:
                continue
            raise InputError(f"{path} {cause}; {self._elsewhere}, or add --force to replace it")

    def _record_of(self, files: Mapping[str, bytes], document: Mapping[str, Any]) -> bytes:
        checksums = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
        fields = {"input_sha256": self._input, "sha256": checksums}
        text = json_lines({**document, **fields, "own_sha256": _BLANK_CHECKSUM.decode()}).encode()
        before, _, after = text.rpartition(_BLANK_CHECKSUM)
        return before + hashlib.sha256(text).hexdigest().encode() + after

    def _earlier_run(self) -> tuple[str | None, dict[str, Any]]:
        """The checksums of the last run's input and of its files, as far as its record has them."""
        if not self._record or not (self._folder / self._record).is_file():
            return None, {}
        try:
            record = json.loads((self._folder / self._record).read_bytes())
            checksums = {**record["sha256"], self._record: record.get("own_sha256")}
        except (ValueError, LookupError, TypeError, RecursionError):
            return None, {}
        return record.get("input_sha256"), checksums

    def _is_unchanged(self, path: Path, checksum: object) -> bool:
        if path.name != self._record:
            return _checksum(path) == checksum
        text = path.read_bytes().replace(str(checksum).encode(), _BLANK_CHECKSUM)
        return hashlib.sha256(text).hexdigest() == checksum


def _input_checksum(inputs: Sequence[Path], selection: str) -> str | None:
    """The checksum of all inputs, or None if one is a stream, which can be read only once."""
    parts = [selection]
    for source in inputs:
        try:
            if source.is_dir():
                # File names count, as they name the series. Parquet files may lie in subfolders.
                found = sorted({*source.glob("[!.]*"), *source.rglob("*.parquet")})
                files = [path for path in found if path.is_file()]
                parts += [path.relative_to(source).as_posix() for path in files]
            elif stat.S_ISREG(source.stat().st_mode):
                files = [source]
            else:
                return None
            limits.BYTES.check(sum(path.stat().st_size for path in files), str(source))
            parts += map(_checksum, files)
        except OSError as error:
            raise InputError(f"{error.filename}: cannot open it: {error.strerror}") from error
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _as_bytes(content: str | bytes) -> bytes:
    return content.encode(errors="replace") if isinstance(content, str) else content
