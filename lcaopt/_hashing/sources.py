"""Which files a piece of code is made of, so that it can travel to workers and a change to it is noticed."""

import ast
import sys
from functools import lru_cache
from pathlib import Path
from types import ModuleType

from lcaopt._support.files import read_text


def imports_of(path: Path) -> tuple[tuple[int, str], ...]:
    """Each module that a file may import, anywhere in it: the number of leading dots, and the name."""
    try:
        return _imports_in(read_text(path))
    except (SyntaxError, ValueError):  # loading it will say so, with the line
        return ()


@lru_cache(maxsize=512)
def _imports_in(source: str) -> tuple[tuple[int, str], ...]:
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            prefix = f"{node.module}." if node.module else ""
            found.append((node.level, node.module or ""))
            found += [(node.level, prefix + alias.name) for alias in node.names]
    return tuple(found)


def imported_siblings(path: Path) -> list[Path]:
    """The files in the same folder that this one imports by name, directly or through each other."""
    found = [path]
    for file in found:
        names = [name for _, name in imports_of(file) if name.isidentifier()]
        candidates = dict.fromkeys(file.with_name(f"{name}.py") for name in names)
        found += [candidate for candidate in candidates if candidate.is_file() and candidate not in found]
    return found[1:]


def neighbours(module: ModuleType) -> list[ModuleType]:
    """The modules in the same folder that this one uses, directly or through each other."""
    folder = Path(getattr(module, "__file__", None) or ".").parent
    found = [module]
    for user in found:
        for value in list(vars(user).values()):
            used = value if isinstance(value, ModuleType) else sys.modules.get(getattr(value, "__module__", None) or "")
            file = getattr(used, "__file__", None)
            if used and file and used not in found and Path(file).parent == folder:
                found.append(used)
    return found[1:]
