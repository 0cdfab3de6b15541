"""Simulate a panel of prices, or fetch one from a git repository with a CSV file for each stock.

The repository's files are read from git's object store. None is checked out or run.
"""

import hashlib
import io
import os
import subprocess
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from hdspectra.base.writing import write_atomically
from hdspectra.errors import InputError
from hdspectra.process.law import Law
from hdspectra.study.design.cell import Spec
from hdspectra.study.generate.panels import draw_panel, population

_SPLITS = (2, 3)


def true_law(simulate: Spec, seed: int) -> Law:
    return population(simulate["model"], simulate["size"][0], np.random.default_rng([seed, 0]))


def simulate_prices(simulate: Spec, seed: int, out: Path) -> None:
    """Write prices with a known law in percent returns, a market factor, and two splits."""
    (p, n), rng = simulate["size"], np.random.default_rng([seed, 1])
    own = draw_panel(simulate["model"], true_law(simulate, seed), p, n, rng)[0].real
    market = np.outer(rng.normal(scale=0.7 * own.std(), size=n), rng.uniform(0.5, 1.5, p))
    prices = 100 * np.exp(np.vstack([np.zeros(p), (own + market).cumsum(axis=0)]) / 100)
    for column, ratio in enumerate(_SPLITS):
        prices[rng.integers(1, n) :, column] /= ratio
    days = pd.bdate_range("2000-01-03", periods=n + 1, name="date")
    frame = pd.DataFrame(prices, days, [f"SIMULATED{k + 1}" for k in range(p)])
    write_atomically(out, frame.to_csv(float_format="%.10g"))


def fetch_prices(source: Spec, out: Path) -> None:
    """Write the panel that ``source``, a panel's key ``fetch``, describes, if its checksum fits."""
    text = panel_text(_files(source), source)
    found = hashlib.sha256(text.encode()).hexdigest()
    if found != source["sha256"]:
        raise InputError(
            f"the prices from {source['repository']} have the SHA-256 checksum {found}, and the "
            f"config expects {source['sha256']}"
        )
    write_atomically(out, text)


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
