"""The charts that set a fitted law beside its sample, from what the fit itself keeps."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import NullFormatter

from hdspectra.base.arrays import Array
from hdspectra.law.result import Estimate
from hdspectra.law.verdict.comparisons import Comparison
from hdspectra.report.plots.labels import FrequencyUnit, number
from hdspectra.report.plots.style import BLUE, ORANGE, PALETTE

_RANGE_FOR_LOG_SCALE = 20


def verdict_charts(fit: Estimate) -> dict[str, Callable[[Axes], None]]:
    if (verdict := fit.verdict) is None:
        return {}
    unit = FrequencyUnit.of(fit)
    bands = verdict.eigenvalues[:-1] or verdict.eigenvalues
    return {
        "The mean spectrum, observed and fitted": partial(_draw_spectrum, verdict.spectrum, unit),
        "Eigenvalues in each band, observed and fitted": partial(_draw_eigenvalues, bands, unit),
    }


def volatility_charts(fit: Estimate, times: pd.Index) -> dict[str, Callable[[Axes], None]]:
    if fit.volatility is None:
        return {}
    return {"The common volatility over time": partial(_draw_volatility, fit.volatility, times)}


def _draw_spectrum(spectrum: Comparison, unit: FrequencyUnit, axes: Axes) -> None:
    x = spectrum.at * unit.per_radian
    axes.plot(x, spectrum.expected, color=BLUE, label="law")
    axes.plot(x, spectrum.observed, ".", color=ORANGE, markersize=6, label="sample")
    axes.set(title="Mean spectrum", xlabel=unit.name, ylabel="power")
    _scale_y(axes, np.append(spectrum.observed, spectrum.expected))
    axes.legend()


def _draw_eigenvalues(bands: tuple[Comparison, ...], unit: FrequencyUnit, axes: Axes) -> None:
    for band, colour in zip(bands, PALETTE, strict=False):
        label = " to ".join(number(end * unit.per_radian, 2) for end in (band.low, band.high))
        axes.plot(band.at, band.expected, color=colour, linewidth=1.1, label=label)
        axes.plot(band.at, band.observed, ".", color=colour, markersize=3.5)
    axes.set(title="Eigenvalues by band", xlabel="share that is larger", ylabel="eigenvalue")
    _scale_y(axes, np.concatenate([band.observed for band in bands]))
    axes.legend(title=unit.name, fontsize=8, title_fontsize=8, labelspacing=0.2, loc="upper right")


def _draw_volatility(path: Array, times: pd.Index, axes: Axes) -> None:
    if isinstance(times, pd.DatetimeIndex):
        axes.plot(times, path, color=BLUE, linewidth=0.7)
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    else:
        axes.plot(path, color=BLUE, linewidth=0.7)
        axes.set_xlabel("time step")
    axes.set(title="Common volatility", ylabel="relative scale", ylim=(0, None))


def _scale_y(axes: Axes, values: Array) -> None:
    if values.max() > _RANGE_FOR_LOG_SCALE * values.min():
        axes.set_yscale("log")
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_ylim(0, 1.3 * values.max())
