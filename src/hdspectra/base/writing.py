"""Write files whole or not at all."""

import os
from collections.abc import Mapping
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write through a temporary file, so that a failure leaves the old file as it was."""
    write_together({Path(path).expanduser(): content})


def write_together(files: Mapping[Path, str | bytes | None]) -> None:
    """Replace these files only once all have been written. None removes a file."""
    temporary = {path: path.with_name(f".{path.name}.{os.getpid()}") for path in files}
    try:
        for path, content in files.items():
            if content is not None:
                path.parent.mkdir(parents=True, exist_ok=True)
                data = content.encode(errors="replace") if isinstance(content, str) else content
                temporary[path].write_bytes(data)
        for path, content in files.items():
            if content is None:
                path.unlink(missing_ok=True)
            else:
                temporary[path].replace(path)
    finally:
        for path in filter(Path.exists, temporary.values()):
            path.unlink()
