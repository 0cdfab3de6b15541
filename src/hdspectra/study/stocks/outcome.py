"""All that the jobs of one panel have computed, read back for its tables and figures."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hdspectra.analysis.selection import LAGS, ORDERS, Selection
from hdspectra.estimators.result import Estimate
from hdspectra.study.design.cell import Spec
from hdspectra.study.run.checksummed import read_checksummed
from hdspectra.study.stocks.fits import read_fits
from hdspectra.study.stocks.market import true_law
from hdspectra.study.stocks.settings import batches


class Outcome:
    """``work`` is the folder of the panel's intermediate files."""

    def __init__(self, name: str, panel: Spec, seed: int, work: Path) -> None:
        self.truth = true_law(panel["simulate"], seed) if "simulate" in panel else None
        unmarked = self.truth is not None and "simulated" not in name
        self.label = f"{name} (simulated)" if unmarked else name
        self.factors = panel["factors"]
        self.description: Mapping[str, Any] = read_checksummed(work / "description.json")
        self.control: Mapping[str, Any] = read_checksummed(work / "control.json")
        self.volatility: list[Spec] = read_checksummed(work / "volatility.json")
        self.selections: dict[str, Selection] = {}
        self.ar1_fits: dict[str, dict[str, list[Estimate]]] = {}
        for method in panel["bootstrap_samples"]:
            fits = dict(zip(ORDERS, read_fits(f"{work}/{method}/fits.json"), strict=True))
            files = [work / method / f"losses-{a}-{b}.json" for a, b in batches(panel, method)]
            losses = np.concatenate([read_checksummed(file) for file in files], axis=1)
            self.selections[method] = Selection(fits, dict(zip(ORDERS, losses, strict=True)), LAGS)
            divided, *flipped = read_fits(f"{work}/{method}/controls.json")
            self.ar1_fits[method] = {
                "residuals": [fits[1, 0]],
                "signs flipped": flipped,
                "volatility divided out": [divided],
            }
