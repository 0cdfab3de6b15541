"""Fetch a panel of prices from a git repository that holds one CSV file for each stock.

The files are read from git's object store. Nothing is checked out, and nothing in them is run.
"""

import hashlib
import io
import os
import subprocess
import tarfile
from tempfile import TemporaryDirectory

import pandas as pd

from hdspectra.base.writing import write_atomically
from hdspectra.errors import InputError
from hdspectra.study.design.cell import Spec


def fetch_prices(source: Spec, path: str) -> None:
    """Write the panel that ``source``, a panel's key ``fetch``, describes, if its checksum fits."""
    text = panel_text(_files(source), source)
    found = hashlib.sha256(text.encode()).hexdigest()
    if found != source["sha256"]:
        raise InputError(
            f"the prices from {source['repository']} have the SHA-256 checksum {found}, and the "
            f"config expects {source['sha256']}"
        )
    write_atomically(path, text)


def panel_text(files: dict[str, bytes], source: Spec) -> str:
    """The window as CSV, in one fixed form: sorted by date and ticker, with six decimals."""
    series = {}
    for name, content in sorted(files.items()):
        try:
            table = pd.read_csv(io.BytesIO(content), index_col=0)
            prices = table[source["column"]].astype(float).set_axis(pd.to_datetime(table.index))
        except (KeyError, ValueError) as error:
            raise InputError(
                f"{name}.csv must have dates in its first column and prices under "
                f"{source['column']!r}: {error}"
            ) from None
        series[name] = prices.sort_index().loc[source["start"] : source["end"]]
    panel = pd.DataFrame(series).dropna(how="all").dropna(how="all", axis=1).sort_index()
    if panel.empty:
        window = f"from {source['start']} to {source['end']}"
        raise InputError(f"{source['folder']} has no CSV file with prices {window}")
    return panel.to_csv(index_label="date", float_format="%.6f", lineterminator="\n")


def _files(source: Spec) -> dict[str, bytes]:
    """The content of each CSV file in the folder at the pinned commit, by its name."""
    address, commit = source["repository"], source["commit"]
    with TemporaryDirectory() as clone:
        _git(f"fetch {address}", "clone", "--bare", "--quiet", "--", address, clone)
        tree = f"{commit}:{source['folder']}"
        archive = _git(f"find {tree} in {address}", f"--git-dir={clone}", "archive", tree)
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        names = [name for name in tar.getnames() if name.endswith(".csv") and "/" not in name]
        return {name[:-4]: file.read() for name in names if (file := tar.extractfile(name))}


def _git(purpose: str, *arguments: str) -> bytes:
    # Asked for a repository that is gone, GitHub would have git wait for a password.
    environment = {**os.environ, "GIT_TERMINAL_PROMPT": "0"}
    try:
        run = subprocess.run(["git", *arguments], capture_output=True, env=environment)
    except FileNotFoundError:
        raise InputError("fetching prices needs the program git") from None
    if run.returncode:
        raise InputError(f"git could not {purpose}: {run.stderr.decode(errors='replace').strip()}")
    return run.stdout
