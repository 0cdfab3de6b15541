"""Results go to standard output; progress, warnings and errors go to standard error."""

import functools
import io
import json
import shutil
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from hdspectra.base.messages import AT_COMMAND_LINE, Note
from hdspectra.errors import InputError

# The exit statuses.
FAILED = 1
BAD_INPUT = 2
WARNINGS = 3

AsJson = Annotated[
    bool, typer.Option("--json", metavar="", help="Print the result as one JSON object.")
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", metavar="", help="Show no progress.")]
Force = Annotated[
    bool,
    typer.Option("--force", metavar="", help="Replace files of another input, or edited ones."),
]


def printable(text: str) -> str:
    """The text without control characters, which a name from a file could send to the terminal."""
    return "".join(sign if sign.isprintable() else " " for sign in text)


def tell(text: str, *, label: str = "", colour: str | None = None) -> None:
    """Print a message for people on standard error."""
    text = printable(text)
    if sys.stderr.isatty():
        width = min(shutil.get_terminal_size().columns, 100) - len(label)
        text = textwrap.fill(text, width, subsequent_indent="  ", break_on_hyphens=False)
    typer.echo(typer.style(label, fg=colour, bold=True) + text, err=True)


def warn(text: str) -> None:
    tell(text, label="Warning: ", colour="yellow")


def print_json(document: dict[str, Any]) -> None:
    from hdspectra.storage import json_ready

    typer.echo(json.dumps(json_ready({"format": 1, **document}), indent=2))


@contextmanager
def progress(*, quiet: bool) -> Iterator[Callable[[str], None]]:
    """Gives a function that announces each stage: by a spinner, or in a log by a line."""
    if quiet or not sys.stderr.isatty():
        yield lambda stage: None if quiet else tell(f"{stage}...")
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as display:
        task = display.add_task("")
        yield lambda stage: display.update(task, description=stage)


@contextmanager
def collected_warnings(show: Callable[[Note], None] | None = None) -> Iterator[list[Note]]:
    """The distinct warnings raised inside. Each is handed to ``show`` as soon as it is raised."""
    notes: list[Note] = []

    def collect(message: Warning | str, *_: Any, **__: Any) -> None:
        held = next(iter(getattr(message, "args", ())), None)
        if (note := held if isinstance(held, Note) else Note("other", str(message))) not in notes:
            notes.append(note)
            if show:
                show(note)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = collect
        yield notes


def reporting_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Turn the errors that a user can mend into a message and an exit status."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")
        token = AT_COMMAND_LINE.set(True)
        try:
            command(**arguments)
        except BrokenPipeError:
            raise
        except (InputError, OSError, MemoryError) as error:
            status = BAD_INPUT if isinstance(error, InputError) else FAILED
            message = str(error) or "the machine ran out of memory"
            tell(message, label="Error: ", colour="red")
            if arguments.get("as_json"):
                print_json({"error": message, "status": status})
            raise typer.Exit(status) from error
        finally:
            AT_COMMAND_LINE.reset(token)

    return run
