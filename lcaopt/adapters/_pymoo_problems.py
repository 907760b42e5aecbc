"""pymoo's problems as ours, and ours as pymoo's."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from threading import get_ident
from typing import Any

import numpy as np
from pymoo.core import variable
from pymoo.core.problem import Problem as PymooProblem

from lcaopt import InputError, Integer, Permutation, Problem, Real, Solution, State
from lcaopt._engine.decoding import decode_rows, make_decoder
from lcaopt._engine.evaluation import Evaluation, Evaluations
from lcaopt._engine.modifying import NO_WISHES, modify
from lcaopt._model.objective import Objective
from lcaopt._model.senses import in_order, signs_of
from lcaopt._space.labelled import by_row_number
from lcaopt._support.checks import flag
from lcaopt._support.values import as_floats, as_rows
from lcaopt.adapters._pymoo_orders import with_keys

Kernel = Callable[[np.ndarray, State], np.ndarray]

_PERMUTATION_PROBLEMS = ("TravelingSalesman", "FlowshopScheduling")  # they declare whole numbers, and mean an order


@dataclass(frozen=True)
class FromPymoo(Problem):
    """A pymoo problem as one of ours. A `Binary` becomes an integer in 0..1, and a `Choice` the index of its option."""

    problem: Any
    permutation: bool | None = None

    vectorized = True
    equality_tolerance = 1e-4  # pymoo's own; to measure an equality would take evaluations of the objective too
    _reads_rows = True
    _optima = ("optimum", "known_front")

    def __post_init__(self) -> None:
        if not isinstance(self.problem, PymooProblem):
            raise InputError(f"from_pymoo needs an instance of a pymoo problem, got {self.problem!r}")
        if self.permutation is not None:
            flag("permutation", self.permutation)
        if self._is_permutation:
            if _declared(self.problem) or self.problem.n_var < 1:
                raise InputError(f"to be a permutation, {self.name} needs n_var, the number of things, and no vars")
        elif not _declared(self.problem) and (self.problem.n_var < 1 or not self.problem.has_bounds()):
            raise InputError(f"{self.name} has no box to search; give it n_var, xl and xu")

    @property
    def _is_permutation(self) -> bool:
        if self.permutation is None:
            return any(base.__name__ in _PERMUTATION_PROBLEMS for base in type(self.problem).__mro__)
        return self.permutation

    @property
    def _entry_type(self) -> type:
        return int if self._is_permutation else _element_type(self.problem)

    @property
    def name(self) -> str:
        return type(self.problem).__name__

    @property
    def variables(self) -> tuple[Real | Integer | Permutation, ...]:
        if self._is_permutation:
            return (Permutation("order", self.problem.n_var),)
        if declared := _declared(self.problem):
            return tuple(_our_variable(str(name), kind) for name, kind in declared.items())
        kind = Real if _element_type(self.problem) is float else Integer
        lower, upper = (np.broadcast_to(bound, self.problem.n_var).tolist() for bound in self.problem.bounds())
        return tuple(kind(f"x{i}", low, high) for i, (low, high) in enumerate(zip(lower, upper, strict=True)))

    @property
    def optimum(self) -> float | None:
        front = None if self.senses else self.problem.pareto_front()
        return None if front is None else float(np.min(front))

    @property
    def senses(self) -> tuple[str, ...] | None:
        return ("min",) * self.problem.n_obj if self.problem.n_obj > 1 else None

    @property
    def known_front(self) -> np.ndarray | None:
        """pymoo downloads some fronts, and has others only for some numbers of objectives."""
        try:
            return self.problem.pareto_front() if self.senses else None
        except Exception:
            return None

    def decode(self, x: Any) -> Any:
        """A point as the pymoo problem takes it: an array of its `vtype`, or a dictionary for mixed variables."""
        return _decode(self.problem, np.asarray(x, dtype=float)[None], self._entry_type)[0]

    def kernel_data(self) -> State:
        return State(outputs=_Outputs(self.problem, self._entry_type))

    @staticmethod
    def kernel(x: np.ndarray, p: State) -> np.ndarray:
        values = p.outputs.take("F", x)
        return values[:, 0] if values.shape[1] == 1 else values

    @property
    def constraints(self) -> Kernel | None:
        return _inequalities if self.problem.n_ieq_constr else None

    @property
    def equalities(self) -> Kernel | None:
        return _equalities if self.problem.n_eq_constr else None


def _inequalities(x: np.ndarray, p: State) -> np.ndarray:
    return p.outputs.take("G", x)


def _equalities(x: np.ndarray, p: State) -> np.ndarray:
    return p.outputs.take("H", x)


class _Outputs:
    """pymoo computes F, G and H in one call, and we ask for them in turn: each call serves one request of each."""

    def __init__(self, problem: Any, entry_type: type) -> None:
        self.problem = problem
        self.entry_type = entry_type
        self.unclaimed: dict[int, tuple[bytes, dict[str, np.ndarray]]] = {}  # by thread

    def take(self, output: str, points: np.ndarray) -> np.ndarray:
        key = points.tobytes()
        last_key, outputs = self.unclaimed.pop(get_ident(), (None, {}))
        if key != last_key or output not in outputs:
            decoded = _decode(self.problem, points, self.entry_type)
            # pymoo's wrappers expect to be asked for all three.
            returned = self.problem.evaluate(decoded, return_values_of=["F", "G", "H"], return_as_dictionary=True)
            outputs = {name: returned[name] for name in "FGH" if np.size(returned.get(name, ()))}
        values = outputs.pop(output)
        if outputs:
            self.unclaimed[get_ident()] = key, outputs
        return values


def _declared(problem: Any) -> dict[Any, Any]:
    return getattr(problem, "vars", None) or {}


def _element_type(problem: Any) -> type:
    """`vtype`, or `type_var` as older problems call it, as float, int or bool."""
    hint = problem.vtype or problem.data.get("type_var") or float
    return {"i": int, "u": int, "b": bool}.get(np.dtype(hint).kind, float)


def _our_variable(name: str, kind: Any) -> Real | Integer:
    if isinstance(kind, variable.Choice):
        return Integer(name, 0, len(kind.options) - 1)
    if isinstance(kind, variable.Binary):
        return Integer(name, 0, 1)
    if not isinstance(kind, variable.Integer | variable.Real) or any(bound is None for bound in kind.bounds):
        raise InputError(f"variable {name!r} must be a Binary, a Choice, or a Real or Integer with both its bounds")
    if isinstance(kind, variable.Integer):
        return Integer(name, *kind.bounds)
    return Real(name, *kind.bounds)


def _decode(problem: Any, points: np.ndarray, entry_type: type) -> np.ndarray:
    declared = _declared(problem)
    if not declared:
        return points.astype(entry_type)
    return np.array([_decode_mixed(declared, point) for point in points])


def _decode_mixed(declared: dict[Any, Any], point: np.ndarray) -> dict[Any, Any]:
    return {
        name: kind.options[int(value)] if isinstance(kind, variable.Choice) else kind.vtype(value)
        for (name, kind), value in zip(declared.items(), point, strict=True)
    }


class ToPymoo(PymooProblem):
    """One of our problems as a pymoo problem."""

    def __init__(self, problem: Problem, mixed: bool) -> None:
        self.original = problem
        signs = signs_of(problem._senses or {"value": problem.sense})
        self.sign = signs if len(signs) > 1 else signs.item()
        space = problem._space
        lower, upper = space.search_box()
        if space.is_open.any():
            raise InputError(f"pymoo searches a box, so each variable of {problem.name} needs both bounds")
        centre = self._decoded([(lower + upper) / 2])
        counts = {
            "n_obj": len(signs),
            "n_ieq_constr": self._inequalities(centre).shape[1] + self._returned_count(centre),
            "n_eq_constr": self._equalities(centre).shape[1],
        }
        if mixed:
            super().__init__(vars=pymoo_variables(space.names, lower, upper, space.box_kinds), **counts)
        else:
            super().__init__(n_var=space.dimension, xl=lower, xu=upper, **counts)

    def name(self) -> str:
        return self.original.name

    def solution(self, x: Any) -> Solution:
        """What pymoo's `result.X` stands for: our problem's variables, and their value in its own sense."""
        if np.ndim(x) == 2 or (np.ndim(x) == 1 and any(isinstance(point, dict) for point in x)):
            raise InputError("solution takes one point; for a front, call it on each point of result.X")
        return self.original.solution(self._decoded([x])[0])

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        points = self._decoded(x)
        values, returned = self._values(points)
        out["F"] = self.sign * values
        out["G"] = np.hstack((returned, self._inequalities(points)))
        out["H"] = self._equalities(points)
        for name in "FGH":
            out[name][np.isnan(out[name])] = np.inf  # pymoo's comparisons would let a NaN win

    def _values(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With those of the constraints that the kernel returns."""
        problem = self.original
        names = problem._objective_names
        if not problem.returns_constraints:
            return self._rows(problem.kernel, points, names), np.empty((len(points), 0))
        rules = problem._returned
        objective = Objective(problem.kernel, (problem._data,), problem.vectorized, rules, gives_g=True, names=names)
        found = Evaluations.of([Evaluation(*objective(x)) for x in points])
        return found.values.reshape(len(points), -1), found.g

    def _returned_count(self, points: np.ndarray) -> int:
        return self._values(points)[1].shape[1] if self.original.returns_constraints else 0

    def _inequalities(self, points: np.ndarray) -> np.ndarray:
        columns = [self._rows(self.original.constraints, points)]
        for values, lower, upper in self._linear_values(points):
            columns.append((lower - values)[:, np.isfinite(lower) & (lower < upper)])
            columns.append((values - upper)[:, np.isfinite(upper) & (lower < upper)])
        return np.hstack(columns)

    def _equalities(self, points: np.ndarray) -> np.ndarray:
        linear = [(values - upper)[:, lower == upper] for values, lower, upper in self._linear_values(points)]
        return np.hstack([self._rows(self.original.equalities, points), *linear])

    def _linear_values(self, points: np.ndarray) -> Iterator[Sequence[np.ndarray]]:
        """For each linear constraint: its values at the points, and the two limits of each row."""
        for rule in self.original._linear:
            values = np.array([rule.function(x, *rule.args) for x in points.astype(float)])
            yield values, *np.broadcast_arrays(rule.lower, rule.upper, values[0])[:2]

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> np.ndarray | None:
        if self.n_obj > 1:
            front = getattr(self.original, "known_front", None)
            return None if front is None else self.sign * np.asarray(front)
        return None if self.original.optimum is None else np.array([[self.sign * self.original.optimum]])

    def _decoded(self, points: Any) -> np.ndarray:
        space = self.original._space
        rows = np.array([[x[name] for name in space.names] if isinstance(x, dict) else x for x in points], dtype=float)
        if rows.shape[1:] != (space.dimension,):
            raise InputError(f"a point of {self.name()} must have {space.dimension} numbers, got {points!r:.80}")
        decoded = np.empty(rows.shape)
        decoder = make_decoder(space, rows[:0])
        decode_rows(decoder, with_keys(rows, space.permutations), decoded)
        modify(self.original._operators(moves=()), space, decoder, NO_WISHES, None, rows, decoded)
        return space.typed(decoded)  # type: ignore[no-any-return]

    def _rows(self, kernel: Kernel | None, points: np.ndarray, names: tuple[str, ...] = ()) -> np.ndarray:
        if kernel is None:
            return np.empty((len(points), 0))
        data = self.original._data
        if not self.original.vectorized:
            return np.array([as_floats("a kernel", in_order(kernel(x, data), names)).ravel() for x in points.copy()])
        values = in_order(by_row_number(kernel(points.copy(), data)), names)
        if isinstance(values, tuple):  # one array for each constraint
            values = as_floats("a kernel", values).T
        return as_rows("a kernel", values, len(points))


def pymoo_variables(names: Iterable[str], lower: np.ndarray, upper: np.ndarray, kinds: np.ndarray) -> dict[str, Any]:
    """A search box as pymoo's mixed variables. A choice's options are their indices, and a key is a real."""
    variables = {}
    for name, low, high, kind in zip(names, lower, upper, kinds, strict=True):
        if kind == "binary":
            variables[name] = variable.Binary()
        elif kind == "choice":
            variables[name] = variable.Choice(options=list(range(math.floor(high) + 1)))
        elif kind == "integer":
            variables[name] = variable.Integer(bounds=(math.ceil(low), math.floor(high)))
        else:
            variables[name] = variable.Real(bounds=(low, high))
    return variables
