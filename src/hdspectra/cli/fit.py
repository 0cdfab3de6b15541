"""``hdspectra fit``."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hdspectra.base.messages import Note
from hdspectra.base.writing import Outputs
from hdspectra.cli import terminal
from hdspectra.cli.arguments import (
    EstimatorOptions,
    FamilyName,
    OutFolder,
    PanelFile,
    SamplingRate,
    parse_band,
    parse_family,
    parse_order,
)
from hdspectra.errors import InputError
from hdspectra.reading.options import PanelOptions

if TYPE_CHECKING:
    from hdspectra.report.fit_tables import FitTables

_DRAWN = ("eigenvalues", "bands", "law", "comparisons", "volatility")
_TABLES = (*_DRAWN, "intervals", "orders", "factors", "loadings")
_OUTPUTS = (
    "fit.json",
    "report.html",
    *(f"{k}.csv" for k in _TABLES),
    *(f"{k}.pdf" for k in _DRAWN),
)
_JSON_FIELDS = ("panel", "n", "p", "method", "order", "converged", "loss", "goodness_of_fit")
_VERDICT_FIELDS = ("grade", "misfit", "reservations", "commutation_pvalue")


def fit(
    file: PanelFile,
    estimator: EstimatorOptions,
    options: PanelOptions,
    out: OutFolder = Path("fit"),
    order: Annotated[
        str, typer.Option(metavar="AR,MA", help="Such as 1,0; 0,0 is independent data.")
    ] = "auto",
    family: FamilyName = None,
    volatility: Annotated[
        str,
        typer.Option(metavar="auto|none", help="Whether to allow for a volatility that all share."),
    ] = "auto",
    band: Annotated[
        str,
        typer.Option(
            metavar="LOW,HIGH",
            help="The frequencies to fit, in cycles per step; auto finds a filter, all ignores it.",
        ),
    ] = "auto",
    sampling_rate: SamplingRate = None,
    as_json: terminal.AsJson = False,
    strict: Annotated[
        bool,
        typer.Option("--strict", metavar="", help="Exit with status 3 if the report has warnings."),
    ] = False,
    force: terminal.Force = False,
    quiet: terminal.Quiet = False,
) -> None:
    """Fit a panel, and write report.html, its tables as CSV, its figures as PDF, and fit.json.

    Examples:
      hdspectra fit returns.csv --out fit
      hdspectra fit prices.xlsx --prices
      hdspectra fit eeg.npy --sampling-rate 160 --band 1,40
      hdspectra fit panel.csv --method stieltjes --order 1,0 --splines 8
      hdspectra fit monthly.csv --family seasonal_ar:12
    """
    wanted: Any = "auto" if order.lower() == "auto" else parse_order(order)
    if family and wanted != "auto":
        raise InputError("--order and --family each give the model, so leave one out")
    wanted = parse_family(family) if family else wanted
    method, keywords = estimator.method, estimator.keywords(wanted if family else None)
    if wanted == "auto":
        # A --grid that was read from a file is a Law, whose own family then gives the model to fit.
        wanted = getattr(keywords.get("grid"), "family", wanted)
    if wanted == "auto" and (method == "stieltjes" or estimator.grid):
        flag = "--grid" if estimator.grid else "--method stieltjes"
        raise InputError(f"{flag} needs --order or --family; hdspectra select chooses one for it")
    outputs = Outputs(
        out, _OUTPUTS, force=force, inputs=[file], selection=options.selection, record="fit.json"
    )
    warn = (lambda text: None) if as_json else terminal.warn
    with terminal.progress(quiet=quiet) as announce:
        announce(f"Reading {file}")
        from hdspectra.base.escaping import spreadsheet_safe
        from hdspectra.base.memory import memory_limit
        from hdspectra.estimators import estimate_law, estimator_module, takes_segments
        from hdspectra.law.components import components
        from hdspectra.panel.gaps import complete_segments
        from hdspectra.process.family import has_peaks
        from hdspectra.reading.loading import load_panel
        from hdspectra.report.fit_charts import figures
        from hdspectra.report.fit_page import report
        from hdspectra.report.fit_summary import summary
        from hdspectra.report.fit_tables import FitTables
        from hdspectra.report.fit_warnings import VERDICT_CODES, findings
        from hdspectra.report.sentences import OWN_STEPS
        from hdspectra.report.style import render
        from hdspectra.storage import to_document

        def show(note: Note) -> None:
            # Notes with these codes are not printed as they arise, since the summary or the
            # warnings that follow it say the same.
            if note.code not in (*OWN_STEPS, "not_converged", "cancelling_roots"):
                warn(note)

        with terminal.collected_warnings(show) as cautions, memory_limit(options.max_memory_gb):
            panel = load_panel(file, options)
            sampling_rate = panel.sampling_rate(sampling_rate)
            keywords |= _method_options(method, volatility, band, sampling_rate)
            needs_gb = estimator_module(method).memory_gb
            checked = complete_segments(
                panel.accepted(cycles=not has_peaks(wanted), needs_gb=needs_gb),
                unbroken=not takes_segments(method),
            )
            announce("Fitting {} times of {} series".format(*checked.values.shape))
            estimate = estimate_law(checked, wanted, **keywords)
        settings = {**estimate.settings, "panel": panel.record, "sampling_rate": sampling_rate}
        result = dataclasses.replace(estimate, settings=settings)
        saved = to_document(result)
        outputs.write_draft({"law.csv": result.law.to_frame().to_csv(index=False)}, saved)

        announce("Checking the fit and drawing the report")
        parts = components(checked, result)
        found = findings(result, checked, parts, options.remove_factors)
        tables = FitTables(result, parts)
        contents: dict[str, str | bytes] = {
            f"{name}.csv": spreadsheet_safe(table).to_csv(index=False)
            for name, table in tables.by_name().items()
        }
        contents |= {f"{name}.pdf": render(each, "pdf") for name, each in figures(tables).items()}
        contents["report.html"] = report(tables, found, source=panel.source, steps=panel.steps)
        files = outputs.write(contents, saved)

    if as_json:
        notes = [each for each in cautions if each not in found and each.code != "not_converged"]
        warnings = [
            {"code": each.code, "title": each.heading, "detail": each.detail, "advice": each.advice}
            for each in found
        ]
        record = {"warnings": warnings, "notes": notes, "files": files}
        terminal.print_json(_record(tables, saved) | record)
    else:
        typer.echo(f"\n{summary(tables, notes=False)}\n")
        for each in (each for each in found if each not in cautions):
            # The summary above has already explained how the model misfits, so a warning about that
            # misfit leaves out its detail.
            detail = "" if each.code in VERDICT_CODES else f" {each.detail}"
            warn(f"{each.heading}.{detail} {each.advice}")
        typer.echo(f"Wrote tables and figures to {out}. Open {out / 'report.html'} to read more.")
    if strict and found:
        raise typer.Exit(terminal.WARNINGS)


def _method_options(
    method: str, volatility: str, band: str, sampling_rate: float | None
) -> dict[str, Any]:
    """The options of the estimator that differ from its defaults."""
    if volatility not in ("auto", "none"):
        raise InputError(f"--volatility must be auto or none, not {volatility!r}")
    is_range = band not in ("auto", "all")
    radians = parse_band(band if is_range else None, sampling_rate).radians
    if method == "stieltjes":
        if is_range:
            raise InputError("--method stieltjes fits all frequencies, so it takes no --band")
        return {}
    chosen: dict[str, Any] = {} if band == "auto" else {"band": radians if is_range else None}
    return chosen | ({"volatility": None} if volatility == "none" else {})


def _record(tables: "FitTables", saved: dict[str, Any]) -> dict[str, Any]:
    """The part of ``--json`` that describes the fit: the saved fields, with tables as rows."""
    from hdspectra.report.sentences import order_doubt

    result = tables.fit
    saved = saved | {"panel": result.settings["panel"], "order": result.order}
    verdict = {name: saved["verdict"][name] for name in _VERDICT_FIELDS}
    return {name: saved[name] for name in _JSON_FIELDS} | {
        **({"family": result.law.family.name} if result.order is None else {}),
        "plausible_orders": result.plausible_orders,
        "order_doubt": order_doubt(result),
        "intervals": tables.intervals.to_dict("records") if tables.has_limits else None,
        "verdict": verdict,
        "factor_variances": saved["factor_variances"],
        "frequency_band": saved["frequency_band"],
        "notches": saved["notches"],
        "law": result.law.to_frame().to_dict("records"),
    }
