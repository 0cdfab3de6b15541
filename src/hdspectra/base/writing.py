"""Write a file whole or not at all."""

import os
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write through a temporary file, so that a failure leaves the old file as it was."""
    target = Path(path).expanduser()
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        temporary.write_bytes(
            content.encode(errors="replace") if isinstance(content, str) else content
        )
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
