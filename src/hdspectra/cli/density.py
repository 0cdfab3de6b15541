"""``hdspectra density``."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hdspectra.cli import terminal
from hdspectra.cli.arguments import PanelFile
from hdspectra.cli.band import Band, parse_band
from hdspectra.cli.output_folder import OutputFolder
from hdspectra.errors import InputError
from hdspectra.reading.options import PanelOptions

if TYPE_CHECKING:
    import pandas as pd

    from hdspectra.report.density.tables import DensityTables

# Each file, and the member of DensityTables that it holds.
_TABLES = {
    "covariance.csv": "covariance",
    "long-run-covariance.csv": "long_run_covariance",
    "coherence.csv": "coherence",
    "spectra.csv": "spectra",
    "forecasts.csv": "forecasts",
    "connections.csv": "connections",
}
_SCORES, _PAGE = "held-out.csv", "density.html"
_NAMED_SERIES = 5
_MOST_STEPS = 10_000


def density(
    file: PanelFile,
    options: PanelOptions,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="The folder for the results.")
    ] = Path("density"),
    band: Annotated[
        str | None,
        typer.Option(
            metavar="LOW,HIGH", help="The coherence's band, in cycles per step; all by default."
        ),
    ] = None,
    sampling_rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Rows per second; --band is then in Hz.")
    ] = None,
    steps: Annotated[
        int, typer.Option(min=1, max=_MOST_STEPS, metavar="N", help="How many times to forecast.")
    ] = 5,
    windows: Annotated[
        int, typer.Option(min=0, metavar="N", help="Held-out windows for the scores; 0 for none.")
    ] = 5,
    as_json: terminal.AsJson = False,
    force: terminal.Force = False,
    quiet: terminal.Quiet = False,
) -> None:
    """Write a panel's covariance, long-run covariance, spectra, coherence, forecasts and a page.

    Examples:
      hdspectra density prices.csv --prices --out risk
      hdspectra density monthly.csv --band 1/96,1/18 --steps 12
      hdspectra density eeg.npy --band 8,12 --sampling-rate 160
    """
    folder = OutputFolder(out, "density", [*_TABLES, _SCORES, _PAGE])
    folder.check(file, force=force)
    with terminal.progress(quiet=quiet) as announce:
        announce(f"Reading {file}")
        from hdspectra.reading.loading import load_panel
        from hdspectra.report.density.page import density_page
        from hdspectra.report.density.tables import density_tables
        from hdspectra.report.plots.labels import FrequencyUnit

        with terminal.collected_warnings() as cautions:
            panel = load_panel(file, options)
            sampling_rate = panel.sampling_rate(sampling_rate)
            frequencies = parse_band(band, sampling_rate)
            panel.accepted(any_units=True, max_memory_gb=float("inf"))
            tables = density_tables(
                panel.values,
                frequencies.radians,
                FrequencyUnit.for_sampling_rate(sampling_rate),
                steps,
                progress=announce,
                max_memory_gb=options.max_memory_gb,
            )
        # The tables are stored first, so that nothing that follows can lose them.
        announce("Writing the tables")
        record = {"panel": panel.record, **_record(tables, frequencies), "notes": cautions}
        texts = {name: _as_csv(getattr(tables, member)) for name, member in _TABLES.items()}
        folder.write(texts, record, draft=True)

        summary, comparison = _compare(panel.values, windows, announce)
        record |= {"comparison": comparison, "held_out": None}
        if summary is not None:
            record["held_out"] = summary.to_dict("records")
            texts[_SCORES] = summary.to_csv(index=False, lineterminator="\n")
        announce("Drawing the page")
        texts[_PAGE] = density_page(
            tables,
            summary,
            comparison=comparison,
            band=str(frequencies),
            source=panel.source,
            steps=panel.steps,
            cautions=cautions,
        )
        files = folder.write(texts, record)

    if as_json:
        terminal.print_json({**record, "files": files})
        return
    typer.echo(_in_words(tables, frequencies, summary, comparison))
    for text in cautions:
        terminal.warn(text)
    typer.echo(f"Wrote the tables to {out}. Open {out / _PAGE} to read more.")


def _compare(
    panel: "pd.DataFrame", count: int, announce: Callable[[str], None]
) -> "tuple[pd.DataFrame | None, str]":
    """The held-out scores and how they came about, or None and the reason."""
    from hdspectra.comparison.held_out import score_windows
    from hdspectra.comparison.rivals import SIMPLE_RIVALS
    from hdspectra.comparison.summary import summarise
    from hdspectra.comparison.windows import split_into_windows

    if not count:
        return None, "Nothing was scored on held-out rows, because of --windows 0."
    try:
        windows = split_into_windows(panel.to_numpy(), count)
        scores = score_windows(windows, windows, SIMPLE_RIVALS, announce)
    except InputError as error:
        return None, f"Nothing was scored on held-out rows: {error}."
    (n, p), held_out = windows[0].train.shape, len(windows[0].held_out)
    series = "all" if p == panel.shape[1] else f"{p} of the {panel.shape[1]}"
    return summarise(scores), (
        f"In {len(windows)} window{'s' * (len(windows) > 1)}, every method was fitted to {n} times "
        f"of {series} series, and scored on the next {held_out}."
    )


def _record(tables: "DensityTables", band: Band) -> dict[str, Any]:
    n, p = tables.panel.shape
    leading = tables.connections.head(_NAMED_SERIES).reset_index()
    return {
        "n": n,
        "p": p,
        "model": tables.choice,
        "band": {"low": band.low, "high": band.high, "unit": band.unit},
        "most_connected": leading.to_dict("records"),
    }


def _as_csv(table: "pd.DataFrame") -> str:
    from hdspectra.base.escaping import for_spreadsheet, spreadsheet_safe

    corner = for_spreadsheet(table.index.name)
    return spreadsheet_safe(table).to_csv(index_label=corner, lineterminator="\n")


def _in_words(
    tables: "DensityTables", band: Band, summary: "pd.DataFrame | None", comparison: str
) -> str:
    from hdspectra.report.density.words import verdicts

    leading = tables.connections["mean_coherence"].head(_NAMED_SERIES)
    lines = [
        "{} times of {} series.".format(*tables.panel.shape),
        f"Model: {tables.choice}.",
        "",
        f"The most connected series, by mean coherence from {band}:",
        *(f"  {value:.3f}  {name}" for name, value in leading.items()),
        "",
        comparison,
    ]
    if summary is not None:
        lines += ["Log score less the best simple rival's (lower is better):"]
        lines += [f"  {verdict}" for verdict in verdicts(summary)]
    # Control characters in names from a file must not reach the terminal.
    printable = ("".join(c if c.isprintable() else " " for c in line) for line in lines)
    return "\n" + "\n".join(printable) + "\n"
