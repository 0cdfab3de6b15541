"""The jobs of the workflow, as commands: ``python -m hdspectra.study COMMAND --help``.

A command calls one function, and has an option for each of that function's parameters. ``--plan``
takes a study's plan.json, and settings are given as JSON.
"""

import argparse
import gc
import inspect
import json
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stderr
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from hdspectra.errors import InputError
from hdspectra.study.design.cell import Spec

COMMANDS = {
    "fit": "run.batches:fit_batch",
    "plan": "design.plan:write_plan",
    "gather": "run.gather:gather",
    "tables": "outputs.render:write_tables",
    "figures": "outputs.render:write_figures",
    "overview": "outputs.published:write_overview",
    "index": "outputs.index:write_index",
    "paper-table": "paper.distances:write_distances",
    "paper-means": "paper.distances:write_means",
    "paper-figure": "paper.bands:write_bands",
    "paper-conclusion": "paper.splines:write_conclusion",
    "paper-stocks": "paper.stocks:write_stock_item",
    "stock-simulate": "stocks.prices:simulate_prices",
    "stock-fetch": "stocks.prices:fetch_prices",
    "stock-prepare": "stocks.preparation:prepare_panel",
    "stock-fit": "stocks.fits:fit_models",
    "stock-bootstrap": "stocks.fits:bootstrap",
    "stock-control": "stocks.fits:run_control",
    "stock-control-fits": "stocks.fits:fit_controls",
    "stock-rank-controls": "stocks.controls:rank_controls",
    "stock-volatility": "stocks.fits:compare_scales",
    "stock-results": "stocks.results:write_results",
    "real-download": "real.preparation:download_wheel",
    "real-prepare": "real.preparation:prepare_panel",
    "real-score": "real.scoring:score_panel",
    "real-results": "real.results:write_results",
}


def main(command: str = "", *arguments: str) -> None:
    if command not in COMMANDS:
        sys.exit(f"{__doc__}\nThe commands are {', '.join(COMMANDS)}.")
    # Importing SciPy and pandas would set off the garbage collector many times, to no purpose.
    gc.set_threshold(50_000)
    function = resolve_name(f"hdspectra.study.{COMMANDS[command]}")
    # "@FILE" stands for the lines of a file, as a system limits the length of one argument.
    parser = argparse.ArgumentParser(command, None, function.__doc__, fromfile_prefix_chars="@")
    for name, parameter in inspect.signature(function).parameters.items():
        parser.add_argument(f"--{name.replace('_', '-')}", **_option(parameter.annotation))
    parser.add_argument("--log", help="the file for messages, in place of the terminal")
    options = vars(parser.parse_args(arguments))
    log = options.pop("log")
    try:
        with logged(log) if log else nullcontext():
            function(**options)
    except InputError as error:
        sys.exit(f"Error: {error}")


def _option(annotation: Any) -> Spec:
    """How argparse is to read a parameter of this type."""
    if annotation == list[Path]:
        return {"type": Path, "nargs": "*", "required": True}
    if annotation == Spec:
        return {"type": json.loads, "metavar": "JSON", "required": True}
    return {"type": annotation, "required": True}


@contextmanager
def logged(path: str | Path) -> Iterator[None]:
    """Send standard error to a file. An exception is written there, and raised as well."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with Path(path).open("w", encoding="utf-8", buffering=1) as log, redirect_stderr(log):
        try:
            yield
        except Exception:
            traceback.print_exc()
            raise


if __name__ == "__main__":
    main(*sys.argv[1:])
