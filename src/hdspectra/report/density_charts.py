"""The charts of the density page. Each draws on the axes that it is given."""

import numpy as np
import pandas as pd
import scipy.signal
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from hdspectra.base import arrays
from hdspectra.base.arrays import Array
from hdspectra.base.escaping import for_matplotlib
from hdspectra.report.density_tables import DensityTables
from hdspectra.report.style import BLUE, GREY, ORANGE

_MOST_NAMED_SERIES = 20
_LONGEST_NAME = 14
_SHOWN_HISTORY = 60


def clustered_order(coherence: pd.DataFrame) -> Array:
    """Positions of the series, such that coherent ones stand together (average linkage)."""
    distances = squareform(1 - coherence.to_numpy(), checks=False).clip(min=0)
    return leaves_list(linkage(distances, "average"))


def correlations(covariance: pd.DataFrame) -> pd.DataFrame:
    """The real parts, if the panel is complex."""
    values = arrays.correlations(covariance.to_numpy().real)
    return pd.DataFrame(values, covariance.index, covariance.columns)


def partial_correlations(covariance: pd.DataFrame) -> pd.DataFrame:
    """The correlation of two series that is left once all others are accounted for."""
    precision = np.linalg.pinv(correlations(covariance), hermitian=True)
    return -correlations(pd.DataFrame(precision, covariance.index, covariance.columns))


def draw_matrix(matrix: pd.DataFrame, ax: Axes, *, signed: bool) -> None:
    """A heat map. The diagonal is 1 by definition, so it is left out and sets no colour limit."""
    p = len(matrix)
    values = np.ma.masked_array(matrix.to_numpy(), np.eye(p, dtype=bool))
    limit = max(np.quantile(np.abs(values.compressed()), 0.995), 0.05)
    image = ax.imshow(
        values,
        cmap="RdBu_r" if signed else "Blues",
        aspect="auto",
        vmin=-limit * signed,
        vmax=limit,
        extent=(0.5, p + 0.5, p + 0.5, 0.5),
    )
    ax.figure.colorbar(image, ax=ax, shrink=0.85).outline.set_visible(False)
    ax.grid(visible=False)
    ax.set_facecolor(GREY)
    ax.spines[:].set_visible(False)
    ax.locator_params(integer=True, nbins=5)
    ax.set_xlabel("Place in the list below")
    names = [str(name) for name in matrix.index]
    # Series are named on the axis only if they are few and their names are short and in Latin
    # letters, since the font lacks many alphabets. Otherwise readers use the page's list of names.
    if p <= _MOST_NAMED_SERIES and all(map(_is_short_and_latin, names)):
        labels = [f"{for_matplotlib(name)}  {place}" for place, name in enumerate(names, 1)]
        ax.set_yticks(range(1, p + 1), labels, fontsize=8)


def draw_spectrum(tables: DensityTables, names: pd.Index, ax: Axes) -> None:
    """The mean over these series of spectrum / variance, in the model and in the periodogram.

    The periodogram is averaged around each of the model's frequencies, so both show narrow peaks.
    """
    grid, panel = tables.spectra.index, tables.panel
    seen = panel.to_frame()[names].notna()
    # Values imputed before a series' first observation or after its last vary too little, and would
    # bias its periodogram downwards. They are left out.
    values = tables.filled[names].where(
        seen.cummax().to_numpy() & seen[::-1].cummax()[::-1].to_numpy()
    )
    deviations, ordinates = np.sqrt(np.diag(tables.covariance.loc[names, names]).real), []
    for part in np.split(((values - values.mean()) / deviations).to_numpy(), panel.joins):
        taper = scipy.signal.windows.tukey(len(part) + 2, 0.2)[1:-1, None] * ~np.isnan(part)
        power = np.abs(np.fft.fft(np.nan_to_num(part) * taper, axis=0)) ** 2
        at = np.abs(np.fft.fftfreq(len(part))) * 2 * grid[-1]
        ordinates.append(pd.Series(power.sum(axis=1) / max(np.sum(taper**2), 1), at).iloc[1:])
    sample = pd.concat(ordinates)
    sample = sample.groupby(grid[grid.get_indexer(sample.index, method="nearest")]).mean()
    ax.semilogy(sample[sample > 0], ".", color=ORANGE, markersize=3, label="sample")
    model = (tables.spectra[names] / deviations**2).mean(axis=1)
    ax.semilogy(model, color=BLUE, linewidth=1, label="model")
    ax.set(xlabel=grid.name, ylabel="power over variance")
    _legend(ax)


def draw_check(rows: pd.DataFrame, unit: str, ax: Axes) -> None:
    """One quantity of the model's check, octave by octave."""
    middles, off = np.sqrt(rows["low"] * rows["high"]), rows["off"]
    ax.hlines(rows["model"], rows["low"], rows["high"], color=BLUE, linewidth=2, label="model")
    ax.semilogx(middles, rows["sample"], "o", color=ORANGE, label="sample")
    if off.any():
        ax.plot(middles[off], rows["sample"][off], "kx", markersize=12, label="unexplained")
    is_power = rows.index[0].startswith("power")
    values = rows[["model", "sample"]].to_numpy()
    limits = (values.min() / 2, values.max() * 2) if is_power else (0, 1.05)
    ax.set(xlabel=unit, yscale="log" if is_power else "linear", ylim=limits)
    # Plain labels and no minor ticks make these many small charts quick to draw.
    for axis in (ax.xaxis, ax.yaxis)[: 1 + is_power]:
        axis.set_major_locator(LogLocator(subs=(1, 3)))
        axis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    _legend(ax)


def draw_forecast(tables: DensityTables, name: str, ax: Axes) -> None:
    """The last values of one series with its gaps filled, and its forecasts in their intervals."""
    forecast = tables.forecasts[name].to_numpy().real
    shown = min(max(_SHOWN_HISTORY, len(forecast)), tables.panel.lengths[-1])
    past, steps = tables.filled[name].to_numpy().real[-shown:], np.arange(1 - shown, 1)
    ax.plot(steps, past, color=GREY, label="observed")
    if (missing := tables.panel.to_frame()[name].isna().to_numpy()[-shown:]).any():
        ax.plot(steps[missing], past[missing], ".", color=ORANGE, label="filled")
    ax.plot(np.r_[past[-1], forecast], ".-", color=BLUE, markevery=slice(1, None), label="forecast")
    if tables.lower is not None and tables.upper is not None:
        ends = (np.r_[past[-1], each[name]] for each in (tables.lower, tables.upper))
        ax.fill_between(range(len(forecast) + 1), *ends, color=BLUE, alpha=0.2, linewidth=0)
    ax.set_xlabel("Steps after the last time")
    _legend(ax)


def _legend(ax: Axes) -> None:
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)


def _is_short_and_latin(name: str) -> bool:
    return len(name) <= _LONGEST_NAME and name.isprintable() and max(name, default="") < "ſ"
