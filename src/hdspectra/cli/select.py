"""``hdspectra select``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from hdspectra.cli import saved_fit, terminal
from hdspectra.cli.arguments import EstimatorOptions, PanelFile, Seed, parse_family, parse_order
from hdspectra.reading.options import PanelOptions


def select(
    file: PanelFile,
    estimator: EstimatorOptions,
    options: PanelOptions,
    order: Annotated[
        list[str] | None,
        typer.Option(
            metavar="AR,MA",
            help="A candidate, or paper for 0,0 1,0 2,0 and 1,1; repeatable.",
            show_default="paper, and those that fit finds plausible",
        ),
    ] = None,
    family: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A further candidate, as seasonal_ar:12 or mine.py:NAME; repeatable.",
        ),
    ] = None,
    fit_file: Annotated[
        Path | None,
        typer.Option("--fit", metavar="FILE", help="Try this fit.json's plausible orders too."),
    ] = None,
    n_boot: Annotated[int, typer.Option(min=1, metavar="N", help="Samples per model.")] = 100,
    seed: Seed = 0,
    as_json: terminal.AsJson = False,
    quiet: terminal.Quiet = False,
) -> None:
    """Compare models by the bootstrap of Namdari, Aue and Paul.

    It finds a model that contains the truth; "fit" looks for the smallest one.

    Examples:
      hdspectra select prices.csv --fit fit/fit.json
      hdspectra select returns.csv --order paper --method stieltjes --product
      hdspectra select prices.csv --prices --order 0,0 --order 1,0 --n-boot 500
      hdspectra select monthly.csv --order 1,0 --family seasonal_ar:12
    """
    from hdspectra.base.memory import memory_limit
    from hdspectra.fit import estimate
    from hdspectra.process.arma_family import as_family
    from hdspectra.process.family import has_peaks
    from hdspectra.reading.loading import load_panel
    from hdspectra.selection import ORDERS, select_model

    families = {parse_family(text): text for text in family or ()}
    texts, fit = order or ["paper"], None
    keywords = estimator.keywords(next(iter(families), None))
    orders = [k for text in texts for k in (ORDERS if text == "paper" else [parse_order(text)])]
    with (
        terminal.progress(quiet=quiet) as announce,
        terminal.collected_warnings() as cautions,
        memory_limit(options.max_memory_gb),
    ):
        if fit_file:
            fit, options = saved_fit.load_with_options(fit_file, options)
        announce(saved_fit.reading(file, options))
        panel = load_panel(file, options)
        checked = panel.accepted(
            cycles=not any(map(has_peaks, [*families, fit and fit.law.family]))
        )
        if not (fit or order or estimator.grid):
            announce("Finding the plausible orders")
            fit = estimate(checked, "auto")
        announce("Fitting and simulating the models")
        selection = select_model(
            checked,
            [*orders, *families],
            n_boot,
            seed,
            fit=fit,
            progress=lambda done: announce(f"Done with {as_family(done).name}"),
            **keywords,
        )
    best = as_family(selection.best)
    if as_json:
        terminal.print_json(
            {
                "panel": panel.record,
                "best": best.order,
                **({"family": best.name} if best.order is None else {}),
                "plausible_orders": fit and fit.plausible_orders,
                "mean_loss": selection.mean_loss.to_dict("index"),
                "orderings": selection.orderings.to_dict("index"),
                "notes": cautions,
            }
        )
        return
    typer.echo(f"\n{selection.summary()}\n")
    for text in cautions:
        terminal.warn(text)
    if best.order is not None:
        model = "--order {},{}".format(*best.order)
    else:
        model = (
            f"--family {shlex.quote(families[best])}" if best in families else "the fit's family"
        )
    typer.echo(f"For its report, run hdspectra fit with the same estimator and {model}.")
