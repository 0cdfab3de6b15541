"""``hdspectra simulate``."""

import gzip
import io
import shlex
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hdspectra.base import limits
from hdspectra.base.writing import Outputs
from hdspectra.cli import terminal
from hdspectra.cli.arguments import FamilyName, Seed, parse_family, read_law
from hdspectra.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from hdspectra.process.family import BaseFamily
    from hdspectra.process.law import Law

_EXAMPLE = {"ar1": "-0.3,0.6", "variance": "1,2"}
_LAW_PANEL = "The law: one value per atom"


def _per_atom(text: str) -> Any:
    return typer.Option(metavar="X,..", help=text, rich_help_panel=_LAW_PANEL)


_WRITERS: dict[str, Callable[["pd.DataFrame", io.BytesIO], object]] = {
    ".csv": lambda panel, file: panel.to_csv(file),
    ".csv.gz": lambda panel, file: file.write(gzip.compress(panel.to_csv().encode(), 3, mtime=0)),
    ".tsv": lambda panel, file: panel.to_csv(file, sep="\t"),
    ".xlsx": lambda panel, file: panel.to_excel(file),
    ".parquet": lambda panel, file: panel.to_parquet(file),
    ".npy": lambda panel, file: import_module("numpy").save(file, panel.to_numpy()),
}


def simulate(
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="FILE", help=f"Ends in {', '.join(_WRITERS)}.")
    ] = Path("simulated.csv"),
    n: Annotated[int, typer.Option("--n", "-n", min=1, metavar="N", help="Times (rows).")] = 800,
    p: Annotated[
        int, typer.Option("--p", "-p", min=1, metavar="N", help="Series (columns).")
    ] = 200,
    seed: Seed = 0,
    df: Annotated[
        float | None, typer.Option(metavar="X", help="Student-t noise with X degrees of freedom.")
    ] = None,
    law: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the law from law.csv or fit.json.")
    ] = None,
    family: FamilyName = None,
    parameter: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=X,..",
            help="Any parameter, such as a family's; repeatable.",
            rich_help_panel=_LAW_PANEL,
        ),
    ] = None,
    ar1: Annotated[str | None, _per_atom("First AR coefficient.")] = None,
    ar2: Annotated[str | None, _per_atom("Second AR coefficient.")] = None,
    ma1: Annotated[str | None, _per_atom("First MA coefficient.")] = None,
    ma2: Annotated[str | None, _per_atom("Second MA coefficient.")] = None,
    variance: Annotated[str | None, _per_atom("Variance of the noise; 1 if not given.")] = None,
    weight: Annotated[str | None, _per_atom("Shares of the atoms; equal if not given.")] = None,
    as_json: terminal.AsJson = False,
    force: terminal.Force = False,
) -> None:
    """Write a panel drawn from a known law.

    With no law given, it is that of --ar1=-0.3,0.6 --variance 1,2.

    Examples:
      hdspectra simulate
      hdspectra simulate --ar1 0.2,0.8 --weight 0.75,0.25 -n 1600 -p 400 -o x.csv
      hdspectra simulate --law fit/law.csv --df 6 --seed 1 --out again.parquet
      hdspectra simulate --family seasonal_ar:12 --parameter seasonal=0,0.6
    """
    suffix = next((each for each in _WRITERS if out.name.lower().endswith(each)), None)
    if suffix is None:
        raise InputError(f"--out must be a file that ends in {', '.join(_WRITERS)}, not {out}")
    if suffix == ".xlsx":
        limits.SHEET_TIMES.check(n, "-n", "let --out end in .csv or .parquet")
        limits.SHEET_SERIES.check(p, "-p", "let --out end in .csv or .parquet")
    limits.CELLS.check(n * p, "the panel", "lower -n or -p")
    limits.CELLS.check(p * p, "the eigenbasis", "lower -p")
    outputs = Outputs(out.parent, [out.name], force=force, inputs=[law] if law else [])
    texts = dict(ar1=ar1, ar2=ar2, ma1=ma1, ma2=ma2, variance=variance, weight=weight)  # noqa: C408
    given = {name: text for name, text in texts.items() if text is not None}
    for name, _, values in (each.partition("=") for each in parameter or ()):
        if name in (*given, "family") or not values:
            raise InputError(f"--parameter must give {name} its values once, as in slope=0,0.5")
        given[name] = values
    truth = _law(law, given, parse_family(family) if family else None)
    file = io.BytesIO()
    _WRITERS[suffix](_panel(truth, n, p, seed, df), file)
    outputs.write({out.name: file.getvalue()})

    atoms = truth.to_frame()
    if as_json:
        record = {"file": str(out), "n": n, "p": p, "seed": seed}
        terminal.print_json({**record, "law": atoms.to_dict("records")})
    else:
        typer.echo(f"Wrote {n} times of {p} series to {out}, from this law:\n")
        typer.echo(atoms.to_string(index=False, max_rows=12))
        model = f" --family {shlex.quote(family)}" if family else ""
        typer.echo(f"\nNext: hdspectra fit {out}{model}")


def _panel(law: "Law", n: int, p: int, seed: int, df: float | None) -> "pd.DataFrame":
    import pandas as pd

    from hdspectra.process import simulation

    names = [f"x{k}" for k in range(1, p + 1)]
    times = pd.RangeIndex(1, n + 1, name="time")
    return pd.DataFrame(simulation.simulate(law, n, p, seed, df=df), times, names)


def _law(file: Path | None, texts: dict[str, str], family: "BaseFamily | None") -> "Law":
    from hdspectra.process.law import Law

    if file is None:
        given = texts if family or set(texts) - {"weight"} else {**_EXAMPLE, **texts}
        return Law(
            family=family,
            **{name: _numbers(name, text) for name, text in {"variance": "1", **given}.items()},
        )
    if texts:
        raise InputError(f"--law holds the whole law, so it cannot go with --{next(iter(texts))}")
    return read_law(file, family)


def _numbers(name: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError as error:
        raise InputError(f"--{name} must be numbers with commas between, not {text!r}") from error
