"""Import a library that only one file format needs."""

import importlib
from types import ModuleType

from hdspectra.errors import InputError


def import_extra(module: str, extra: str, file_kind: str) -> ModuleType:
    """Import ``module``, or name the optional extra that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"reading {file_kind} files needs the package {module}; "
            f"install it with: pip install 'hdspectra[{extra}]'"
        ) from error
