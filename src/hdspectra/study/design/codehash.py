"""Hashes of the code behind a result. Sources are parsed, never imported, so this is quick."""

import ast
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

from hdspectra.study.design.seeds import digest

_ROOT = Path(__file__).resolve().parents[3]
_PRESENTATION = ("hdspectra.plots", "hdspectra.report", "hdspectra.cli")


@cache
def code_hash(*modules: str) -> str:
    """A hash of these modules and of all that they import from the package.

    Comments, docstrings and layout do not count. Nor do the plots and reports that the library
    imports to present a fit, since they change no number.
    """
    hashes: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in hashes:
            hashes[module], imports = _read(module)
            draws = module.startswith(("hdspectra.study", *_PRESENTATION))
            waiting += [name for name in imports if draws or not name.startswith(_PRESENTATION)]
    return digest(hashes)[:16]


@cache
def estimator_modules() -> dict[str, str]:
    """The table of estimators, read without loading SciPy."""
    for node in ast.parse((_ROOT / "hdspectra/estimators/table.py").read_bytes()).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "ESTIMATORS":
            return ast.literal_eval(node.value)
    raise LookupError("hdspectra.estimators.table has no literal ESTIMATORS")


def _source(module: str) -> Path | None:
    stem = _ROOT.joinpath(*module.split("."))
    return next((f for f in (stem / "__init__.py", stem.with_suffix(".py")) if f.is_file()), None)


@cache
def _read(module: str) -> tuple[str, list[str]]:
    """One module's own hash, and the package's modules that it imports."""
    if (source := _source(module)) is None:
        raise ModuleNotFoundError(f"no source for {module}")
    tree, names = ast.parse(source.read_bytes()), []
    package = module if _ROOT.joinpath(*module.split(".")).is_dir() else module.rpartition(".")[0]
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            if ast.get_docstring(node, clean=False) is not None:
                del node.body[0]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            names += [origin, *(f"{origin}.{alias.name}" for alias in node.names)]
    ours = [name for name in names if name.startswith("hdspectra.") and _source(name)]
    return digest(ast.dump(tree)), ours
