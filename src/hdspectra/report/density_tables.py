"""The labelled tables that follow from a panel's spectral density matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hdspectra.matrices.result import SpectralDensity
from hdspectra.panel.panel import Panel
from hdspectra.report.sentences import FrequencyUnit

_SPECTRUM_FREQUENCIES = 65


@dataclass(frozen=True, eq=False)
class DensityTables:
    """Three p × p matrices, spectra of shape (frequencies, p), and forecasts of shape (steps, p).

    ``lower`` and ``upper`` bound the forecasts at the ``level``, and are None for a complex panel.
    A process with a long memory has no ``long_run_covariance``.
    ``matrices`` holds H by frequency and series, if any frequency was asked for, and ``filled``
    is the panel with its gaps filled. Frequencies are in Hz, or in cycles per step.
    """

    panel: Panel
    model: SpectralDensity
    covariance: pd.DataFrame
    long_run_covariance: pd.DataFrame | None
    coherence: pd.DataFrame
    spectra: pd.DataFrame
    check: pd.DataFrame
    matrices: pd.DataFrame | None
    filled: pd.DataFrame
    level: float
    forecasts: pd.DataFrame
    lower: pd.DataFrame | None = None
    upper: pd.DataFrame | None = None

    @property
    def real_parts(self) -> pd.DataFrame | None:
        return None if self.matrices is None else self.matrices.apply(np.real)

    @property
    def imaginary_parts(self) -> pd.DataFrame | None:
        """None if H is real, as it is in the paper's model of a real panel."""
        if self.matrices is None or np.isrealobj(self.matrices.to_numpy()):
            return None
        return self.matrices.apply(np.imag)

    @cached_property
    def connections(self) -> pd.DataFrame:
        """Each series' mean coherence with the others, and its closest one; highest mean first."""
        others = self.coherence.mask(np.eye(len(self.coherence), dtype=bool))
        table = pd.DataFrame(
            {
                "mean_coherence": others.mean(),
                "closest_series": others.idxmax(),
                "closest_coherence": others.max(),
            }
        )
        if self.long_run_covariance is not None:
            long_run, variances = np.diag(self.long_run_covariance), np.diag(self.covariance)
            table["long_run_variance_ratio"] = long_run.real / variances.real
        table = table.rename_axis("series")
        return table.sort_values("mean_coherence", ascending=False, kind="stable")


def density_tables(
    panel: Panel,
    model: SpectralDensity,
    covariance: pd.DataFrame,
    band: tuple[float, float],
    steps: int,
    level: float,
    points: list[float],
) -> DensityTables:
    """The ``model`` is labelled. ``band`` and H's ``points`` are in Hz or in cycles per step."""
    rate = model.sampling_rate
    # The model takes frequencies in Hz if it has a sampling rate, and otherwise in radians. This
    # factor converts the tables' frequencies, in Hz or in cycles per step, to the model's unit.
    to_model = 1 if rate else 2 * np.pi
    coherence = model.band_coherence(*(to_model * end for end in band))
    gamma, coherence = covariance.rename_axis("series"), coherence.rename_axis("series")
    long_run = None
    if not (model.law and model.law.family.is_singular):
        long_run = model.long_run_covariance().rename_axis("series")
    unit = FrequencyUnit.for_sampling_rate(rate)
    grid = np.linspace(0, 0.5, _SPECTRUM_FREQUENCIES)
    grid = np.union1d(grid, model.cycles.around_peaks.clip(0, 0.5)) if model.cycles else grid
    frequencies = pd.Index(grid * (rate or 1), name=unit.name)
    powers = [np.diag(model.at(to_model * each)).real.copy() for each in frequencies]
    spectra = pd.DataFrame(powers, frequencies, gamma.columns)
    at_points = None
    if points:
        stacked = model.at([to_model * each for each in points])
        labels = pd.MultiIndex.from_product([points, gamma.columns], names=[unit.name, "series"])
        at_points = stacked.set_axis(labels)
    check = model.check().set_index("quantity")
    check[["low", "high"]] /= to_model
    filled = panel.to_frame()
    if panel.has_gaps:
        parts = model.fill(panel)
        filled = panel.to_frame(np.vstack(list(parts)) if panel.joins else parts.to_numpy())
    latest = panel.to_user()[-1] if panel.joins else panel
    paths = [model.forecast(latest, steps, gaps="keep")]
    if np.isrealobj(panel.values):
        paths += model.forecast_intervals(latest, steps, level, gaps="keep")
    paths = [each.rename_axis(each.index.name or "time") for each in paths]
    return DensityTables(
        panel, model, gamma, long_run, coherence, spectra, check, at_points, filled, level, *paths
    )
