"""Arguments that several commands take, and the reading of orders, bands and periods."""

import dataclasses
import functools
import inspect
import math
import re
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer

from hdspectra.base import limits
from hdspectra.errors import InputError, check_positive
from hdspectra.reading.options import PanelOptions

PanelFile = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="A CSV, TSV, Excel, Parquet, .npy, .npz or .mat file, or a folder of one per series.",
    ),
]
Method = Annotated[
    str, typer.Option(metavar="NAME", help="logdet, or stieltjes for the paper's estimator.")
]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The seed of the random numbers.")]


def with_panel_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer one option per field, in place of the command's ``options`` parameter."""
    shared = dict(inspect.signature(PanelOptions).parameters)
    for field in dataclasses.fields(PanelOptions):
        # Named by its flag, a switch that is off by default gets no --no- form.
        flags = ["--" + field.name.replace("_", "-")] if field.default is False else []
        annotation = Annotated[field.type, typer.Option(*flags, **field.metadata)]  # type: ignore
        shared[field.name] = shared[field.name].replace(annotation=annotation)
    own = dict(inspect.signature(command).parameters)
    del own["options"]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        options = PanelOptions(**{name: arguments.pop(name) for name in shared})
        command(options=options, **arguments)

    parameters = [*own.values(), *shared.values()]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run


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


def parse_periods(text: str) -> str | list[float] | None:
    """The ``periods`` that :func:`spectral_density` takes."""
    if (word := text.strip().lower()) in ("auto", "none"):
        return None if word == "none" else word
    try:
        return [float(Fraction(part)) for part in text.split(",")]
    except (ValueError, ArithmeticError):
        raise InputError(f"--periods must be auto, none or as in 24,168, not {text!r}") from None
