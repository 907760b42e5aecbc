"""The names of optimizers and problems, in both directions."""

import re
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from lcaopt._loading import plugins
from lcaopt._support.catalogue import load_catalogue
from lcaopt._support.checks import InputError, unknown
from lcaopt._support.entry_points import installed
from lcaopt._support.names import known_spelling, split_sizes
from lcaopt._support.parameters import as_plain_data, parameters_of
from lcaopt.optimizers import (
    ABC,
    CMAES,
    DE,
    GA,
    GWO,
    JSO,
    LCA,
    LNS,
    LSHADE,
    NSGA2,
    NSGA3,
    PSO,
    SMSEMOA,
    SQP,
    AdaptiveLCA,
    Annealing,
    Auto,
    Bayes,
    DynamicPSO,
    RandomSearch,
)
from lcaopt.optimizers._league.lca import CASE_STUDY

_OPTIMIZERS: dict[str, Any] = {  # ours, and then the peers', which are imported only when they are used
    "auto": Auto,
    "adaptive_lca": AdaptiveLCA,
    "lca": LCA,
    "lca_case_study": CASE_STUDY,
    "dynamic_pso": DynamicPSO,
    "pso": PSO,
    "de": DE,
    "random": RandomSearch,
    "cmaes": CMAES,
    "lshade": LSHADE,
    "jso": JSO,
    "ga": GA,
    "gwo": GWO,
    "abc": ABC,
    "annealing": Annealing,
    "sqp": SQP,
    "lns": LNS,
    "bayes": Bayes,
    "nsga2": NSGA2,
    "nsga3": NSGA3,
    "sms_emoa": SMSEMOA,
    "pymoo_pso": "lcaopt.adapters.pymoo:PymooPSO",
    "pymoo_de": "lcaopt.adapters.pymoo:PymooDE",
    "pymoo_ga": "lcaopt.adapters.pymoo:PymooGA",
    "pymoo_cmaes": "lcaopt.adapters.pymoo:PymooCMAES",
    "pymoo_nsga2": "lcaopt.adapters.pymoo:PymooNSGA2",
    "pymoo_nsga3": "lcaopt.adapters.pymoo:PymooNSGA3",
    "pymoo_sms_emoa": "lcaopt.adapters.pymoo:PymooSMSEMOA",
    "bipop_cmaes": "lcaopt.adapters.cma:BipopCMAES",
    "pygmo_sade": "lcaopt.adapters.pygmo:PygmoSADE",
}


@dataclass(frozen=True)
class _Registry:
    kind: str
    built_in: Mapping[str, Any]

    def references(self) -> dict[str, Any]:
        """The object or its `module:Name` for each name. An installed package cannot take over one of ours."""
        others = {name: reference for name, reference in installed(self.kind).items() if name not in self.built_in}
        return {**self.built_in, **others}

    def find(self, name: str) -> Any:
        if name.lower().endswith(".py"):
            raise InputError(f"say which {self.kind} in {name} you mean, as in {name}:Name")
        if re.fullmatch(r"[A-Za-z]:[\\/][^:]*", name):  # the colon is that of a drive
            raise InputError(f"{name} names no {self.kind}; give a Python file and a name in it, as in mine.py:Name")
        if ":" in name:
            return plugins.load(name)
        references = self.built_in if name in self.built_in else self.references()
        known = known_spelling(name, references)
        if known is None:
            raise unknown(self.kind, name, references)
        reference = references[known]
        return plugins.load(reference) if isinstance(reference, str) else reference


OPTIMIZERS = _Registry("optimizer", _OPTIMIZERS)
PROBLEMS = _Registry("problem", {})


def find_problem(name: str) -> tuple[Any, dict[str, str]]:
    """The problem or class behind a name, and the sizes that the name sets, as `rastrigin_30d` sets the dimension."""
    if ":" in name or name.lower().endswith(".py"):
        return PROBLEMS.find(name), {}
    try:
        catalogue = load_catalogue()
    except InputError:
        # Another package's problems do not need ours.
        others = [other for other, reference in PROBLEMS.references().items() if not reference.startswith("problems:")]
        known, sizes = _known_problem(name, others)
        if known is None:
            raise
        return PROBLEMS.find(known), sizes
    names = {**catalogue.PROBLEMS, **PROBLEMS.references()}
    known, sizes = _known_problem(name, names)
    if known in catalogue.PROBLEMS:
        return catalogue.PROBLEMS[known](), sizes
    if known is not None:
        return PROBLEMS.find(known), sizes
    if suite := known_spelling(name, catalogue.SUITES):
        raise InputError(f"{name!r} is a suite, not a single problem; use --suite, or problems.suites.suite({suite!r})")
    raise unknown("problem", name, names)


def _known_problem(name: str, names: Collection[str]) -> tuple[str | None, dict[str, str]]:
    """A whole name comes first, since a registered one may itself end like a size."""
    if known := known_spelling(name, names):
        return known, {}
    stem, sizes = split_sizes(name)
    return known_spelling(stem, names), sizes


def optimizer_names() -> list[str]:
    return list(OPTIMIZERS.references())


def problem_names() -> list[str]:
    return list(PROBLEMS.references())


def registered_name(instance: object) -> str | None:
    """The name under which the instance's class is registered. It imports nothing."""
    for registry in (OPTIMIZERS, PROBLEMS):
        for name, reference in registry.references().items():
            if isinstance(reference, str):
                module, _, attribute = reference.partition(":")
                reference = getattr(sys.modules.get(module), attribute, None)
            if reference is type(instance):
                return name
    return None


def label_of(optimizer: object) -> str:
    """A short name for a legend."""
    ours = (name for name, known in _OPTIMIZERS.items() if known is type(optimizer))
    return next(ours, None) or registered_name(optimizer) or type(optimizer).__name__


def describe(instance: object) -> dict[str, Any]:
    """The class, by its registered name if it has one, and the parameters, as plain data for JSON."""
    owner = type(instance)
    return {
        "class": registered_name(instance) or f"{owner.__module__}:{owner.__qualname__}",
        "parameters": as_plain_data(parameters_of(instance)),
    }
