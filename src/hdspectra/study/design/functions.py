"""Find, hash, load and call the user's own functions.

A config refers to one as "folder/file.py:name" or as "package.module:name".
"""

import ast
import os
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import chdir
from copy import deepcopy
from functools import cache
from importlib import import_module
from importlib.metadata import packages_distributions, version
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from hdspectra.errors import InputError
from hdspectra.study.design.cell import Spec, digest
from hdspectra.study.design.codehash import (
    code_hash,
    estimator_modules,
    library_hash,
    read_source,
    source_of,
)
from hdspectra.study.design.files import file_hashes, find_file, reading_only, scripts_named

_NUMERICAL_LIBRARIES = ("numpy", "scipy")
# The answer is cached, since reading the record of every installed package takes a second.
_distributions = cache(packages_distributions)


def locate(reference: str, folders: Sequence[Path]) -> str:
    """The reference, with its file looked for in ``folders`` and named from the working folder."""
    where, name = reference.rsplit(":", 1)
    return f"{find_file(where, folders)}:{name}" if where.endswith(".py") else reference


def entry_code(entry: Spec) -> str:
    """A hash of the code and the files behind a family, a model, an estimator or a metric."""
    sources, imports, files = _dependencies(entry)
    if "function" in entry:
        return digest([sorted(sources.values()), library_hash(imports), file_hashes(files)])[:12]
    if "command" in entry:
        return digest(file_hashes(files))[:12]
    return code_hash(estimator_modules()[entry["method"]]) if "method" in entry else ""


def declared_files(entry: Spec) -> set[Path]:
    """The user's files that :func:`entry_code` covers."""
    sources, _, files = _dependencies(entry)
    return {Path(file).resolve() for file in (*sources, *files)}


def library_versions(entry: Spec | None = None) -> dict[str, str]:
    """The versions of the libraries behind every fit, or of the others that an entry imports."""
    if entry is None:
        return {name: version(name) for name in _NUMERICAL_LIBRARIES}
    packages = {name.partition(".")[0] for name in _dependencies(entry)[1]}
    packages -= {"", "hdspectra", *_NUMERICAL_LIBRARIES, *sys.stdlib_module_names}
    names = {name for package in packages for name in _distributions().get(package, [])}
    return {name: version(name) for name in sorted(names)}


def load_object(entry: Spec) -> object:
    """Whatever the entry's ``function`` names, or None if its file has nothing of that name."""
    where, name = entry["function"].rsplit(":", 1)
    with reading_only(declared_files(entry), entry["function"]):
        return getattr(load_module(where, Path.cwd()), name, None)


def load_function(entry: Spec) -> Callable[..., Any]:
    where, name = entry["function"].rsplit(":", 1)
    if not callable(function := load_object(entry)):
        raise InputError(f"{where} has no function {name!r}")
    return function


def call_function(entry: Spec, *arguments: Any) -> Any:
    """Call an entry's function. Any change to its options or to the working folder is undone."""
    function, options = load_function(entry), deepcopy(entry.get("options", {}))
    with reading_only(declared_files(entry), entry["function"]), chdir(Path.cwd()):
        return function(*arguments, **options)


def _dependencies(entry: Spec) -> tuple[dict[Path, str], set[str], set[Path]]:
    """The hash of each Python file of the user's that the entry runs, its imports and its files."""
    files = set(map(Path, entry.get("files", [])))
    if "conda" in entry:
        files.add(Path(entry["conda"]))
    if "command" in entry:
        files |= scripts_named([entry["command"]], [Path(entry["folder"])])
    if "function" not in entry:
        return {}, set(), files
    sources, imports, scripts = _read_all(entry["function"].rsplit(":", 1)[0], Path.cwd())
    return sources, imports, files | scripts


@cache
def _read_all(where: str, working: Path) -> tuple[dict[Path, str], set[str], set[Path]]:
    """The hash of each of the user's files that this one reaches, their imports and their scripts.

    A file reaches those beside it and in the working folder, and a module those of its package.
    """
    if where.endswith(".py"):
        first, module, package = working / where, "", ""
        roots = [first.parent, working]
    else:
        module, package = where, where.partition(".")[0]
        first, roots = _find_module(module, working)
    hashes: dict[Path, str] = {}
    imports, waiting = {module}, [(first, module)]
    while waiting:
        source, module = waiting.pop()
        if source in hashes:
            continue
        try:
            hashes[source], names = read_source(source, module)
        except (OSError, SyntaxError, ImportError) as error:
            raise InputError(f"cannot read {os.path.relpath(source)}: {error}") from None
        imports.update(names)
        for name in _with_parents([module, *names]):
            for root in roots:
                is_users = root == working or not package or name.partition(".")[0] == package
                if (
                    is_users
                    and not name.startswith("hdspectra")
                    and (found := source_of(name, root))
                ):
                    waiting.append((found, name))
    scripts = [scripts_named(_strings(source), [source.parent, working]) for source in hashes]
    return hashes, imports, set().union(*scripts) - {source.resolve() for source in hashes}


def _strings(source: Path) -> list[str]:
    """The strings in a Python file, but for its docstrings."""
    nodes = list(ast.walk(ast.parse(source.read_bytes())))
    statements = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = (
        node for node in nodes if isinstance(node, ast.Constant) and node not in statements
    )
    return [node.value for node in constants if isinstance(node.value, str)]


def _with_parents(names: list[str]) -> set[str]:
    """The modules and the packages that hold them, since importing a.b runs a as well."""
    return {name.rsplit(".", k)[0] for name in names if name for k in range(name.count(".") + 1)}


def _find_module(module: str, working: Path) -> tuple[Path, list[Path]]:
    """The module's source, and the folders in which its imports are followed."""
    _allow_imports_from(working)
    spec = find_spec(module.partition(".")[0])
    places = [*(spec.submodule_search_locations or [spec.origin or ""])] if spec else []
    for root in (Path(place).parent for place in places):
        if source := source_of(module, root):
            return source, [root, working]
    raise InputError(f"there is no module {module}; for a file, write folder/file.py:name")


@cache
def load_module(where: str, working: Path) -> ModuleType:
    source = working / where
    _allow_imports_from(*([source.parent, working] if where.endswith(".py") else [working]))
    try:
        # This restores the working folder afterwards, in case the user's file changes it.
        with chdir(working):
            module = _run_file(source) if where.endswith(".py") else import_module(where)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {where}: {describe(error)}") from error
    # Python keeps one module of each name. If two of the user's files import different helpers of
    # one name, the second would silently get the first one's.
    for helper in _read_all(where, working)[0]:
        loaded = getattr(sys.modules.get(helper.stem), "__file__", None)
        beside = helper != source and helper.parent == source.parent
        if where.endswith(".py") and beside and loaded and not helper.samefile(loaded):
            raise InputError(f"{helper} has the same name as {loaded}; rename it")
    return module


def _run_file(source: Path) -> ModuleType:
    """Run a file as a module. An import could use bytecode that misses a very recent edit."""
    module = ModuleType(f"{source.stem}_{digest(str(source))[:8]}")
    module.__file__ = str(source)
    sys.modules[module.__name__] = module
    exec(compile(source.read_bytes(), source, "exec"), vars(module))
    return module


def _allow_imports_from(*folders: Path) -> None:
    sys.path += [str(folder) for folder in folders if str(folder) not in sys.path]


def describe(error: BaseException) -> str:
    """An error in the user's code, with the line that raised it."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(last.filename).name}, line {last.lineno})"
