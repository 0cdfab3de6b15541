"""A folder of results that replaces only files which the same command wrote, and nobody changed."""

import hashlib
import json
from collections.abc import Container, Iterable, Mapping
from pathlib import Path
from typing import Any

from hdspectra.base.writing import write_together
from hdspectra.cli.arguments import check_writable
from hdspectra.errors import InputError

_FORMAT = 1


class OutputFolder:
    """The file COMMAND.json records the run, with the checksum of each file that it wrote."""

    def __init__(self, folder: Path, command: str, names: Iterable[str]) -> None:
        self.folder = folder
        self._kind, self._record = f"hdspectra {command}", f"{command}.json"
        self._names = [*names, self._record]

    def check(self, source: Path, *, force: bool) -> None:
        check_outputs(self.folder, self._names, source, self._names if force else self._earlier())

    def write(
        self, texts: Mapping[str, str | bytes], record: Mapping[str, Any], *, draft: bool = False
    ) -> dict[str, str]:
        """Write these files and the record and remove the others, all or nothing.

        A ``draft`` saves the work so far, but never replaces an earlier run. Returns the paths.
        """
        from hdspectra.storage import json_ready

        if draft and any((self.folder / name).exists() for name in self._names):
            return {}
        files = {
            name: text.encode(errors="replace") if isinstance(text, str) else text
            for name, text in texts.items()
        }
        checksums = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
        document = {"kind": self._kind, "format": _FORMAT, **record, "sha256": checksums}
        files[self._record] = json.dumps(json_ready(document), indent=2).encode()
        write_together({self.folder / name: files.get(name) for name in self._names})
        return {name: str(self.folder / name) for name in files}

    def _earlier(self) -> set[str]:
        try:
            record = json.loads((self.folder / self._record).read_bytes())
            checksums = dict(record["sha256"])
            if record["kind"] != self._kind:
                return set()
        except (OSError, ValueError, KeyError, TypeError):
            return set()
        present = [name for name in self._names if (self.folder / name).is_file()]
        unchanged = {n for n in present if checksums.get(n) == _checksum(self.folder / n)}
        return unchanged | {self._record}


def check_outputs(folder: Path, names: Iterable[str], source: Path, free: Container[str]) -> None:
    """Fail before the work is done. Only ``free`` files are replaced, and the input is safe."""
    for name in names:
        check_writable(path := folder / name)
        if source.resolve() in (path.resolve(), folder.resolve()):
            raise InputError(f"{path} would be written over or into the input; change --out")
        if path.exists() and name not in free:
            raise InputError(
                f"{path} is not from an earlier run, or has been changed since; "
                "change --out, or add --force"
            )


def _checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
