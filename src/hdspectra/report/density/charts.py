"""The charts of the density page. Each draws on the axes that it is given."""

import numpy as np
import pandas as pd
import scipy.signal
from matplotlib.axes import Axes
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from hdspectra.base.arrays import Array
from hdspectra.base.escaping import for_matplotlib
from hdspectra.report.plots.style import BLUE, GREY, ORANGE

_MOST_NAMED_SERIES = 20
_LONGEST_NAME = 14
_SHOWN_HISTORY = 60


def clustered_order(coherence: pd.DataFrame) -> Array:
    """Positions of the series, such that coherent ones stand together (average linkage)."""
    distances = squareform(1 - coherence.to_numpy(), checks=False).clip(min=0)
    return leaves_list(linkage(distances, "average"))


def correlations(covariance: pd.DataFrame) -> pd.DataFrame:
    """The real parts, if the panel is complex."""
    scales = np.sqrt(np.diag(covariance).real)
    values = covariance.to_numpy().real / scales / scales[:, None]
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
    # The chart's font lacks many scripts, so other names are listed beside the chart.
    if p <= _MOST_NAMED_SERIES and all(map(_is_short_and_latin, names)):
        labels = [f"{for_matplotlib(name)}  {place}" for place, name in enumerate(names, 1)]
        ax.set_yticks(range(1, p + 1), labels, fontsize=8)


def draw_spectrum(series: pd.DataFrame, spectra: pd.DataFrame, ax: Axes) -> None:
    """The mean over these series of spectrum / variance, from the model and by Welch's method."""
    values = series.to_numpy()
    sizes = np.abs(values - values.mean(axis=0)).max(axis=0)
    values = (values - values.mean(axis=0)) / sizes
    variances, length = values.var(axis=0), min(2 * (len(spectra) - 1), len(values))
    cycles, powers = scipy.signal.welch(
        values, nperseg=length, detrend=False, return_onesided=False, axis=0
    )
    frequencies = np.abs(cycles) * 2 * spectra.index[-1]
    sample = pd.Series((powers / variances).mean(axis=1)).groupby(frequencies).mean()
    ax.semilogy(sample, ".", color=ORANGE, markersize=4, label="sample")
    ax.semilogy((spectra / sizes / sizes / variances).mean(axis=1), color=BLUE, label="model")
    ax.set(xlabel=spectra.index.name, ylabel="power over variance")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)


def draw_forecast(history: pd.Series, forecast: pd.Series, ax: Axes) -> None:
    """The last values of one series, and its forecasts."""
    past = history.to_numpy().real[-max(_SHOWN_HISTORY, len(forecast)) :]
    ax.plot(np.arange(1 - len(past), 1), past, color=GREY, label="observed")
    ahead = np.concatenate([past[-1:], forecast.to_numpy().real])
    ax.plot(ahead, color=BLUE, marker=".", markevery=slice(1, None), label="forecast")
    ax.set_xlabel("Steps after the last time")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)


def _is_short_and_latin(name: str) -> bool:
    return len(name) <= _LONGEST_NAME and name.isprintable() and max(name, default="") < "ſ"
