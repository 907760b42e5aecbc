"""Metaheuristic optimisation in short Python that runs compiled."""

from lcaopt._api.minimize import maximize, minimize, pareto, solve
from lcaopt._api.run import Run
from lcaopt._api.sensitivity import sensitivity
from lcaopt._jit.compile import compiled
from lcaopt._jit.state import State
from lcaopt._loading.resolve import get_optimizer, get_problem, save_settings
from lcaopt._model.optimizer import Optimizer, Task
from lcaopt._model.problem import Problem
from lcaopt._model.ranking import best_first, better
from lcaopt._model.solution import Solution
from lcaopt._pareto.dominance import crowding_distances, pareto_ranks
from lcaopt._results.front import Front
from lcaopt._results.result import History, Result
from lcaopt._space.variables import Binary, Choice, Integer, Permutation, Real
from lcaopt._support.checks import InputError
from lcaopt._support.constants import VERSION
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

__version__ = VERSION

__all__ = [
    "ABC",
    "CMAES",
    "DE",
    "GA",
    "GWO",
    "JSO",
    "LCA",
    "LNS",
    "LSHADE",
    "NSGA2",
    "NSGA3",
    "PSO",
    "SMSEMOA",
    "SQP",
    "AdaptiveLCA",
    "Annealing",
    "Auto",
    "Bayes",
    "Binary",
    "Choice",
    "DynamicPSO",
    "Front",
    "History",
    "InputError",
    "Integer",
    "Optimizer",
    "Permutation",
    "Problem",
    "RandomSearch",
    "Real",
    "Result",
    "Run",
    "Solution",
    "State",
    "Task",
    "best_first",
    "better",
    "compiled",
    "crowding_distances",
    "get_optimizer",
    "get_problem",
    "maximize",
    "minimize",
    "pareto",
    "pareto_ranks",
    "save_settings",
    "sensitivity",
    "solve",
]
