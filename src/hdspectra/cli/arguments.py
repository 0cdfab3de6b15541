"""Arguments that several commands take, and the reading of orders, bands and periods."""

import dataclasses
import functools
import inspect
import math
import re
import sys
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hdspectra.base import limits
from hdspectra.base.messages import option
from hdspectra.errors import InputError, check_positive
from hdspectra.reading.options import PanelOptions, option_field

if TYPE_CHECKING:
    from hdspectra.process.family import BaseFamily
    from hdspectra.process.law import Law

FAMILY_HELP = "In place of ARMA: seasonal_ar:12, seasonal_ar:12+ar1, or a Family as mine.py:NAME."
FamilyName = Annotated[str | None, typer.Option(metavar="NAME", help=FAMILY_HELP)]
PanelFile = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="A CSV, TSV, Excel, Parquet, .npy, .npz or .mat file, or a folder of one per series.",
    ),
]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The seed of the random numbers.")]
SamplingRate = Annotated[
    float | None, typer.Option(metavar="HZ", help="Rows per second; frequencies are then in Hz.")
]
OutFolder = Annotated[
    Path, typer.Option("--out", "-o", metavar="DIR", help="The folder for the results.")
]

_estimating = functools.partial(option_field, "The estimator")


@dataclasses.dataclass(frozen=True)
class EstimatorOptions:
    """What ``fit`` and ``select`` pass on to :func:`estimate`."""

    method: str = _estimating("logdet", "logdet, or stieltjes as in the paper.", "NAME")
    grid: list[str] | None = _estimating(
        None,
        "A parameter's candidates, as ar1=-0.9:0.9:0.1 or variance=1,2; repeatable. Or a law.csv.",
        "NAME=X",
    )
    splines: int | None = _estimating(None, "stieltjes: the number of windows (8).", "N")
    spline_kind: str | None = _estimating(
        None, "stieltjes: periodic (the default), clamped or interior.", "KIND"
    )
    product: bool = _estimating(False, "stieltjes: fit a product of marginals.")
    kappa: float | None = _estimating(None, "stieltjes: the exponent of the loss (1).", "X")
    iterations: int | None = _estimating(None, "stieltjes: the fixed-point steps (4).", "N")

    def keywords(self, family: "BaseFamily | None" = None) -> dict[str, Any]:
        """The method and the options that were given. ``family`` is that of a grid in a file."""
        given = {k: v for k, v in vars(self).items() if v is not None and v is not False}
        stieltjes_only = [name for name in given if name not in ("method", "grid")]
        if stieltjes_only and self.method != "stieltjes":
            cause = f"{option(stieltjes_only[0])} belongs to the Stieltjes estimator"
            raise InputError(cause, remedy="add --method stieltjes")
        if self.grid and len(self.grid) == 1 and self.grid[0].lower().endswith((".csv", ".json")):
            given["grid"] = read_law(Path(self.grid[0]), family)
        elif self.grid:
            given["grid"] = dict(map(_parse_axis, self.grid))
            if len(given["grid"]) < len(self.grid):
                raise InputError("--grid names a parameter twice")
        return given


_GROUPS = (EstimatorOptions, PanelOptions)


def _parse_axis(text: str) -> tuple[str, list[float]]:
    from hdspectra.study.design.cell import axis_length, axis_values

    name, _, values = text.partition("=")
    try:
        if ":" not in values:
            return name, [float(Fraction(part)) for part in values.split(",")]
        numbers = (float(Fraction(part)) for part in values.split(":"))
        steps = dict(zip(("from", "to", "step"), numbers, strict=True))
        check_positive("the step", steps["step"])
    except (ValueError, ArithmeticError):
        cause = f"--grid must be NAME=FROM:TO:STEP or NAME=X,Y,.., or one law.csv, not {text!r}"
        raise InputError(cause) from None
    limits.GRID_ATOMS.check(axis_length(steps), "--grid")
    return name, axis_values(steps)


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer one option per field, in place of each parameter that is a dataclass."""
    own = inspect.signature(command).parameters
    groups = {k: v.annotation for k, v in own.items() if v.annotation in _GROUPS}
    parameters = [each for each in own.values() if each.name not in groups]
    for group in groups.values():
        shared = inspect.signature(group).parameters
        for field in dataclasses.fields(group):
            # Typer adds a --no- form to a switch, unless its flag is spelled out like this.
            flags = ["--" + field.name.replace("_", "-")] if field.default is False else []
            annotation = Annotated[field.type, typer.Option(*flags, **field.metadata)]  # type: ignore
            parameters.append(shared[field.name].replace(annotation=annotation))

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        for name, group in groups.items():
            arguments[name] = group(*(arguments.pop(f.name) for f in dataclasses.fields(group)))
        command(**arguments)

    run.__annotations__ = {each.name: each.annotation for each in parameters}
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run


def read_law(file: Path, family: "BaseFamily | None") -> "Law":
    """The law in a saved fit, or in a table with a row for each atom."""
    import pandas as pd

    from hdspectra.process.law import Law
    from hdspectra.storage import load

    if file.suffix.lower() == ".json":
        law = load(file).law
        return law if family is None else Law.from_frame(law.to_frame(), family)
    try:
        with file.open("rb") as stream:
            return Law.from_frame(pd.read_csv(stream, dtype=object).astype(float), family)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read a law from {file}: {error}") from error


def parse_family(text: str) -> "BaseFamily":
    """The seasonal family, or the Family that a file or a module of the user's defines."""
    from hdspectra.process.family import BaseFamily
    from hdspectra.process.user_family import seasonal_ar
    from hdspectra.study.design.functions import load_module

    if match := re.fullmatch(r"seasonal_ar:(\d{1,9})(\+ar1)?", text):
        return seasonal_ar(int(match[1]), with_ar1=bool(match[2]))
    where, _, name = text.rpartition(":")
    if not (where and name.isidentifier()):
        raise InputError(f"--family must be as in seasonal_ar:12 or mine.py:family, not {text!r}")
    # Anything that the user's file prints as it loads goes to standard error, so that it does not
    # mix with the results.
    with redirect_stdout(sys.stderr):
        family = getattr(load_module(where, Path.cwd()), name, None)
    if not isinstance(family, BaseFamily):
        raise InputError(
            f"{where} has no Family called {name}",
            remedy="define one there, as family = hdspectra.Family(spectrum=h, parameters=...)",
        )
    return family


def parse_order(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\(?\s*(\d+)\s*,\s*(\d+)\s*\)?", text.strip())
    if not match:
        raise InputError(f"--order must be AR,MA as in 1,0, not {text!r}")
    limits.ORDER.check(float(match[1]) + float(match[2]), "--order")
    return int(match[1]), int(match[2])


@dataclasses.dataclass(frozen=True)
class Band:
    """From ``low`` to ``high`` in Hz, or in cycles per step if there is no sampling rate."""

    low: float
    high: float
    sampling_rate: float | None = None

    @property
    def radians(self) -> tuple[float, float]:
        rate = self.sampling_rate or 1
        return self.low / rate * math.tau, self.high / rate * math.tau

    @property
    def unit(self) -> str:
        return "Hz" if self.sampling_rate else "cycles per step"

    def __str__(self) -> str:
        return f"{self.low:.3g} to {self.high:.3g} {self.unit}"


def parse_band(text: str | None, sampling_rate: float | None) -> Band:
    """LOW,HIGH, as decimals or as fractions such as 1/96. With no text, all frequencies."""
    if sampling_rate is not None:
        check_positive("--sampling-rate", sampling_rate)
    whole = Band(0, (sampling_rate or 1) / 2, sampling_rate)
    if text is None:
        return whole
    try:
        low, high = (float(Fraction(part)) for part in text.split(","))
    except (ValueError, ArithmeticError):
        raise InputError(f"--band must be LOW,HIGH as in 0.01,0.1, not {text!r}") from None
    if not 0 <= low < high <= whole.high:
        hint = "" if sampling_rate else "; for a band in Hz, give --sampling-rate"
        raise InputError(f"--band must rise from LOW to HIGH within {whole}, not {text!r}{hint}")
    return Band(low, high, sampling_rate)


def parse_frequency(text: str, sampling_rate: float | None) -> float:
    whole = parse_band(None, sampling_rate)
    with suppress(ValueError, ArithmeticError):
        if 0 <= (frequency := float(Fraction(text))) <= whole.high:
            return frequency
    raise InputError(f"--at must be a frequency within {whole}, not {text!r}")


def parse_periods(text: str) -> str | list[float] | None:
    """The ``periods`` that :func:`spectral_density` takes."""
    if (word := text.strip().lower()) in ("auto", "none"):
        return None if word == "none" else word
    try:
        return [float(Fraction(part)) for part in text.split(",")]
    except (ValueError, ArithmeticError):
        raise InputError(f"--periods must be auto, none or as in 24,168, not {text!r}") from None
