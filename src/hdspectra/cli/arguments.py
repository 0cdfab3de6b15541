"""Arguments that several commands take."""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from hdspectra.errors import InputError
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

# The most AR and MA coefficients in all. A larger number is a slip, and would take hours.
_LARGEST_ORDER = 20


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
    if not match or int(match[1]) + int(match[2]) > _LARGEST_ORDER:
        raise InputError(
            f"--order must be AR,MA as in 1,0, with at most {_LARGEST_ORDER} coefficients, "
            f"not {text!r}"
        )
    return int(match[1]), int(match[2])
