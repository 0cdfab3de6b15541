"""Which of a cell's earlier batches may lend their replicates to a new one."""

from contextlib import suppress
from pathlib import Path

_MARKER = "forced"


def forbid_reuse(folder: Path) -> None:
    """Let no batch that this cell's folder now holds be copied, as the user has forced a rerun."""
    if folder.is_dir():
        (folder / _MARKER).touch()


def reusable_batches(folder: Path) -> list[Path]:
    """The batches that were written since the last forced rerun."""
    marker = folder / _MARKER
    forced = marker.stat().st_mtime_ns if marker.exists() else 0
    batches = []
    for batch in sorted(folder.glob("[0-9]*-[0-9]*.json")):
        with suppress(FileNotFoundError):  # Snakemake removes a batch that it is about to redo.
            if batch.stat().st_mtime_ns > forced:
                batches.append(batch)
    return batches
