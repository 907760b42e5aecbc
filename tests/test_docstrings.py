"""What `help` shows: every public name is explained, and every example runs."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

import lcaopt

ROOT = Path(__file__).parent.parent
PACKAGES = ("lcaopt", "problems", "tuning", "experiments")
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in PACKAGES
    for path in sorted((ROOT / package).rglob("*.py"))
}
PROTOCOLS = (lcaopt.Optimizer, lcaopt.Problem)


def members(cls):
    """The public methods and properties that a class has from our packages."""
    for owner in cls.__mro__:
        for name, member in vars(owner).items() if owner.__module__.partition(".")[0] in PACKAGES else ():
            is_in_force = name[0] != "_" and inspect.getattr_static(cls, name) is member
            inner = getattr(member, "fget", None) or getattr(member, "func", None) or getattr(cls, name, None)
            if is_in_force and callable(inner):
                yield name, inner


def public_names():
    """Each public class, function, method and property, with what a protocol says about a member of that name."""
    for module in [importlib.import_module(name) for name in SOURCES if "._" not in name]:
        for name in getattr(module, "__all__", ()):
            value = getattr(module, name)
            if callable(value):
                yield f"{module.__name__}.{name}", value, ""
            for member, inner in members(value) if inspect.isclass(value) else ():
                yield f"{module.__name__}.{name}.{member}", inner, said_by_protocols(member)


def said_by_protocols(member):
    """`Optimizer` and `Problem` explain the parameters of their members once, for all classes that have them."""
    own = [inspect.getdoc(getattr(protocol, member)) or "" for protocol in PROTOCOLS if member in vars(protocol)]
    listed = [re.search(rf"^ +{member}: .*", protocol.__doc__, re.MULTILINE) for protocol in PROTOCOLS]
    return "\n".join([*own, *(match[0] for match in listed if match)])


def parameters(value):
    if value in PROTOCOLS or (inspect.isclass(value) and issubclass(value, Exception)):
        return []
    return [name for name in inspect.signature(value).parameters if name != "self" and name[0] != "_"]


def test_every_public_name_has_a_docstring_that_mentions_its_parameters():
    faults = []
    for name, value, inherited in public_names():
        own = value.__doc__ or ""
        if not own or own.startswith(f"{value.__name__}("):  # a dataclass makes one of its signature
            faults.append(f"{name} has no docstring")
        for parameter in parameters(value):
            if not re.search(rf"^ +\**{parameter}: |`[^`\n]*\b{parameter}\b[^`\n]*`", own + inherited, re.MULTILINE):
                faults.append(f"{name} does not mention {parameter}")
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("module", [name for name, path in SOURCES.items() if b">>> " in path.read_bytes()])
def test_the_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(importlib.import_module(module), optionflags=doctest.ELLIPSIS)
    assert (failed, attempted) == (0, SOURCES[module].read_bytes().count(b">>> "))
