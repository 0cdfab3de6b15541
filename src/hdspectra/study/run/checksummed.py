"""JSON files with a checksum, which are written atomically and reveal any later damage."""

import json
from pathlib import Path
from typing import Any

from hdspectra.base.writing import write_atomically
from hdspectra.errors import InputError
from hdspectra.study.design.cell import digest

FORMAT = 1


class DamagedFileError(InputError):
    """An intermediate file is missing, cut short or altered."""


def write_checksummed(path: str | Path, content: object) -> None:
    """Store a JSON value with a format version and a checksum."""
    document = {"format": FORMAT, "sha256": digest(content), "content": content}
    write_atomically(path, json.dumps(document) + "\n")


def read_checksummed(path: str | Path) -> Any:
    """The value that :func:`write_checksummed` stored."""
    try:
        document = json.loads(Path(path).read_bytes())
        version, checksum, content = (document[key] for key in ("format", "sha256", "content"))
    except (FileNotFoundError, ValueError, KeyError, TypeError) as error:
        raise DamagedFileError(f"{path} is missing or cut short ({error})") from error
    if version != FORMAT:
        raise InputError(f"{path} has format {version}; this version reads format {FORMAT}")
    if checksum != digest(content):
        raise DamagedFileError(f"{path} does not match its checksum")
    return content
