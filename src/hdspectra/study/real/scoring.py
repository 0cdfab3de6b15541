"""Score every method in each window of one prepared panel."""

from pathlib import Path

import pandas as pd

from hdspectra.base.writing import write_atomically
from hdspectra.comparison.held_out import score_windows
from hdspectra.comparison.rivals import SIMPLE_RIVALS, Rivals
from hdspectra.comparison.spectra import score_spectra
from hdspectra.comparison.windows import split_into_halves, split_into_windows
from hdspectra.panel.checks import check_panel
from hdspectra.study.design.cell import Spec


def score_panel(source: Path, settings: Spec, out: Path) -> None:
    """``settings`` are the study's, updated by the panel's own."""
    x = check_panel(pd.read_csv(source, index_col=0)).values
    density_windows, covariance_windows = (
        split_into_windows(x, settings["windows"], settings[key], settings["most_series"])
        for key in ("forecast_rows_per_series", "covariance_rows_per_series")
    )
    rivals = _rivals(settings["rivals"]).told(settings.get("periods", ()))
    scores = score_windows(
        density_windows, covariance_windows, rivals, horizons=settings["horizons"]
    )
    scores = pd.concat([scores, score_spectra(split_into_halves(x))])
    write_atomically(out, scores.assign(times=len(x), series=x.shape[1]).to_csv(index=False))


def _rivals(choice: str) -> Rivals:
    if choice == "simple":
        return SIMPLE_RIVALS
    from hdspectra.comparison.packages import ALL_RIVALS

    return ALL_RIVALS
