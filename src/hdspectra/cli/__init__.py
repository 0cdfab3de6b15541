"""The command line. Commands import what they need when they run, so that --help is quick."""

from typing import Annotated

import typer

from hdspectra.cli import density, fit, select, simulate, workflow
from hdspectra.cli.arguments import with_option_groups
from hdspectra.cli.terminal import reporting_errors
from hdspectra.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="rich",
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    with_option_groups(fit.fit),
    with_option_groups(density.density),
    with_option_groups(select.select),
    simulate.simulate,
    workflow.init,
    workflow.replay,
):
    app.command()(reporting_errors(command))


@app.callback(invoke_without_command=True)
def _about(
    version: Annotated[
        bool, typer.Option("--version", metavar="", help="Show the version.")
    ] = False,
) -> None:
    """Estimate how persistence and variance are spread over a panel of many time series.

    Examples:
      hdspectra simulate --out panel.csv
      hdspectra fit panel.csv --out fit
      hdspectra density panel.csv --fit fit/fit.json --at 0.1

    Exit status: 0 done, 1 failed, 2 bad input or usage, 3 warnings under --strict.
    """
    if version:
        typer.echo(f"hdspectra {__version__}")
        raise typer.Exit


def main() -> None:
    app(prog_name="hdspectra")
