"""``--fit``, by which a command works on the result of ``hdspectra fit``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from hdspectra.base.messages import Note, option
from hdspectra.errors import InputError, warn_about_data
from hdspectra.reading.options import PanelOptions

if TYPE_CHECKING:
    from hdspectra.law.result import Fit


def load_with_options(path: Path, options: PanelOptions) -> "tuple[Fit, PanelOptions]":
    """The fit, and the options with those added by which its panel was read and transformed."""
    import cattrs

    from hdspectra.base.decoding import CONVERTER
    from hdspectra.storage import load

    fit = load(path)
    try:
        recorded = CONVERTER.structure(fit.settings["panel"]["options"], PanelOptions)
    except KeyError:
        if "signature" not in fit.settings:
            detail = f"{path} does not record its panel, so only its size and units are checked."
            advice = "Give the options with which it was fitted, or fit it again."
            warn_about_data(Note("unrecorded_panel", detail, advice=advice))
        return fit, options
    except (cattrs.BaseValidationError, TypeError) as error:
        raise InputError(f"{path} is damaged: its record of the panel cannot be read") from error
    for name in options.transformations:
        if (value := getattr(options, name)) != getattr(recorded, name):
            cause = f"the fit was made without {option(name, value)}"
            raise InputError(cause, remedy="leave that option out, as the fit repeats its own")
    return fit, replace(recorded, **options.given, max_memory_gb=options.max_memory_gb)


def reading(file: Path, options: PanelOptions) -> str:
    """The message that a file is being read. It lists the options, as a fit may supply some."""
    values = ((k, v if isinstance(v, list) else [v]) for k, v in options.given.items())
    flags = [option(name, each) for name, listed in values for each in listed]
    return " ".join([f"Reading {file}", *flags])
