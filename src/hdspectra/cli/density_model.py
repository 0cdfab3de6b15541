"""The checked panel, its labelled model and its covariance: fitted anew, or from a saved model."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hdspectra.base.messages import Note
from hdspectra.errors import InputError, warn_about_data
from hdspectra.matrices.density import Progress, covariance, spectral_density
from hdspectra.matrices.result import SpectralDensity
from hdspectra.panel.checks import check_panel
from hdspectra.panel.panel import Panel
from hdspectra.reading.loading import PreparedPanel

# New rows are suspect if the median series is this many times larger or smaller than in the model.
_OTHER_UNITS = 10


def fitted(
    loaded: PreparedPanel, periods: Any, rate: float | None, progress: Progress
) -> tuple[Panel, SpectralDensity, pd.DataFrame]:
    panel = loaded.accepted(any_units=True, max_memory_gb=np.inf)
    options: dict[str, Any] = {"gaps": loaded.gaps, "labelled": True, "progress": progress}
    model = spectral_density(panel, periods=periods, sampling_rate=rate, **options)
    return panel, model, covariance(panel, **options)


def reused(
    model: SpectralDensity, loaded: PreparedPanel, rate: float | None
) -> tuple[Panel, SpectralDensity, pd.DataFrame]:
    if rate and model.sampling_rate and not np.isclose(rate, model.sampling_rate):
        raise InputError(f"the model was fitted at {model.sampling_rate:g} Hz, not at {rate:g}")
    series = len(model.mean) if model.columns is None else model.columns
    limits: dict[str, Any] = {"min_rows": 1, "allow_constant": True, "max_memory_gb": np.inf}
    panel = check_panel(loaded.values, columns=series, gaps=loaded.gaps, segments=True, **limits)
    model = replace(model, columns=panel.names, labelled=True, sampling_rate=rate)
    matrix = model.autocovariance(0)
    sizes = (panel.to_frame() - model.mean).abs().mean() / np.sqrt(np.diag(matrix).real)
    if not 1 / _OTHER_UNITS < (size := sizes.median()) < _OTHER_UNITS:
        detail = f"The median series lies {size:.2g} of the model's deviations from its mean."
        advice = "Use the units and the transformations with which the model was fitted."
        warn_about_data(Note("unlike_model", detail, "These rows are unlike the model", advice))
    return panel, model, matrix
