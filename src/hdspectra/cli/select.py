"""``hdspectra select``."""

from typing import Annotated

import typer

from hdspectra.cli import terminal
from hdspectra.cli.arguments import Method, PanelFile, Seed, parse_order
from hdspectra.reading.options import PanelOptions


def select(
    file: PanelFile,
    options: PanelOptions,
    order: Annotated[
        list[str] | None,
        typer.Option(
            metavar="AR,MA", help="A candidate; repeatable.", show_default="0,0 1,0 2,0 1,1"
        ),
    ] = None,
    n_boot: Annotated[int, typer.Option(min=1, metavar="N", help="Samples per model.")] = 100,
    seed: Seed = 0,
    method: Method = "logdet",
    as_json: terminal.AsJson = False,
    quiet: terminal.Quiet = False,
) -> None:
    """Compare orders by the bootstrap of Namdari, Aue and Paul.

    It finds a model that contains the truth; "fit" looks for the smallest one.

    Examples:
      hdspectra select returns.csv
      hdspectra select prices.csv --prices --order 0,0 --order 1,0 --n-boot 500
    """
    given = [parse_order(text) for text in order or ()]
    with terminal.progress(quiet=quiet) as announce, terminal.collected_warnings() as cautions:
        announce(f"Reading {file}")
        from hdspectra.process.arma import order_name
        from hdspectra.reading.loading import load_panel
        from hdspectra.selection import ORDERS, select_model

        panel = load_panel(file, options)
        orders = list(dict.fromkeys(given or ORDERS))
        stages = (
            f"Fitting and simulating model {k} of {len(orders)}, {order_name(each)}"
            for k, each in enumerate(orders, start=1)
        )
        announce(next(stages))
        selection = select_model(
            panel.accepted(cycles=True),
            orders,
            n_boot,
            seed,
            method=method,
            progress=lambda _: announce(next(stages, "Comparing")),
            max_memory_gb=options.max_memory_gb,
            gaps=panel.gaps,
        )
    if as_json:
        terminal.print_json(
            {
                "panel": panel.record,
                "best": selection.best,
                "mean_loss": selection.mean_loss.to_dict("index"),
                "orderings": selection.orderings.to_dict("index"),
                "notes": cautions,
            }
        )
        return
    typer.echo(f"\n{selection.summary()}\n")
    for text in cautions:
        terminal.warn(text)
    typer.echo("For its report, run hdspectra fit with --order {},{}.".format(*selection.best))
