"""Hashes of the code behind a result. Sources are parsed, never imported, so this is quick.

Comments, docstrings and layout do not count.
"""

import ast
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import TypeGuard

from hdspectra.study.design.cell import digest
from hdspectra.study.design.files import file_hashes

_ROOT = Path(__file__).resolve().parents[3]
_PRESENTATION = ("hdspectra.report", "hdspectra.cli", "hdspectra.storage")
_ESTIMATOR_TABLE = "hdspectra.estimators"


@cache
def code_hash(*modules: str) -> str:
    """A hash of these modules and of all that they import from the package."""
    return digest(_module_hashes(modules))[:12]


def replicate_code(kind: str) -> str:
    """A hash of the code that draws and measures a replicate. Each estimator has one besides."""
    return code_hash("hdspectra.study.run.replicates", f"hdspectra.study.kinds.{kind}")


def library_hash(imports: Iterable[str]) -> str:
    """A hash of the package's code that these imports, from a user's file, can reach.

    Such code can call any method, so if it reaches the table of estimators they all count.
    """
    exports = _exports()
    names = [name for name in imports if name.partition(".")[0] == "hdspectra"]
    modules = {exports.get(name, name) for name in names}
    if "hdspectra" in names:
        modules.update(exports.values())
    hashes = _module_hashes(name for name in modules if source_of(name, _ROOT))
    if _ESTIMATOR_TABLE in hashes:
        hashes |= _module_hashes(estimator_modules().values())
    return digest(hashes)


@cache
def estimator_modules() -> dict[str, str]:
    """The table of estimators, read without loading SciPy."""
    tree = ast.parse(_package_source(_ESTIMATOR_TABLE).read_bytes())
    [table] = filter(_is_table, tree.body)
    return ast.literal_eval(table.value)


def source_of(module: str, root: Path) -> Path | None:
    """The file under ``root`` that holds this module, if there is one."""
    stem = root.joinpath(*module.split("."))
    return next((f for f in (stem / "__init__.py", stem.with_suffix(".py")) if f.is_file()), None)


def read_source(source: Path, module: str) -> tuple[str, list[str]]:
    """One file's own hash, and the dotted names of all that it imports."""
    tree, names = ast.parse(source.read_bytes(), str(source)), []
    package = module if source.stem == "__init__" else module.rpartition(".")[0]
    if module == _ESTIMATOR_TABLE:
        # The ESTIMATORS table, which maps each method to its module, is left out of this hash. Each
        # estimator's module is hashed separately, so adding a method to the table does not make the
        # stored results of the other methods outdated.
        tree.body = [node for node in tree.body if not _is_table(node)]
    for node in _statements(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [line for line in node.body if not _is_docstring(line)]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{origin}.{alias.name}".removesuffix(".*") for alias in node.names]
            # `from hdspectra import Law` needs that name alone, and not the whole package.
            if origin != "hdspectra":
                names.append(origin)
    return digest(_outline(tree)), names


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """As ``ast.walk``, but without the expressions, which are most of a tree."""
    yield node
    for block in ("body", "orelse", "finalbody", "handlers", "cases"):
        for statement in getattr(node, block, ()):
            yield from _statements(statement)


def _outline(node: object) -> str:
    """As ``ast.dump``, but without the empty fields, which differ between versions of Python.

    A job in a conda environment must find the hash that Snakemake's Python found.
    """
    if isinstance(node, list):
        return f"[{''.join(map(_outline, node))}]"
    if not isinstance(node, ast.AST):
        return f"{node!a},"
    if isinstance(node, ast.JoinedStr):  # Early versions of Python 3.12 add empty strings.
        node.values = [part for part in node.values if getattr(part, "value", None) != ""]
    fields = [
        f"{name}={_outline(value)}"
        for name in node._fields
        if (value := getattr(node, name, None)) is not None and value != []
    ]
    return f"{type(node).__name__}({''.join(fields)})"


def _module_hashes(modules: Iterable[str]) -> dict[str, str]:
    """The hash of each of these modules, and of each that they import in turn.

    Imports from the numerical library into its plots and reports are not followed, since those
    change no number.
    """
    hashes: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in hashes:
            hashes[module], imports = _read(module)
            needs_presentation = module.startswith(("hdspectra.study", *_PRESENTATION))
            waiting += [
                name for name in imports if needs_presentation or not name.startswith(_PRESENTATION)
            ]
    return hashes


@cache
def _read(module: str) -> tuple[str, list[str]]:
    """A module's hash, which covers the data files beside it that it names, and its imports."""
    source = _package_source(module)
    own, names = read_source(source, module)
    data = [f for f in source.parent.glob("*.*") if f.suffix != ".py" and f.is_file()]
    if named := [file for file in data if file.name.encode() in source.read_bytes()]:
        own = digest([own, file_hashes(named)])
    return own, [name for name in names if name.startswith("hdspectra.") and source_of(name, _ROOT)]


@cache
def _exports() -> dict[str, str]:
    """For each export, such as hdspectra.Law, the module that defines it."""
    stub = ast.parse((_ROOT / "hdspectra/__init__.pyi").read_bytes())
    imports = (node for node in stub.body if isinstance(node, ast.ImportFrom))
    return {
        f"hdspectra.{a.name}": f"hdspectra.{each.module}" for each in imports for a in each.names
    }


def _package_source(module: str) -> Path:
    source = source_of(module, _ROOT)
    if source is None:
        raise ModuleNotFoundError(f"no source for {module}")
    return source


def _is_docstring(node: ast.stmt) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _is_table(node: ast.stmt) -> TypeGuard[ast.Assign]:
    return isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "ESTIMATORS"
