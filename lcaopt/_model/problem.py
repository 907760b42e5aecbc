"""The base class of models."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lcaopt._hashing.staleness import Snapshot, refresh
from lcaopt._jit.compile import is_compiled
from lcaopt._jit.state import State
from lcaopt._jit.threads import in_main_thread, own_copy
from lcaopt._model.constraints import RETURNED, Constraint, listed, make_constraints, require_arguments
from lcaopt._model.inheritance import exact_value, is_from_our_model, is_our_model, withdraw_answers
from lcaopt._model.objective import Objective
from lcaopt._model.operators import Operators, make_operators
from lcaopt._model.senses import Senses, are_several, make_senses
from lcaopt._model.solution import Solution
from lcaopt._model.tolerance import with_tolerances
from lcaopt._space.space import Space, make_space
from lcaopt._support.checks import InputError, number, warn
from lcaopt._support.parameters import parameter_fields, type_names
from lcaopt._support.values import Floats

Point: TypeAlias = ArrayLike | Mapping[str, object]


class Problem:
    """The base class of models. Subclass it as a frozen dataclass, whose fields are the model's parameters.

    A subclass needs `variables` and `kernel`. The other attributes are optional, and each may be a property.

    Attributes:
        variables: A sequence of `Real`, `Integer`, `Binary`, `Choice` and `Permutation`.
        kernel: `kernel(x, p)`, a static method, plain or `@compiled`, for the value at `x`. `p` holds the parameters.
        sense: "min", the default, or "max".
        constraints: `constraints(x, p)`, like the kernel, whose values must be at most zero.
        returns_constraints: True if the kernel returns `(value, g)`, where the values of `g` must be at most zero.
        equalities: `equalities(x, p)`, whose values must be zero.
        linear_constraints: A `scipy.optimize.LinearConstraint`, dense or sparse, or a list of them. `auto` and `lns`
            search with their matrices, so this is far better than the same rows among the `constraints`.
        equality_tolerance: How far the equalities may be missed, if by more than rounding.
        moves: A list of functions `move(x, rng, p)`, as `minimize` takes them. One that needs no `p` leaves it out.
        repair: `repair(x, p)`, a static method that changes each point of a search in place before it is evaluated.
        x0: The start of a search, if a variable lacks a bound.
        vectorized: True if these kernels take an `(n, dimension)` array.
        name: For tables. By default it is that of the class.
        optimum: The best value, if it is known. By default it is that of `exact()`, or else None.
        senses: For several objectives, as `lcaopt.pareto` takes them. The kernel then returns a value for each.
        reference_point: For several objectives, the point up to which a benchmark measures the hypervolume.
        known_front: For several objectives, an array of values from which a benchmark measures the distance.

    Example:
        >>> from dataclasses import dataclass
        >>> import lcaopt
        >>> @dataclass(frozen=True)
        ... class Pricing(lcaopt.Problem):
        ...     unit_cost: float = 10.0
        ...
        ...     variables = (lcaopt.Real("price", 0, 50),)
        ...     sense = "max"
        ...
        ...     @staticmethod
        ...     def kernel(x, p):
        ...         return (x[0] - p.unit_cost) * (100 - 2 * x[0])
        >>> Pricing().evaluate({"price": 20})
        600.0
        >>> lcaopt.solve(Pricing(unit_cost=20), max_evals=100, seed=1).x.round(2)
        array([35.])
    """

    sense: Any = "min"
    vectorized: Any = False
    returns_constraints: Any = False
    constraints: Any = None
    equalities: Any = None
    _reads_rows = False  # whether the vectorized kernels are known to read points as rows, so that no run checks it

    if TYPE_CHECKING:
        variables: Any
        kernel: Any

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        withdraw_answers(cls)

    def kernel_data(self) -> State:
        """What the kernels get as `p`. Override it to work out tables once, or to give them work arrays.

        A thread other than the main one works on its own copy of the writable arrays.

        Returns:
            By default, a State with the model's parameters.
        """
        fields = parameter_fields(self)
        if not fields:  # perhaps no dataclass
            return State(**{name: _as_data(value, []) for name, value in vars(self).items() if name not in _CACHED})
        return State(**{name: _as_data(getattr(self, name), type_names(field)) for name, field in fields.items()})

    def exact(self) -> Solution:
        """The true optimum, for a model that has a method to find it.

        Returns:
            The best point, with its value. `solution` makes one of a point.

        Raises:
            NotImplementedError: The model has no such method.
        """
        raise NotImplementedError(f"{type(self).__name__} has no exact solver")

    if TYPE_CHECKING:
        name: Any
        optimum: Any
    else:

        def __getattr__(self, member: str) -> Any:
            """The defaults of `name` and `optimum`. As class attributes they would be defaults of such fields too."""
            if member == "name":
                return type(self).__name__
            return self._optimum if member == "optimum" else object.__getattribute__(self, member)

        def __setattr__(self, member: str, value: Any) -> None:
            """A problem that is not frozen forgets what it had worked out from its parameters."""
            self._forget()
            object.__setattr__(self, member, value)

    def evaluate(self, x: Point) -> Any:
        """The value at a point, in the problem's own sense.

        Args:
            x: A sequence, or a mapping from names to values.

        Returns:
            A float, or an array for several objectives.
        """
        self._refresh_kernels()
        objective = Objective(self.kernel, (self._data,), self.vectorized, self._returned, names=self._objective_names)
        value = objective(self._point(x))[0]
        return value if self._senses is None else np.array(value)

    def violation(self, x: Point) -> float:
        """By how much a point breaks the constraints.

        Args:
            x: A sequence, or a mapping from names to values.

        Returns:
            The sum over the constraints, which is 0 if the point is feasible.
        """
        self._refresh_kernels()
        objective = self._objective()
        rules = tuple(rule.widened(own) for rule, own in zip(objective.constraints, self._tolerances, strict=True))
        if self.returns_constraints:
            return abs(replace(objective, constraints=rules)(self._point(x))[1])
        return float(objective.violations_of(self._point(x)[np.newaxis], rules).violations[0])

    def solution(self, x: Point) -> Solution:
        """A point with its value, as `exact` returns it.

        Args:
            x: A sequence, or a mapping from names to values.

        Returns:
            The point as an array and by name, with its value.
        """
        point = self._point(x)
        return Solution(point, self.evaluate(point), self._layout.by_name(point))

    def _point(self, x: Any) -> Floats:
        points = self._layout.points("x", x)
        if len(points) != 1:
            raise InputError(f"x must be one point, got {len(points)}")
        return self._layout.typed(points[0])  # type: ignore[no-any-return]

    def _objective(self, added: Any = None) -> Objective:
        """The kernel with the problem's constraints, and with any that the caller adds, which take single points.

        The equalities have no tolerance yet.
        """
        data = self._data
        own = [
            Constraint(kernel, (data,), np.array([lower]), np.zeros(1), **self._naming(member))
            for member, lower in (("constraints", -np.inf), ("equalities", 0.0))
            if (kernel := getattr(self, member)) is not None
        ]
        own += [rule._replace(names=self._naming("linear_constraints")["names"]) for rule in self._linear]
        others = () if added is None else make_constraints(added, self._space)
        for rule in others:
            require_arguments(rule)
        own += [rule._replace(pointwise=True) for rule in others]
        check_axis = not self._reads_rows
        rules = (*self._returned, *own)
        return Objective(self.kernel, (data,), self.vectorized, rules, check_axis, names=self._objective_names)

    @property
    def _returned(self) -> tuple[Constraint, ...]:
        return (RETURNED,) if self.returns_constraints else ()

    def _operators(self, moves: Any = None, repair: Any = None) -> Operators:
        """The problem's moves and repair, except where the caller gives others."""
        own_moves = self._functions_in("moves")
        chosen = (own_moves if moves is None else moves, self._functions_in("repair") if repair is None else repair)
        operators = make_operators(*chosen, (self._data,))
        if moves is not None:
            return operators
        return operators._replace(source="our" if is_from_our_model(type(self), "moves") else "problem")

    def _functions_in(self, member: str) -> Any:
        """A model may use these names for something else, such as the cost of a repair."""
        found = getattr(self, member, None)
        functions = found if isinstance(found, list | tuple) else [found]
        if not (functions and all(map(callable, functions))):
            return None
        if inspect.ismethod(found) and list(inspect.signature(found).parameters)[:1] != ["x"]:
            warn(f"the search does not use {found.__qualname__}, since its first parameter is not the point, x")
            return None
        if found is not functions:
            return found
        return [each.__func__ if isinstance(each, staticmethod) else each for each in functions]

    def _naming(self, member: str) -> dict[str, Any]:
        """What messages call the constraints of a member, and each of their values."""
        return {"label": f"{type(self).__name__}.{member}", "names": getattr(self, "_row_names", {}).get(member, ())}

    @cached_property
    def _linear(self) -> tuple[Constraint, ...]:
        label = self._naming("linear_constraints")["label"]
        given = listed(getattr(self, "linear_constraints", None))
        if not all(hasattr(item, "lb") and not hasattr(item, "fun") for item in given):
            raise InputError(f"{label} must be a scipy.optimize.LinearConstraint or a list of them, got {given!r:.80}")
        return make_constraints(given, self._space, label) if given else ()

    def _tolerance_or(self, stated: float | None) -> float | None:
        """The caller's tolerance for the equalities, or else the problem's."""
        stated = getattr(self, "equality_tolerance", None) if stated is None else stated
        return None if stated is None else number("equality_tolerance", stated, at_least=0)

    @cached_property
    def _tolerances(self) -> list[Floats | float]:
        """For each of its own constraints."""
        objective = self._objective()
        if any(rule.has_equalities for rule in objective.constraints):
            objective = with_tolerances(objective, self._space, self._tolerance_or(None))
        return [0.0 if rule.tolerances is None else rule.tolerances for rule in objective.constraints]

    def _refresh(self) -> None:
        """Before a run: forget what was worked out from globals that have changed since, as they do in a notebook."""
        if self._inputs.has_changed():
            self._forget()
        self._refresh_kernels()

    def _refresh_kernels(self) -> None:
        if not is_our_model(type(self)):
            refresh(getattr(self, "kernel", None), self.constraints, self.equalities)

    @cached_property
    def _inputs(self) -> Snapshot:
        return Snapshot() if is_our_model(type(self)) else Snapshot(type(self))

    def _forget(self) -> None:
        for name in _CACHED:
            vars(self).pop(name, None)

    @cached_property
    def _senses(self) -> Senses | None:
        """None for one objective. A model may have other `senses`, such as those of its constraints."""
        if are_several(self.sense):
            return make_senses(self.sense)
        senses: Any = getattr(self, "senses", None)
        if not are_several(senses):
            return None
        words = senses.values() if isinstance(senses, Mapping) else senses
        return make_senses(senses) if any(str(word).lower().startswith(("min", "max")) for word in words) else None

    @property
    def _sense(self) -> str | Senses:
        """Its one sense, or its several."""
        return self._senses or self.sense  # type: ignore[no-any-return]

    @property
    def _objective_names(self) -> tuple[str, ...]:
        """Empty for one objective."""
        return tuple(self._senses or ())

    @property
    def _objectives(self) -> int:
        return 1 if self._senses is None else len(self._senses)

    @property
    def _has_exact_optimum(self) -> bool:
        """Whether no run should be able to beat `optimum`."""
        return getattr(self, "best_known", None) is None

    @cached_property
    def _optimum(self) -> float | None:
        return exact_value(self)

    @property
    def _data(self) -> State:
        """The State for this thread. Any but the main one gets a new copy, so that no two share a work array."""
        return self._shared_data if in_main_thread() else own_copy(self._shared_data)  # type: ignore[no-any-return]

    @cached_property
    def _shared_data(self) -> State:
        data = self.kernel_data()
        self._inputs  # noqa: B018, which notes the globals that the data were made from
        return data

    @cached_property
    def _layout(self) -> Space:
        """Names and kinds of the variables."""
        variables = self._variables_without_ranges()
        return self._space if variables is None else make_space(variables)

    def _variables_without_ranges(self) -> list[Any] | None:
        """A model whose ranges can fail to exist gives these, so that a decision can be evaluated all the same."""
        return None

    @cached_property
    def _space(self) -> Space:
        for member in ("variables", "kernel"):
            if not hasattr(type(self), member) and member not in vars(self):
                raise InputError(f"{type(self).__name__} needs `{member}`; see help(lcaopt.Problem)")
        if self.constraints is None and callable(getattr(self, "constraint", None)):
            raise InputError(f"{type(self).__name__}.constraint would be ignored; call it `constraints`")
        if not all(kernel is None or callable(kernel) for kernel in (self.constraints, self.equalities)):
            raise InputError(
                f"the constraints and equalities of {type(self).__name__} must be functions of (x, p); give a "
                "LinearConstraint as its `linear_constraints`"
            )
        for kernel in (self.kernel, self.constraints, self.equalities):
            if inspect.ismethod(kernel) and (
                is_compiled(kernel.__func__) or len(inspect.signature(kernel).parameters) < 2
            ):
                raise InputError(f"{kernel.__qualname__} must be a @staticmethod of (x, p), where p has the parameters")
        return make_space(self.variables)


_CACHED = [name for name, member in vars(Problem).items() if isinstance(member, cached_property)]


def _as_data(value: Any, annotation: list[str]) -> Any:
    """The same Numba type however a parameter was written, so that a new scenario compiles nothing."""
    if isinstance(value, list | tuple):
        try:
            array = np.array(value)
        except ValueError:  # ragged
            return value
        if array.dtype.kind not in "biuf":
            return value
        return array.astype(float) if "float" in annotation else array
    return float(value) if isinstance(value, Real) and "float" in annotation else value
