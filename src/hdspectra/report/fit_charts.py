"""The charts of one fit. Each draws on axes that it is given, so layouts can differ."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from hdspectra.base.arrays import Array
from hdspectra.law.components import Components, components
from hdspectra.law.identified import VARIANCES
from hdspectra.law.result import Fit
from hdspectra.law.verdict import Comparison
from hdspectra.panel.panel import PanelLike
from hdspectra.process.law import Law
from hdspectra.process.marginal import Marginal
from hdspectra.report.fit_tables import FitTables
from hdspectra.report.sentences import FrequencyUnit, eigenvalue_doubt, number
from hdspectra.report.style import BLUE, GREY, INK, ORANGE, PALETTE, new_figure, styled
from hdspectra.theory.limit import limiting_density

Chart = Callable[[Axes], None]

# The spectra of a law's atoms (its support points) are drawn one by one if there are at most this
# many. More cannot be told apart, and are drawn as a band. The charts of the law's weights also use
# this number to decide whether to show the atoms singly.
_MAX_CURVES = 8
# A parameter's axis may leave out this much probability in each tail of its fitted distribution.
_MAX_UNSEEN_WEIGHT = 1e-4
# An axis of spectral power or of a variance is logarithmic if its largest value is more than this
# many times its smallest.
_MAX_LINEAR_RANGE = 50
# The vertical axis becomes logarithmic at this lower ratio in the charts of ranked eigenvalues and
# in those that compare the sample with the fit, since small values matter there too.
_MAX_LINEAR_RANGE_IN_COMPARISONS = 20


@styled()
def overview(fit: Fit, x: PanelLike | None = None) -> Figure:
    parts = None if x is None else components(x, fit)
    charts = [*cdf_charts(FitTables(fit), fit.law.names).values(), *joint_charts(fit.law).values()]
    altered = fit.volatility is not None or fit.frequency_band or fit.notches
    if fit.verdict and (altered or (parts and parts.joins)):
        # The fit allowed for a common volatility, left out some frequencies, or had several
        # segments, so the raw periodogram and eigenvalues are not comparable with the law. The
        # charts of the fit's own goodness-of-fit check (its verdict) allow for this.
        charts += verdict_charts(fit).values()
    else:
        charts.append(partial(_draw_spectra, fit.law, parts))
        if parts is not None:
            charts.append(partial(_draw_eigenvalues, parts))
    return _laid_out(charts)


def report_charts(tables: FitTables) -> dict[str, dict[str, Chart]]:
    """The charts of the report by their titles, under the name of the table that they show."""
    fit, path, known = tables.fit, tables.volatility, tables.eigenvalues
    curves = {
        "the covariance": {"covariance": "estimate"},
        "Σ": {"innovations": "estimate"},
        f"H, by {FrequencyUnit.of(fit).name}": {name: name for name in tables.frequencies},
    }
    return {
        "eigenvalues": {
            (title := f"Eigenvalues of {matrix}"): partial(_draw_ranked, tables, shown, title)
            for matrix, labels in curves.items()
            if (shown := {name: label for name, label in labels.items() if name in known})
        },
        "bands": cdf_charts(tables, tables.quantities),
        "law": cdf_charts(tables, fit.law.names) | joint_charts(fit.law),
        "comparisons": verdict_charts(fit),
        "volatility": {} if path is None else {"Volatility": partial(_draw_volatility, path)},
    }


@styled()
def figures(tables: FitTables) -> dict[str, Figure]:
    return {k: _laid_out([*each.values()]) for k, each in report_charts(tables).items() if each}


def _laid_out(charts: list[Chart]) -> Figure:
    columns = 2 if len(charts) == 4 else min(len(charts), 3)
    figure, axes = new_figure(math.ceil(len(charts) / columns), columns)
    for chart, each in zip(charts, axes.flat, strict=False):
        chart(each)
    for unused in axes.flat[len(charts) :]:
        unused.remove()
    return figure


def cdf_charts(tables: FitTables, names: Sequence[str]) -> dict[str, Chart]:
    return {f"CDF of {name}": partial(_draw_cdf, tables, name) for name in names}


def joint_charts(law: Law) -> dict[str, Chart]:
    first, *others = law.names
    if not others:
        return {"Weights of the variances": partial(_draw_weights, law)}
    return {f"{name} against {first}": partial(_draw_pair, law, first, name) for name in others}


def verdict_charts(fit: Fit) -> dict[str, Chart]:
    if (verdict := fit.verdict) is None:
        return {}
    unit = FrequencyUnit.of(fit)
    bands = verdict.eigenvalues[:-1] or verdict.eigenvalues
    return {
        "The mean spectrum, observed and fitted": partial(_draw_mean, verdict.spectrum, unit),
        "Eigenvalues in each band, observed and fitted": partial(_draw_bands, bands, unit),
    }


def _draw_ranked(tables: FitTables, labels: dict[str, str], title: str, axes: Axes) -> None:
    """These columns of the eigenvalues, with their bands. Empty directions are left out."""
    if "covariance" in labels and tables.parts:
        seen = tables.eigenvalues.query("sample_covariance > 0")
        axes.plot(seen["rank"], seen["sample_covariance"], ".", ms=3, c=ORANGE, label="sample")
    for (name, label), colour in zip(labels.items(), PALETTE, strict=False):
        table = tables.eigenvalues[tables.eigenvalues[name] > 0]
        axes.plot(table["rank"], table[name], color=colour, label=label)
        # The largest eigenvalues belong to the factors that the fit set aside. Each is one point on
        # a steep part of the curve, so it is circled to be seen.
        factors = table.head(len(tables.fit.factor_variances))
        axes.plot(factors["rank"], factors[name], "o", color=colour, ms=5, mfc="none")
        if f"{name}_lower" in table:
            limits = table[f"{name}_lower"], table[f"{name}_upper"]
            band = "90% band" if len(labels) == 1 else None
            axes.fill_between(table["rank"], *limits, color=colour, alpha=0.25, lw=0, label=band)
    axes.set(title=title, xlabel="rank", ylabel="eigenvalue")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    _scale_y(axes, drawn := np.concatenate([line.get_ydata() for line in axes.lines]))
    # A confidence band may reach from nearly zero to far above its curve. The axis limits are tied
    # to the curves, so that such a band does not flatten them.
    top = np.clip(1.05 * axes.dataLim.ymax, 1.3 * drawn.max(), 3 * drawn.max())
    axes.set_ylim(drawn.min() / 2 if axes.get_yscale() == "log" else 0, top)
    axes.legend(
        title="In doubt: see the report" if eigenvalue_doubt(tables.fit) else None,
        loc="upper right",
    )


def _draw_spectra(law: Law, parts: Components | None, axes: Axes) -> None:
    theta = np.linspace(0, np.pi, 200)
    cycles, spectra = theta / (2 * np.pi), law.spectra(theta)
    if len(law) <= _MAX_CURVES:
        lines = axes.plot(cycles, spectra.T, color=BLUE, alpha=0.45, linewidth=1)
        lines[0].set_label("each atom")
    else:
        ends = [Marginal(each, law.weight).quantile([0.05, 0.95]) for each in spectra.T]
        axes.fill_between(cycles, *np.transpose(ends), alpha=0.2, lw=0, label="90% of atoms")
    axes.plot(cycles, law.weight @ spectra, color=BLUE, linewidth=2, label="fitted mean")
    if parts is not None:
        axes.plot(*_mean_periodogram(parts), ".", color=ORANGE, markersize=5, label="observed mean")
    axes.set(title="Spectra", xlabel="cycles per time step", ylabel="power", xlim=(0, 0.5))
    if spectra.max() > _MAX_LINEAR_RANGE * spectra.min():
        axes.set_yscale("log")
        axes.yaxis.set_minor_formatter(NullFormatter())
        low, high = axes.get_ylim()
        axes.set_ylim(low, high * (high / low) ** 0.35)
    else:
        axes.set_ylim(0, 1.35 * axes.get_ylim()[1])
    axes.legend(loc="upper right")


def _draw_eigenvalues(parts: Components, axes: Axes) -> None:
    n = len(parts.scores)
    values = (np.abs(parts.bulk) ** 2).sum(axis=0) / n
    ratio = parts.bulk_size / (n - parts.centred - parts.factors)
    logarithmic = values.max() > 12 * np.median(values)
    low, high = np.quantile(values, 0.01) / 1.5 if logarithmic else 0.0, 1.1 * values.max()
    spaced = np.geomspace if logarithmic else np.linspace
    edges = spaced(low, high, int(np.clip(2 * np.sqrt(len(values)), 6, 50)) + 1)
    points = spaced(low, high, 161)[1:]
    # The limiting eigenvalue density is multiplied by the local bin width and the number of
    # eigenvalues. That gives an expected count per bin, which matches the histogram on a
    # logarithmic axis too.
    widths = points * np.log(edges[1] / edges[0]) if logarithmic else edges[1]
    density = limiting_density(parts.law, ratio, points) * max(1, ratio)
    counts = np.histogram(values, edges)[0]
    axes.stairs(counts, edges, fill=True, color=GREY, alpha=0.6, label="sample")
    axes.plot(points, len(values) * density * widths, color=BLUE, label="fitted limit")
    axes.set(title="Covariance eigenvalues", xlabel="eigenvalue", ylabel="count")
    axes.set_ylim(0, 1.5 * counts.max())
    _scale_x(axes, logarithmic=logarithmic)
    axes.legend()


def _mean_periodogram(parts: Components) -> tuple[Array, Array]:
    """The bulk's power per direction, averaged in bands of frequency."""
    n = len(parts.scores)
    # Fading the ends in and out keeps strong slow movement from leaking into other frequencies.
    taper = np.minimum(5 * np.sin(np.linspace(0, np.pi, n)), 1)[:, None] ** 2
    taper /= np.sqrt(np.mean(taper**2))
    power = (np.abs(np.fft.fft(parts.bulk * taper, axis=0, norm="ortho")) ** 2).sum(axis=1)
    cycles = np.abs(np.fft.fftfreq(n))
    bands = np.array_split(np.argsort(cycles, kind="stable")[1:], min(40, n // 4))
    means = np.array([(cycles[band].mean(), power[band].mean()) for band in bands])
    return means[:, 0], means[:, 1] / parts.bulk_size


def _draw_cdf(tables: FitTables, name: str, axes: Axes) -> None:
    marginal = tables.fit.marginal(name)
    ends, law = _ends(marginal), tables.fit.law
    draws = tables.fit.draws.get(name) if tables.has_limits else None
    if draws:
        # Leave room for the band, but not so much that the estimate shrinks to a sliver.
        room = np.array([-0.3, 0.3]) * _unit(law, name)
        limits = ends * [0.5, 2] if name in VARIANCES else ends + room
        pooled = Marginal(draws.values.clip(*limits), (draws.weights / draws.weights.sum()).ravel())
        ends = np.append(ends, pooled.quantile([0.005, 0.995]))
    low, high, logarithmic = _view(ends, law, name)
    x = (np.geomspace if logarithmic else np.linspace)(low, high, 300)
    x = np.union1d(x, marginal.values[marginal.weights > 0.01])
    axes.step(x, marginal.cdf(x), where="post", color=BLUE, label="estimate")
    if draws:
        band = tables.band(name, x)
        axes.fill_between(
            x, band["lower"], band["upper"], step="post", alpha=0.25, lw=0, label="90% band"
        )
        axes.legend(loc="lower right" if marginal.cdf(x[len(x) // 3]) > 0.5 else "upper left")
    axes.set(title=f"Distribution of {name}", xlabel=name, ylabel="share at or below")
    _scale_x(axes, logarithmic=logarithmic)
    axes.set(xlim=(low, high), ylim=(-0.03, 1.03))


def _draw_pair(law: Law, across: str, up: str, axes: Axes) -> None:
    pairs = law.to_frame().groupby([across, up], as_index=False)["weight"].sum()
    few = len(pairs) <= _MAX_CURVES
    area = pairs["weight"] * (900 if few else 2500)
    axes.scatter(pairs[across], pairs[up], area.clip(lower=3), color=BLUE, alpha=0.45, lw=0)
    if few:
        for x, y, weight in pairs.to_numpy():
            share = f"{weight:.0%}" if weight > 0.01 else "<1%"
            offset = (0, 3 + 15 * weight**0.5)
            axes.annotate(share, (x, y), offset, textcoords="offset points", ha="center", color=INK)
    low, high, logarithmic = _view(_ends(law.marginal(up)), law, up, margin=0.3)
    axes.set(yscale="log" if logarithmic else "linear", ylim=(low, high), ylabel=up)
    axes.set(
        title="Joint law", xlabel=across, xlim=_view(_ends(law.marginal(across)), law, across)[:2]
    )
    _scale_x(axes, logarithmic=False)


def _draw_weights(law: Law, axes: Axes) -> None:
    low, high, logarithmic = _view(_ends(law.marginal("variance")), law, "variance")
    if len(law) <= 3 * _MAX_CURVES:
        axes.vlines(law.variance, 0, law.weight, color=BLUE, linewidth=3)
    else:
        edges = (np.geomspace if logarithmic else np.linspace)(low, high, 20)
        axes.hist(law.variance, edges.tolist(), weights=law.weight, color=BLUE, alpha=0.6)
    _scale_x(axes, logarithmic=logarithmic)
    axes.set(title="Law", xlabel="variance", ylabel="weight", xlim=(low, high), ylim=(0, None))


def _ends(marginal: Marginal) -> Array:
    return marginal.quantile([_MAX_UNSEEN_WEIGHT, 1 - _MAX_UNSEEN_WEIGHT])


def _unit(law: Law, name: str) -> float:
    """Half of a parameter's range. Correlations and ARMA coefficients are of the size of 1."""
    low, high = (-1, 1) if law.order else law.family.parameters.get(name, (-1, 1))
    return (high - low) / 2


def _view(values: Array, law: Law, name: str, margin: float = 0.15) -> tuple[float, float, bool]:
    """The range to show of one parameter, and whether on a logarithmic scale."""
    low, high = values.min(), values.max()
    if name not in VARIANCES:
        extra = max(margin * (high - low), 0.1 * _unit(law, name))
        return low - extra, high + extra, False
    if high > _MAX_LINEAR_RANGE * low:
        factor = (high / low) ** (margin / 2)
        return low / factor, high * factor, True
    extra = margin * max(high - low, high / 2)
    return max(low - extra, 0.0), high + extra, False


def _scale_x(axes: Axes, *, logarithmic: bool) -> None:
    """Few ticks, so that long labels such as 0.00025 do not collide."""
    if logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(numticks=6))
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:.4g}".replace("-", "−")))


def _draw_mean(spectrum: Comparison, unit: FrequencyUnit, axes: Axes) -> None:
    x = spectrum.at * unit.per_radian
    axes.plot(x, spectrum.expected, color=BLUE, label="law")
    axes.plot(x, spectrum.observed, ".", color=ORANGE, markersize=6, label="sample")
    axes.set(title="Mean spectrum", xlabel=unit.name, ylabel="power")
    _scale_y(axes, np.append(spectrum.observed, spectrum.expected))
    axes.legend()


def _draw_bands(bands: tuple[Comparison, ...], unit: FrequencyUnit, axes: Axes) -> None:
    for band, colour in zip(bands, PALETTE, strict=False):
        label = " to ".join(number(end * unit.per_radian, 2) for end in (band.low, band.high))
        axes.plot(band.at, band.expected, color=colour, linewidth=1.1, label=label)
        axes.plot(band.at, band.observed, ".", color=colour, markersize=3.5)
    axes.set(title="Eigenvalues by band", xlabel="share that is larger", ylabel="eigenvalue")
    _scale_y(axes, np.concatenate([band.observed for band in bands]))
    axes.legend(title=unit.name, fontsize=8, title_fontsize=8, labelspacing=0.2, loc="upper right")


def _draw_volatility(table: pd.DataFrame, axes: Axes) -> None:
    times, path = pd.Index(table["time"]), table["volatility"]
    if isinstance(times, pd.DatetimeIndex):
        axes.plot(times, path, color=BLUE, linewidth=0.7)
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    else:
        axes.plot(path, color=BLUE, linewidth=0.7)
        axes.set_xlabel("time step")
    axes.set(title="Common volatility", ylabel="relative scale", ylim=(0, None))


def _scale_y(axes: Axes, values: Array) -> None:
    if values.max() > _MAX_LINEAR_RANGE_IN_COMPARISONS * values.min():
        axes.set_yscale("log")
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_ylim(0, 1.3 * values.max())
