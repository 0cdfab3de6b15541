"""The joint eigenvalue law of high-dimensional ARMA time series."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hdspectra.version import __version__ as __version__

if TYPE_CHECKING:
    from hdspectra.analysis.control import sign_flip_control as sign_flip_control
    from hdspectra.analysis.density import spectral_density as spectral_density
    from hdspectra.analysis.selection import select_model as select_model
    from hdspectra.errors import ConvergenceWarning as ConvergenceWarning
    from hdspectra.errors import DataWarning as DataWarning
    from hdspectra.errors import InputError as InputError
    from hdspectra.fit import Fit as Fit
    from hdspectra.fit import estimate as estimate
    from hdspectra.fit import load_fit as load_fit
    from hdspectra.process.law import Law as Law
    from hdspectra.process.marginal import Marginal as Marginal
    from hdspectra.process.simulation import simulate as simulate
    from hdspectra.reading.panel import read_panel as read_panel
    from hdspectra.theory.identifiability import identifiability as identifiability
    from hdspectra.theory.limit import limiting_density as limiting_density
    from hdspectra.theory.limit import limiting_transform as limiting_transform

# Names load on first use: a Snakefile, evaluated in every job, then does not pay for SciPy.
_HOMES = {
    "ConvergenceWarning": "errors",
    "DataWarning": "errors",
    "Fit": "fit",
    "InputError": "errors",
    "Law": "process.law",
    "Marginal": "process.marginal",
    "estimate": "fit",
    "identifiability": "theory.identifiability",
    "limiting_density": "theory.limit",
    "limiting_transform": "theory.limit",
    "load_fit": "fit",
    "read_panel": "reading.panel",
    "select_model": "analysis.selection",
    "sign_flip_control": "analysis.control",
    "simulate": "process.simulation",
    "spectral_density": "analysis.density",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hdspectra' has no attribute {name!r}")
    return getattr(import_module(f"hdspectra.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
