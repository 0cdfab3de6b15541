"""All that the jobs of one panel have computed, read back for its tables and figures."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hdspectra.law.result import Fit
from hdspectra.selection import LAGS, ORDERS, Selection
from hdspectra.study.design.cell import Spec
from hdspectra.study.run.checksummed import read_checksummed
from hdspectra.study.stocks.fits import read_fits
from hdspectra.study.stocks.market import true_law
from hdspectra.study.stocks.settings import batches


class Outcome:
    """``work`` is the folder of the panel's intermediate files. Each is read when first needed."""

    def __init__(self, name: str, panel: Spec, seed: int, work: Path) -> None:
        self.truth = true_law(panel["simulate"], seed) if "simulate" in panel else None
        unmarked = self.truth is not None and "simulated" not in name
        self.label = f"{name} (simulated)" if unmarked else name
        self.factors, self.divide_volatility = panel["factors"], panel["divide_volatility"]
        self._panel, self._work = panel, work

    @cached_property
    def description(self) -> Mapping[str, Any]:
        return read_checksummed(self._work / "description.json")

    @cached_property
    def control(self) -> Mapping[str, Any]:
        return read_checksummed(self._work / "control.json")

    @cached_property
    def volatility(self) -> list[Spec]:
        return read_checksummed(self._work / "volatility.json")

    def selection(self, method: str, *, papers_ind: bool = False) -> Selection:
        """With ``papers_ind``, the fifth model of the paper's method is the independent one."""
        folder = self._work / method
        fits = read_fits(f"{folder}/fits.json")
        files = [folder / f"losses-{a}-{b}.json" for a, b in batches(self._panel, method)]
        losses = np.concatenate([read_checksummed(file) for file in files], axis=1)
        places = {order: k for k, order in enumerate(ORDERS)}
        if papers_ind:
            places[0, 0] = len(ORDERS)
        return Selection(
            {order: fits[k] for order, k in places.items()},
            {order: losses[k] for order, k in places.items()},
            LAGS,
        )

    @cached_property
    def selections(self) -> dict[str, Selection]:
        return {method: self.selection(method) for method in self._panel["bootstrap_samples"]}

    @cached_property
    def ar1_fits(self) -> dict[str, dict[str, list[Fit]]]:
        result = {}
        for method, selection in self.selections.items():
            divided, *flipped = read_fits(f"{self._work}/{method}/controls.json")
            result[method] = {
                "residuals": [selection.fits[1, 0]],
                "signs flipped": flipped,
                "volatility divided out": [divided],
            }
        return result
