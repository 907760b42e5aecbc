"""The layers and the direction of imports, and the public names that later releases must keep."""

import ast
import dataclasses
import graphlib
import importlib
import inspect
import re
from collections import Counter
from pathlib import Path

from lcaopt._cli import cli
from lcaopt._loading import registry

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "lcaopt": set(),
    "problems": {"lcaopt"},
    "tuning": {"lcaopt", "problems"},
    "experiments": {"lcaopt", "problems"},
}


SHARED = ["_support", "_hashing", "_tables", "_studies", "_plotting", "_cli"]  # the other packages may use these too
PRIVATE_PEERS = ("experiments._quality", "lcaopt.adapters._callback_peers")  # they serve only these commands
LAYERS = [  # of lcaopt, from the bottom: a part imports only itself and those before it
    *SHARED,
    "_parallel",
    "_jit",
    "_space",
    "_model",
    "_pareto",
    "_results",
    "optimizers",
    "_engine",
    "_loading",
    "_checkpoint",
    "_api",
    "",  # the public names, in lcaopt/__init__.py
    "testing",
    "adapters",
    "benchmark._running",
    "benchmark._importing",
    "benchmark._analysis",
    "benchmark._reporting",
    "benchmark",
]


def module_name(path):
    return ".".join(part for part in path.relative_to(ROOT).with_suffix("").parts if part != "__init__")


FILES = {module_name(path): path for package in MAY_IMPORT for path in sorted((ROOT / package).rglob("*.py"))}


def imports(module):
    """Each import from the project, in functions and for annotations too, as a module and a name in it."""
    for node in ast.walk(ast.parse(FILES[module].read_bytes())):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names if alias.name in FILES)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for alias in node.names if node.module in FILES else ():
                inner = f"{node.module}.{alias.name}"
                yield (inner, "") if inner in FILES else (node.module, alias.name)


def package_of(module):
    return module.partition(".")[0]


def layer_of(module):
    inner = module.partition(".")[2]
    return next(i for i, layer in enumerate(LAYERS) if inner == layer or inner.startswith(f"{layer}."))


def test_another_package_is_used_by_its_public_names_or_through_the_shared_ones():
    for module in FILES:
        for source, name in imports(module):
            if package_of(source) != package_of(module):
                assert package_of(source) in MAY_IMPORT[package_of(module)], f"{module} imports {source}"
                is_private = "._" in re.sub(rf"^lcaopt\.({'|'.join(SHARED)})\b", "", f"{source}.{name}")
                is_peer = (module.rpartition(".")[0], source) == PRIVATE_PEERS
                assert is_peer or not is_private, f"{module} imports {source}.{name}"


def test_the_layers_of_lcaopt_import_downward():
    for module in FILES:
        for source, _ in imports(module) if package_of(module) == "lcaopt" else ():
            assert layer_of(source) <= layer_of(module), f"{module} imports {source}"


def test_no_folder_has_over_twenty_modules():
    folders = Counter(path.parent for path in (*FILES.values(), *ROOT.glob("tests/**/*.py")) if path.stem != "__init__")
    assert max(folders.values()) <= 20, folders.most_common(1)


def test_there_are_no_circles():
    graph = {module: {source for source, _ in imports(module)} for module in FILES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(FILES)


def test_only_the_jit_folder_extends_numba():
    """The fingerprint of a kernel relies on this: it follows names, and takes that folder whole."""
    harmless = ("register_jitable", "is_jitted", "event")
    for module, path in FILES.items():
        for node in ast.walk(ast.parse(path.read_bytes())) if not module.startswith("lcaopt._jit") else ():
            if isinstance(node, ast.ImportFrom) and package_of(node.module) in ("numba", "llvmlite"):
                assert all(alias.name in harmless for alias in node.names), module


def public_modules():
    return [importlib.import_module(module) for module in FILES if "._" not in module]


def signature(function):
    def shown(parameter):
        default = parameter.default.as_posix() if isinstance(parameter.default, Path) else parameter.default
        return parameter.replace(annotation=parameter.empty, default=default)

    return str(inspect.Signature(list(map(shown, inspect.signature(function).parameters.values()))))


def describe(name, value):
    if not inspect.isclass(value):
        yield name + (signature(value) if inspect.isfunction(value) else "")
        return
    yield name + (signature(value) if dataclasses.is_dataclass(value) or "__init__" in vars(value) else "")
    ours = [owner for owner in value.__mro__ if owner.__module__.partition(".")[0] in MAY_IMPORT]
    fields = getattr(value, "__dataclass_fields__", {})
    for member in sorted({key for owner in ours for key in vars(owner) if key[0] != "_" and key not in fields}):
        found = getattr(value, member)
        yield f"{name}.{member}" + (signature(found) if inspect.isfunction(found) or inspect.ismethod(found) else "")


def public_api(monkeypatch):
    monkeypatch.setattr(cli, "run", lambda commands, *args, **kwargs: commands)
    seen = set()
    for module in public_modules():
        if module.__name__.startswith("experiments."):
            yield f"python -m {module.__name__} {signature(module.main())}"
        for name in getattr(module, "__all__", ()):
            value = getattr(module, name)
            if id(value) not in seen and name != "Optimizer":
                yield from describe(f"{module.__name__}.{name}", value)
            else:
                yield f"{module.__name__}.{name}"
            seen.add(id(value))
    for word, command in importlib.import_module("tuning._commands").main().items():
        yield f"python -m tuning {word} {signature(command)}"
    yield f"optimizers: {', '.join(registry._OPTIMIZERS)}"


def test_the_public_api_is_the_pinned_one(monkeypatch, tmp_path):
    current = "".join(f"{line}\n" for line in public_api(monkeypatch))
    (tmp_path / "public_api.txt").write_text(current, encoding="utf-8")
    pinned = (ROOT / "tests" / "public_api.txt").read_text(encoding="utf-8")
    assert current == pinned, f"if old programs still work, copy {tmp_path / 'public_api.txt'} to tests/"
