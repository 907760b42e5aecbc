"""The one test of "unchanged": a digest of all that decides how an optimizer or a problem behaves in a run."""

import hashlib
import importlib.metadata
import os
import sys
import uuid
from functools import cache
from pathlib import Path
from typing import Any

from lcaopt._hashing.content_hash import ContentHash, without_caches
from lcaopt._hashing.references import PACKAGE, is_library
from lcaopt._hashing.sources import imports_of
from lcaopt._hashing.staleness import refresh
from lcaopt._support.parameters import parameters_of

_ALWAYS_USED = ("numpy", "numba")


def fingerprints(items: list[Any]) -> list[str]:
    """For each optimizer or problem, a digest that is the same in any process for as long as none of these changes:

    - its parameters, and the variables, sense, optimum and kernel data that a problem makes of them;
    - its code as it is loaded, with the globals that this reads;
    - the user's files that its code is in, and those that they import;
    - the versions of the libraries that these import, and the source of lcaopt.
    """
    surroundings = cache(_surroundings)
    digests = []
    for item in items:
        content = ContentHash()
        if hasattr(item, "kernel_data"):  # a model may read its figures from a file, which has changed since
            content.add(tuple(item.variables), item.sense, item.kernel_data())
            content.add(item.optimum, getattr(item, "error_scale", None), getattr(item, "linear_constraints", None))
        attributes = without_caches(type(item), getattr(item, "__dict__", {}))
        content.add(parameters_of(item) or attributes)
        if content.opaque or not refresh(item):  # what cannot be compared is never taken for the same
            content.add(uuid.uuid4().hex)
        content.add(attributes, type(item))
        content.add(surroundings(frozenset(content.modules)))
        digests.append(content.digest())
    return digests


def _surroundings(modules: frozenset[str]) -> tuple[Any, ...]:
    """The digests of the user's files that these modules lead to, and the versions of the libraries."""
    files: list[Path] = []
    packages = set(_ALWAYS_USED)

    def visit(name: str, file: Path | None) -> None:
        if file is None or not _is_followed(file):
            packages.add(name.partition(".")[0])
        elif file not in files:
            files.append(file)

    for name in modules:
        file = getattr(sys.modules.get(name), "__file__", None)
        visit(name, Path(file).resolve() if file and Path(file).is_file() else None)
    locate = cache(_locate)  # many files import the same modules
    import_path = cache(_import_path)
    for file in files:
        for level, name in imports_of(file):
            found = locate(name, import_path(file, level))
            if found is not None or not level:
                visit(name, found)
    contents = sorted(hashlib.sha256(file.read_bytes()).hexdigest() for file in files)
    versions = {name: _version(name) for name in packages - {"lcaopt"}}
    known_versions = sorted((name, version) for name, version in versions.items() if version)
    return _engine(), tuple(contents), tuple(known_versions)


def _import_path(file: Path, level: int) -> tuple[str, ...]:
    """The folders in which an import in this file is looked for. `level` is its number of leading dots."""
    if level:
        return (str(file.parents[level - 1]),)
    folders = tuple(map(str, sys.path))
    in_package = file.with_name("__init__.py").is_file()
    return folders if in_package else (str(file.parent), *folders)


def _is_followed(file: Path) -> bool:
    """The user's own files are, and so are our adapters, since their imports name the peers."""
    return file.suffix == ".py" and (not is_library(str(file)) or file.is_relative_to(PACKAGE / "adapters"))


def _locate(name: str, folders: tuple[str, ...]) -> Path | None:
    """The source file of a module, without importing it."""
    top, *rest = name.split(".")
    package = getattr(sys.modules.get(top), "__file__", None) if top == "lcaopt" or rest else None
    if package and Path(package).name == "__init__.py":  # an editable install need not be on the path
        folders = (str(Path(package).parent.parent), *folders)
    for folder in folders:
        place = os.sep.join([folder or os.curdir, top, *rest])  # noqa: PTH118, as pathlib is several times slower
        for file in (f"{place}.py", f"{place}{os.sep}__init__.py"):
            if os.path.isfile(file):  # noqa: PTH113
                return Path(file).resolve()
    return None


@cache
def _engine() -> str:
    """lcaopt's own source. It is read once, since that is how long a process keeps the code that it has loaded."""
    sources = (file.read_bytes().replace(b"\r\n", b"\n") for file in sorted(PACKAGE.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()


def _version(package: str) -> str | None:
    if not package.isidentifier() or package in sys.stdlib_module_names or package.startswith("_"):
        return None
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:  # it goes by another name, as sklearn does, or is not installed
        names = sorted(_distributions().get(package, ()))
        return ", ".join(importlib.metadata.version(name) for name in names) or None


_distributions = cache(importlib.metadata.packages_distributions)
