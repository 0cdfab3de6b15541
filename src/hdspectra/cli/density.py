"""``hdspectra density``."""

from collections.abc import Callable
from dataclasses import replace
from datetime import timezone
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hdspectra.base import limits
from hdspectra.base.messages import Note, option
from hdspectra.base.writing import Outputs
from hdspectra.cli import saved_fit, terminal
from hdspectra.cli.arguments import (
    Band,
    OutFolder,
    PanelFile,
    SamplingRate,
    parse_band,
    parse_frequency,
    parse_periods,
)
from hdspectra.errors import InputError, check_share, warn_about_data
from hdspectra.reading.options import PanelOptions

if TYPE_CHECKING:
    import pandas as pd

    from hdspectra.law.result import Fit
    from hdspectra.matrices.result import SpectralDensity
    from hdspectra.panel.panel import Panel
    from hdspectra.reading.loading import PreparedPanel
    from hdspectra.report.density_tables import DensityTables

# The name of each output file, and the attribute of DensityTables that is written to it.
_TABLES = {
    "covariance.csv": "covariance",
    "long-run-covariance.csv": "long_run_covariance",
    "spectral-density.csv": "real_parts",
    "spectral-density-imaginary.csv": "imaginary_parts",
    "coherence.csv": "coherence",
    "spectra.csv": "spectra",
    "forecasts.csv": "forecasts",
    "forecasts-lower.csv": "lower",
    "forecasts-upper.csv": "upper",
    "connections.csv": "connections",
    "check.csv": "check",
}
_CANDIDATES = "candidates.csv"
_FILLED = "filled.csv"
_MODEL = "model.npz"
_SCORES = "held-out.csv"
_PAGE = "density.html"
_RECORD = "density.json"
_RECORD_HEADING = {"kind": "hdspectra density", "format": 1}
_MAX_SERIES_NAMED = 5
# With --model, each series' mean absolute deviation from the model's mean is divided by the model's
# standard deviation. A warning is given if the median ratio is not within this factor of 1.
_MAX_SIZE_RATIO = 10
# With --model, each of these transformations is applied to the new data if the saved model was
# fitted with it. Asking for one that the model was fitted without is an error.
_REPEATED = ("prices", "fred_codes", "difference", "divide_volatility")
# These repairs are also applied to the new data if the saved model was fitted with them. Unlike the
# transformations above, they may be asked for even if it was not.
_REPAIRS = ("adjust_splits", "repair_outliers")


def density(
    file: PanelFile,
    options: PanelOptions,
    out: OutFolder = Path("density"),
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FREQUENCY", help="Write the matrix H there, in cycles per step; repeatable."
        ),
    ] = None,
    fit_file: Annotated[
        Path | None,
        typer.Option("--fit", metavar="FILE", help="Take the law in this fit.json as true."),
    ] = None,
    basis: Annotated[
        str,
        typer.Option(metavar="NAME", help="With --fit: likelihood, or the paper's periodogram."),
    ] = "likelihood",
    weight: Annotated[
        str | None,
        typer.Option(
            metavar="select|average", help="With --basis periodogram: use several weights g₀."
        ),
    ] = None,
    band: Annotated[
        str | None,
        typer.Option(
            metavar="LOW,HIGH", help="The coherence's band, in cycles per step; all by default."
        ),
    ] = None,
    sampling_rate: SamplingRate = None,
    steps: Annotated[int, typer.Option(min=1, metavar="N", help="How many times to forecast.")] = 5,
    level: Annotated[
        float, typer.Option(metavar="SHARE", help="The coverage of the forecast intervals.")
    ] = 0.9,
    periods: Annotated[
        str, typer.Option(metavar="ROWS", help="The cycles: auto, none, or periods as in 24,168.")
    ] = "auto",
    saved: Annotated[
        Path | None,
        typer.Option("--model", metavar="FILE", help="Use this model.npz, and fit nothing."),
    ] = None,
    windows: Annotated[
        int,
        typer.Option(
            min=0, metavar="N", help="Refit beside simple rivals in N held-out windows; try 5."
        ),
    ] = 0,
    as_json: terminal.AsJson = False,
    force: terminal.Force = False,
    quiet: terminal.Quiet = False,
) -> None:
    """Write a panel's covariance, long-run covariance, spectra, coherence, forecasts and a page.

    Examples:
      hdspectra density prices.csv --prices --out risk
      hdspectra density prices.csv --fit fit/fit.json --at 0.1
      hdspectra density prices.csv --prices --windows 5
      hdspectra density monthly.csv --band 1/96,1/18 --steps 12
      hdspectra density fred.csv --model old/model.npz
      hdspectra density eeg.npy --band 8,12 --sampling-rate 160
    """
    cycles = parse_periods(periods)
    check_share("--level", level)
    limits.TIME_STEPS.check(steps, "--steps")
    if saved and (cycles != "auto" or options.standardize or options.remove_factors):
        raise InputError("--model fits nothing: drop --periods, --standardize and --remove-factors")
    if saved and fit_file:
        raise InputError("--model and --fit each give the model, so leave one out")
    if weight and basis != "periodogram":
        raise InputError("--weight needs --fit and --basis periodogram")
    fit = None
    with terminal.collected_warnings() as cautions:
        if fit_file:
            fit, options = saved_fit.load_with_options(fit_file, options)
            sampling_rate = sampling_rate or fit.settings.get("sampling_rate")
        elif basis != "likelihood":
            raise InputError("--basis needs --fit")
    outputs = Outputs(
        out,
        [*_TABLES, _CANDIDATES, _FILLED, _MODEL, _SCORES, _PAGE, _RECORD],
        force=force,
        inputs=[file, saved] if saved else [file],
        selection=options.selection,
        record=_RECORD,
    )
    with terminal.progress(quiet=quiet) as announce:
        announce(saved_fit.reading(file, options))
        from hdspectra.base.memory import memory_limit
        from hdspectra.matrices import saving
        from hdspectra.matrices.result import described, load_density
        from hdspectra.reading.loading import load_panel
        from hdspectra.report.density_tables import density_tables
        from hdspectra.storage import json_ready

        with terminal.collected_warnings() as later, memory_limit(options.max_memory_gb):
            if model := load_density(saved) if saved else None:
                options = _as_when_fitted(options, model.transformations)
            loaded = load_panel(file, options)
            rate = loaded.sampling_rate(sampling_rate)
            frequencies = parse_band(band, model.sampling_rate if model and rate is None else rate)
            points = sorted({parse_frequency(each, frequencies.sampling_rate) for each in at or ()})
            if model:
                panel, model, covariance = _reused(model, loaded, frequencies.sampling_rate)
                loaded.steps.append(f"Took the model, and its covariance, from {saved}.")
            else:
                panel, model, covariance = _fitted(
                    loaded, fit, basis, weight, cycles, rate, announce
                )
                model = replace(model, transformations=options.transformations)
            announce("Computing the spectra, the coherence and the forecasts")
            ends = frequencies.low, frequencies.high
            tables = density_tables(panel, model, covariance, ends, steps, level, points)
        cautions += later + described(model).unexplained() + _doubts_about_summer_time(panel, model)
        # The tables are stored now, so that a failure or Ctrl-C in the comparison cannot lose them.
        announce("Writing the tables")
        record = {"panel": loaded.record, **_record(tables, frequencies), "notes": cautions}
        record["found"] = described(model).found()
        frames = {name: getattr(tables, member) for name, member in _TABLES.items()}
        frames[_FILLED] = tables.filled if panel.has_gaps else None
        frames[_CANDIDATES] = None if model.candidates.empty else model.candidates
        texts: dict[str, str | bytes] = {_MODEL: saving.to_bytes(model)}
        texts |= {name: _as_csv(frame) for name, frame in frames.items() if frame is not None}
        outputs.write_draft(texts, json_ready(_RECORD_HEADING | record))

        if saved or fit:
            flag = "--model" if saved else "--fit"
            summary, comparison = None, f"No rival was scored, because of {flag}."
        elif not windows:
            summary, comparison = None, "No rival was scored. To compare, add --windows 5."
        else:
            summary, comparison = _compare(panel, windows, announce)
        record |= {"comparison": comparison, "held_out": None}
        if summary is not None:
            record["held_out"] = summary.to_dict("records")
            texts[_SCORES] = summary.to_csv(index=False, lineterminator="\n")
        announce("Drawing the page")
        from hdspectra.report.density_page import density_page

        texts[_PAGE] = density_page(
            tables,
            summary,
            comparison=comparison,
            band=str(frequencies),
            source=loaded.source,
            steps=loaded.steps,
            cautions=cautions,
        )
        files = outputs.write(texts, json_ready(_RECORD_HEADING | record))

    if as_json:
        terminal.print_json({**record, "files": files})
        return
    for text in cautions:
        terminal.warn(text)
    typer.echo(_in_words(tables, record["found"], frequencies, summary, comparison))
    if points:
        names = " and ".join(name for name in texts if name.startswith("spectral-density"))
        typer.echo(
            f"H at {', '.join(f'{each:g}' for each in points)} {frequencies.unit} is in {names}."
        )
    if _FILLED in texts:
        typer.echo(f"The gaps' conditional means, nowcasts among them, are in {out / _FILLED}.")
    typer.echo(f"Wrote the tables to {out}. Open {out / _PAGE} to read more.")


def _as_when_fitted(options: PanelOptions, remembered: tuple[str, ...] | None) -> PanelOptions:
    """The options with a saved model's transformations. If it has no record, they are as given."""
    if remembered is None:
        return options
    for name in remembered:
        if name not in (*_REPEATED, *_REPAIRS):
            raise InputError(
                f"the model was fitted with {option(name)}, which cannot be repeated on new rows",
                remedy=f"fit it again without {option(name)}",
            )
    for name in options.transformations:
        if name not in (*remembered, *_REPAIRS):
            raise InputError(f"the model was fitted without {option(name)}; leave that option out")
    switched_on: dict[str, Any] = dict.fromkeys(remembered, True)
    return replace(options, **switched_on)


def _fitted(
    loaded: "PreparedPanel",
    fit: "Fit | None",
    basis: str,
    weight: str | None,
    periods: Any,
    rate: float | None,
    progress: Callable[[str], None],
) -> "tuple[Panel, SpectralDensity, pd.DataFrame]":
    """The checked panel, its labelled model and its covariance."""
    from hdspectra.matrices.density import covariance, spectral_density

    panel = loaded.accepted(any_units=fit is None)
    options: dict[str, Any] = {"labelled": True, "progress": progress}
    model = spectral_density(
        panel, fit, basis, weight=weight, periods=periods, sampling_rate=rate, **options
    )
    return panel, model, model.autocovariance(0) if fit else covariance(panel, **options)


def _reused(
    model: "SpectralDensity", loaded: "PreparedPanel", rate: float | None
) -> "tuple[Panel, SpectralDensity, pd.DataFrame]":
    """The checked panel, and the saved model with its labels and its own covariance."""
    import numpy as np

    from hdspectra.panel.checks import check_panel

    if rate and model.sampling_rate and not np.isclose(rate, model.sampling_rate):
        raise InputError(f"the model was fitted at {model.sampling_rate:g} Hz, not at {rate:g}")
    series = len(model.mean) if model.columns is None else model.columns
    checks: dict[str, Any] = {"min_rows": 1, "allow_constant": True}
    panel = check_panel(loaded.values, columns=series, gaps="keep", segments=True, **checks)
    model = replace(model, columns=panel.names, labelled=True, sampling_rate=rate)
    matrix = model.autocovariance(0)
    sizes = (panel.to_frame() - model.mean).abs().mean() / np.sqrt(np.diag(matrix).real)
    if not 1 / _MAX_SIZE_RATIO < (size := sizes.median()) < _MAX_SIZE_RATIO:
        detail = f"The median series lies {size:.2g} of the model's deviations from its mean."
        advice = "Use the units and the transformations with which the model was fitted."
        warn_about_data(Note("unlike_model", detail, "These rows are unlike the model", advice))
    return panel, model, matrix


def _doubts_about_summer_time(panel: "Panel", model: "SpectralDensity") -> list[Note]:
    """Times with a single offset from UTC do not show whether the local clocks will change."""
    zone = getattr(panel.index, "tz", None)
    if not (model.periods and isinstance(zone, timezone)):
        return []
    detail = f"The cycles follow {zone} all year, and may be an hour off once local clocks change."
    advice = "Name the zone, as with --time-zone Europe/Paris, or --time-zone Etc/UTC for none."
    return [Note("fixed_offset", detail, advice=advice)]


def _compare(
    panel: "Panel", count: int, announce: Callable[[str], None]
) -> "tuple[pd.DataFrame | None, str]":
    """The held-out scores and how they came about, or None and the reason."""
    import numpy as np

    from hdspectra.comparison.held_out import score_windows, summarise
    from hdspectra.comparison.rivals import SIMPLE_RIVALS
    from hdspectra.comparison.windows import split_into_windows
    from hdspectra.report.sentences import counted

    # The rival methods need consecutive rows with no missing value, so the longest such stretch
    # within one segment is used. Imputing the gaps would leak held-out rows into the training data.
    whole = panel.with_rows(np.isnan(panel.values).sum(axis=1) == 0)
    rows = max(np.split(whole.values, whole.joins), key=len)
    stretch = ""
    if len(rows) < len(panel.values):
        stretch = f"The longest stretch with no gap or join has {len(rows)} times. "
    try:
        windows = split_into_windows(rows, count)
        scores = score_windows(windows, windows, SIMPLE_RIVALS, announce)
    except InputError as error:
        return None, f"{stretch}No rival was scored: {error}."
    (n, p), held_out = windows[0].train.shape, len(windows[0].held_out)
    series = "all" if p == rows.shape[1] else f"{p} of the {rows.shape[1]}"
    return summarise(scores), stretch + (
        f"In {counted(len(windows), 'window')}, every method was fitted to {n} times "
        f"of {series} series, and scored on the next {held_out}."
    )


def _record(tables: "DensityTables", band: Band) -> dict[str, Any]:
    n, p = tables.filled.shape
    leading = tables.connections.head(_MAX_SERIES_NAMED).reset_index()
    return {
        "n": n,
        "p": p,
        "model": tables.model.choice,
        "candidates": tables.model.candidates.reset_index().to_dict("records"),
        "periods": tables.model.periods,
        "level": tables.level,
        "band": {"low": band.low, "high": band.high, "unit": band.unit},
        "most_connected": leading.to_dict("records"),
    }


def _as_csv(table: "pd.DataFrame") -> str:
    from hdspectra.base.escaping import for_spreadsheet, spreadsheet_safe

    corner = [for_spreadsheet(name) for name in table.index.names]
    return spreadsheet_safe(table).to_csv(index_label=corner, lineterminator="\n")


def _in_words(
    tables: "DensityTables",
    found: dict[str, str],
    band: Band,
    summary: "pd.DataFrame | None",
    comparison: str,
) -> str:
    from hdspectra.report.density_page import CANDIDATE_SCORE, candidate_table, task_results

    leading = tables.connections["mean_coherence"].head(_MAX_SERIES_NAMED)
    lines = [
        "{} times of {} series.".format(*tables.filled.shape),
        f"Model: {tables.model.choice}.",
        *(f"{title}: {text}" for title, text in found.items()),
    ]
    if len(candidates := candidate_table(tables.model.candidates)):
        lines += ["", CANDIDATE_SCORE, f"  {'score':>8}  weight  model"]
        for name, score, weight in candidates.itertuples(index=False):
            lines.append(f"  {score:>8}  {weight:>6}  {name}")
    lines += [
        "",
        f"The most connected series, by mean coherence from {band}:",
        *(f"  {value:.3f}  {name}" for name, value in leading.items()),
        "",
        comparison,
    ]
    if summary is not None:
        lines += ["Log score less the best simple rival's (lower is better):"]
        lines += [f"  {each}" for each in task_results(summary)]
    return "\n" + "\n".join(map(terminal.printable, lines)) + "\n"
