"""The labelled tables that follow from a panel's spectral density matrix."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hdspectra.errors import InputError
from hdspectra.matrices.density import covariance, spectral_density
from hdspectra.report.plots.labels import FrequencyUnit

_SPECTRUM_FREQUENCIES = 65


@dataclass(frozen=True, eq=False)
class DensityTables:
    """Three p × p matrices, spectra of shape (frequencies, p), and forecasts of shape (steps, p).

    ``choice`` names the model, and ``explanation`` says why it was chosen.
    """

    panel: pd.DataFrame
    choice: str
    explanation: str
    covariance: pd.DataFrame
    long_run_covariance: pd.DataFrame
    coherence: pd.DataFrame
    spectra: pd.DataFrame
    forecasts: pd.DataFrame

    @cached_property
    def connections(self) -> pd.DataFrame:
        """Each series' mean coherence with the others, and its closest one; highest mean first."""
        others = self.coherence.mask(np.eye(len(self.coherence), dtype=bool))
        variance_ratio = np.diag(self.long_run_covariance).real / np.diag(self.covariance).real
        table = pd.DataFrame(
            {
                "mean_coherence": others.mean(),
                "closest_series": others.idxmax(),
                "closest_coherence": others.max(),
                "long_run_variance_ratio": variance_ratio,
            }
        )
        table = table.rename_axis("series")
        return table.sort_values("mean_coherence", ascending=False, kind="stable")


def density_tables(
    panel: pd.DataFrame,
    band: tuple[float, float],
    unit: FrequencyUnit,
    steps: int,
    *,
    progress: Callable[[str], None],
    max_memory_gb: float | None,
) -> DensityTables:
    """``band`` is in radians, ``unit`` labels the spectra, and ``steps`` is how far to forecast."""
    if panel.shape[1] < 2:
        raise InputError("the panel has one series, and coherence needs at least two")
    model = spectral_density(panel, labelled=True, progress=progress, max_memory_gb=max_memory_gb)
    matrix = covariance(panel, labelled=True, progress=progress, max_memory_gb=max_memory_gb)
    progress("Computing the spectra, the coherence and the forecasts")
    matrices = matrix, model.long_run_covariance(), model.band_coherence(*band)
    gamma, long_run, coherence = (pd.DataFrame(each).rename_axis("series") for each in matrices)
    theta = np.linspace(0, np.pi, _SPECTRUM_FREQUENCIES)
    frequencies = pd.Index(theta * unit.per_radian, name=unit.name)
    powers = [np.diag(model.at(each)).real.copy() for each in theta]
    spectra = pd.DataFrame(powers, frequencies, gamma.columns)
    forecasts = pd.DataFrame(model.forecast(panel, steps=steps))
    forecasts = forecasts.rename_axis(forecasts.index.name or "time")
    return DensityTables(
        panel, model.choice, model.summary(), gamma, long_run, coherence, spectra, forecasts
    )
