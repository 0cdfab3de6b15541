"""``hdspectra fit``."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hdspectra.cli import terminal
from hdspectra.cli.arguments import Method, PanelFile, check_writable, parse_order
from hdspectra.cli.panel_options import PanelOptions
from hdspectra.errors import InputError
from hdspectra.writing import write_atomically

if TYPE_CHECKING:
    from hdspectra.fit import Fit

# Each output, and what its first bytes hold if an earlier fit wrote it.
_OUTPUTS = {
    "law.csv": b"variance,weight",
    "fit.json": b'"kind": "hdspectra fit"',
    "report.html": b'name="generator" content="hdspectra',
}
_JSON_FIELDS = ("panel", "n", "p", "method", "order", "converged", "loss", "goodness_of_fit")


def fit(
    file: PanelFile,
    options: PanelOptions,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="The folder for the results.")
    ] = Path("fit"),
    order: Annotated[
        str, typer.Option(metavar="AR,MA", help="Such as 1,0; 0,0 is independent data.")
    ] = "auto",
    method: Method = "logdet",
    as_json: terminal.AsJson = False,
    strict: Annotated[
        bool,
        typer.Option("--strict", metavar="", help="Exit with status 3 if the report has warnings."),
    ] = False,
    force: terminal.Force = False,
    quiet: terminal.Quiet = False,
) -> None:
    """Fit a panel, and write law.csv, fit.json and report.html.

    Examples:
      hdspectra fit returns.csv --out fit
      hdspectra fit prices.xlsx --prices --remove-factors 1
      hdspectra fit panel.npy --order 1,0 --json
    """
    wanted = "auto" if order.lower() == "auto" else parse_order(order)
    if method == "stieltjes" and wanted == "auto":
        raise InputError("--method stieltjes needs --order; hdspectra select chooses one for it")
    _check_outputs(file, out, force=force)
    with terminal.progress(quiet=quiet) as announce, terminal.collected_warnings() as cautions:
        announce(f"Reading {file}")
        from hdspectra.analysis.components import components
        from hdspectra.cli.preparation import load_panel
        from hdspectra.fit import estimate
        from hdspectra.report.findings import findings
        from hdspectra.report.page import report

        panel = load_panel(file, options)
        announce("Fitting {} times of {} series".format(*panel.values.shape))
        result = estimate(panel.values, wanted, method, max_memory_gb=options.max_memory_gb)
        result = dataclasses.replace(result, settings={**result.settings, "panel": panel.record})
        # The fit is stored first, so that nothing that follows can lose it.
        (out / "report.html").unlink(missing_ok=True)
        result.save(out / "fit.json")
        write_atomically(out / "law.csv", result.law.to_frame().to_csv(index=False))
        announce("Checking the fit and drawing the report")
        parts = components(panel.values, result)
        found = findings(result, panel.values, parts, options.remove_factors)
        names = list(panel.values.columns)
        page = report(result, parts, found, source=panel.source, steps=panel.steps, series=names)
        write_atomically(out / "report.html", page)

    cautions = [text for text in cautions if text not in result.notes]
    if as_json:
        warnings = [dataclasses.asdict(each) for each in found]
        files = {name: str(out / name) for name in _OUTPUTS}
        notes = [*cautions, *result.notes]
        terminal.print_json(
            {**_record(result), "warnings": warnings, "notes": notes, "files": files}
        )
    else:
        typer.echo(f"\n{result.summary()}\n")
        for text in cautions + [f"{each.title}. {each.advice}" for each in found]:
            terminal.warn(text)
        typer.echo(f"Wrote law.csv and fit.json to {out}. Open {out / 'report.html'} to read more.")
    if strict and found:
        raise typer.Exit(terminal.WARNINGS)


def _record(result: "Fit") -> dict[str, Any]:
    """The part of ``--json`` that describes the fit: the saved fields, with tables as rows."""
    from hdspectra.storage import to_document

    saved = to_document(result) | {"panel": result.settings["panel"], "order": result.order}
    return {name: saved[name] for name in _JSON_FIELDS} | {
        "intervals": result.intervals().to_dict("records") if result.draws else None,
        "factor_variances": saved["factor_variances"],
        "law": result.law.to_frame().to_dict("records"),
    }


def _check_outputs(file: Path, out: Path, *, force: bool) -> None:
    """An earlier fit's files are replaced. Other files need --force, and the input is safe."""
    for name in _OUTPUTS:
        path = out / name
        check_writable(path)
        if file.resolve() in (path.resolve(), out.resolve()):
            raise InputError(f"{path} would be written over or into the input; change --out")
        if path.exists() and not force and not _is_earlier_output(out, name):
            raise InputError(f"{path} is not from an earlier fit; change --out, or add --force")


def _is_earlier_output(out: Path, name: str) -> bool:
    if not (out / name).is_file():
        return False
    with (out / name).open("rb") as stream:
        marked = _OUTPUTS[name] in stream.read(400)
    # A law that someone wrote by hand looks just like ours, but has no saved fit beside it.
    return marked and (name != "law.csv" or _is_earlier_output(out, "fit.json"))
