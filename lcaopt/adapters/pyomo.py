"""Pyomo models as our problems, and our answers back into those models. It needs the extra `pyomo`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from lcaopt import InputError, Problem, Result, Solution

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

__all__ = ["from_pyomo", "load_solution"]


def from_pyomo(model: "ConcreteModel") -> Problem:
    """A Pyomo model as a `Problem`. `lcaopt.solve`, `Run` and the benchmark call this for you.

    Args:
        model: A concrete model. Its parameters and fixed variables are read now, and it is not changed.

    Returns:
        A problem with one variable for each of the model's, under Pyomo's name for it, such as "ship[north,3]".

    Example:
        >>> import pyomo.environ as pyo
        >>> from lcaopt.adapters.pyomo import from_pyomo
        >>> model = pyo.ConcreteModel()
        >>> model.x = pyo.Var([1, 2], bounds=(0, 5))
        >>> model.cost = pyo.Objective(expr=model.x[1] * model.x[2] ** 2)
        >>> from_pyomo(model).evaluate({"x[1]": 2, "x[2]": 3})
        18.0
    """
    from lcaopt.adapters._pyomo.problem import translate

    return translate(model)


def load_solution(model: "ConcreteModel", answer: Result | Solution | Mapping[str, Any]) -> None:
    """Give the model's variables the values of an answer, as Pyomo's solvers do.

    Args:
        model: The model that was solved.
        answer: A `Result`, a `Solution`, or the values by name, such as one of a `Front`'s `variables`.

    Raises:
        InputError: The answer is for other variables, or is a result without a feasible point. To look at such a
            point all the same, give `result.variables`.

    Example:
        >>> import lcaopt
        >>> import pyomo.environ as pyo
        >>> from lcaopt.adapters.pyomo import load_solution
        >>> model = pyo.ConcreteModel()
        >>> model.tanks = pyo.Var(domain=pyo.Integers, bounds=(1, 9))
        >>> model.cost = pyo.Objective(expr=abs(model.tanks - 4.2))
        >>> load_solution(model, lcaopt.solve(model, max_evals=100, seed=1))
        >>> model.tanks.value
        4
    """
    from lcaopt.adapters._pyomo.reading import Reading

    if isinstance(answer, Result) and not answer.success:
        raise InputError(f"this result has no feasible point to load. {answer.message}")
    if not isinstance(answer, Result | Solution | Mapping):
        raise InputError(
            f"load_solution takes a Result, or one solution of a Front, such as front.variables[0]; got {answer!r:.60}"
        )
    Reading(model).set_values(answer if isinstance(answer, Mapping) else answer.variables)
