"""``hdspectra select``."""

from pathlib import Path
from typing import Annotated

import typer

from hdspectra.cli import saved_fit, terminal
from hdspectra.cli.arguments import EstimatorOptions, PanelFile, Seed, parse_order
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
    fit_file: Annotated[
        Path | None,
        typer.Option("--fit", metavar="FILE", help="Try this fit.json's plausible orders too."),
    ] = None,
    n_boot: Annotated[int, typer.Option(min=1, metavar="N", help="Samples per model.")] = 100,
    seed: Seed = 0,
    as_json: terminal.AsJson = False,
    quiet: terminal.Quiet = False,
) -> None:
    """Compare orders by the bootstrap of Namdari, Aue and Paul.

    It finds a model that contains the truth; "fit" looks for the smallest one.

    Examples:
      hdspectra select prices.csv --fit fit/fit.json
      hdspectra select returns.csv --order paper --method stieltjes --product
      hdspectra select prices.csv --prices --order 0,0 --order 1,0 --n-boot 500
    """
    from hdspectra.base.memory import memory_limit
    from hdspectra.fit import estimate
    from hdspectra.process.arma import order_name
    from hdspectra.reading.loading import load_panel
    from hdspectra.selection import ORDERS, select_model

    texts, keywords, fit = order or ["paper"], estimator.keywords(), None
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
        checked = panel.accepted(cycles=True)
        if not (fit or order or estimator.grid):
            announce("Finding the plausible orders")
            fit = estimate(checked, "auto", gaps=panel.gaps)
        announce("Fitting and simulating the models")
        selection = select_model(
            checked,
            orders,
            n_boot,
            seed,
            fit=fit,
            progress=lambda done: announce(f"Done with {order_name(done)}"),
            gaps=panel.gaps,
            **keywords,
        )
    if as_json:
        terminal.print_json(
            {
                "panel": panel.record,
                "best": selection.best,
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
    typer.echo(
        "For its report, run hdspectra fit with the same estimator and --order {},{}.".format(
            *selection.best
        )
    )
