"""The commands that go with the Snakemake workflow."""

import io
import json
from pathlib import Path
from typing import Annotated

import typer

from hdspectra.base.writing import Outputs
from hdspectra.cli.terminal import FAILED, Force


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    update: Annotated[
        bool, typer.Option("--update", help="Renew an earlier layout; keep configs and results.")
    ] = False,
    force: Force = False,
) -> None:
    """Lay out the Snakemake workflow and its configs in a folder.

    Example: hdspectra init study
    """
    from hdspectra.study import scaffold

    if update:
        notes = scaffold.update(folder, force=force)
        typer.echo("\n".join([*notes, "The workflow is up to date."]))
        return
    made = scaffold.lay_out(folder, force=force)
    typer.echo(f"Wrote {', '.join(path.name for path in made)} to {folder}. In that folder, run")
    typer.echo("  snakemake --cores 2 --configfile config/quick.yaml   # a short trial")
    typer.echo("  snakemake --cores 2                                  # the paper's study")
    typer.echo("config/studies/own-functions.yaml shows how to add your own estimators.")


def replay(
    study: Annotated[Path, typer.Argument(help="A study's folder, such as results/paper/case1.")],
    replicate: Annotated[int, typer.Option(help="The replicate's number, from 0.")],
    model: Annotated[str | None, typer.Option(help="Needed if the study has several.")] = None,
    size: Annotated[str | None, typer.Option(metavar="P,N", help="Likewise.")] = None,
    estimator: Annotated[str | None, typer.Option(help="Likewise.")] = None,
    sample: Annotated[Path | None, typer.Option(help="Save the panel to this .npy file.")] = None,
    force: Force = False,
) -> None:
    """Compute one replicate of a run again, and print it as JSON.

    The exit status is 1 if it differs from what the run stored.

    Example: hdspectra replay results/paper/case1 --model case1.3 --size 400,1600 --estimator
    interior8 --replicate 7
    """
    import numpy as np

    from hdspectra.study.run import replay as replaying

    if sample is not None:
        name = sample.name.removesuffix(".npy") + ".npy"
        outputs = Outputs(sample.parent, [name], force=force, elsewhere="change --sample")
    result = replaying.replay(study, replicate, model, size, estimator)
    if sample is not None:
        np.save(file := io.BytesIO(), result.panel())
        outputs.write({name: file.getvalue()})
    typer.echo(json.dumps(result.record, indent=2))
    if result.stored is None:
        typer.echo("The run has no record from the present code to compare with.", err=True)
    elif result.stored == result.record:
        typer.echo("Identical to the stored replicate.", err=True)
    else:
        typer.echo("This differs from the stored replicate.", err=True)
        raise typer.Exit(FAILED)
