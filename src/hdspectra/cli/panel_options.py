"""Give a command the options for reading and transforming a panel."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from hdspectra.reading.options import PanelOptions


def with_panel_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer one option per field, in place of the command's ``options`` parameter."""
    shared = inspect.signature(PanelOptions).parameters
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
