"""Expressions as a list of elementary steps, which one compiled function evaluates. So a new model compiles nothing.

Each step reads two places of an array of results, and writes a third. The array begins with the point, and holds the
constants too. Whatever Pyomo would refuse to evaluate, such as a division by zero, is NaN.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._support.values import Floats

ADD, MULTIPLY, DIVIDE, POWER, MIN, MAX, LESS, AT_MOST, EQUAL, IF, UNLESS, CALL = range(12)
_NAMES = "abs sqrt exp log log10 sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh ceil floor"
FUNCTIONS = {name: code for code, name in enumerate(_NAMES.split(), CALL + 1)}
ABS, SQRT, EXP, LOG, LOG10, SIN, COS, TAN, SINH, COSH, TANH, ASIN, ACOS, ATAN, ASINH, ACOSH, ATANH, CEIL, FLOOR = (
    FUNCTIONS.values()
)

Place = int
"""Where a result stands among all of them."""


class Tape:
    def __init__(self, dimension: int) -> None:
        self._count = dimension
        self._constants: dict[float, Place] = {}
        self._steps: list[tuple[int, Place, Place, Place]] = []
        self._calls: list[tuple[int, Callable[[Sequence[Any]], float], list[Any]]] = []

    def constant(self, value: float) -> Place:
        if value not in self._constants:
            self._constants[value] = self._new_place()
        return self._constants[value]

    def step(self, operation: int, first: Place, second: Place = 0) -> Place:
        place = self._new_place()
        self._steps.append((operation, first, second, place))
        return place

    def call(self, function: Callable[[Sequence[Any]], float], arguments: list[Any]) -> Place:
        """A step for a Python function of a list. Each argument is a place, or a tuple that holds a fixed value."""
        self._calls.append((len(self._steps), function, arguments))
        return self.step(CALL, 0)

    def _new_place(self) -> Place:
        self._count += 1
        return self._count - 1

    def state(self, outputs: Sequence[Place]) -> State:
        results = np.zeros(self._count)
        results[list(self._constants.values())] = list(self._constants)
        steps = np.array(self._steps, np.uint32).reshape(-1, 4)
        calls = {"calls": self._calls} if self._calls else {}
        return State(steps=steps, results=results, outputs=np.array(outputs, np.int64), **calls)


@compiled
def evaluate(x: Floats, tape: State) -> Floats:
    """The outputs of a tape that has no calls."""
    results = tape.results.copy()
    for d in range(x.size):
        results[d] = x[d]
    _take_steps(tape.steps, 0, len(tape.steps), results)
    outputs = np.empty(tape.outputs.size)
    for k in range(outputs.size):
        outputs[k] = results[tape.outputs[k]]
    return outputs


def evaluate_with_calls(x: Floats, tape: State) -> Floats:
    """The steps between two calls are still compiled. A function is not called on a value that is undefined."""
    results = tape.results.copy()
    results[: x.size] = x
    done = 0
    for index, function, arguments in getattr(tape, "calls", ()):
        _take_steps(tape.steps, done, index, results)
        values = [each[0] if isinstance(each, tuple) else float(results[each]) for each in arguments]
        is_defined = not any(isinstance(value, float) and math.isnan(value) for value in values)
        results[tape.steps[index, 3]] = function(values) if is_defined else math.nan
        done = index + 1
    _take_steps(tape.steps, done, len(tape.steps), results)
    return results[tape.outputs]  # type: ignore[no-any-return]


@compiled
def _take_steps(steps: Any, start: int, stop: int, results: Floats) -> None:
    for k in range(np.uint64(start), np.uint64(stop)):
        operation = steps[k, 0]
        first = results[steps[k, 1]]
        second = results[steps[k, 2]]
        if operation == ADD:
            result = first + second
        elif operation == MULTIPLY:
            result = first * second
        elif operation < CALL:
            result = _of_two(operation, first, second)
        else:
            result = _of_one(operation, first)
        results[steps[k, 3]] = result if math.isfinite(result) else math.nan


@inlined
def _of_two(operation: int, first: float, second: float) -> float:
    """`IF` and `UNLESS` give their second argument or zero, so that the branch that is not taken may be undefined."""
    if operation in (IF, UNLESS) and not math.isnan(first):
        return second if (first != 0) == (operation == IF) else 0.0
    if math.isnan(first) or math.isnan(second):
        return math.nan
    if operation == DIVIDE:
        return first / second
    if operation == POWER:
        return first * first if second == 2 else np.power(first, second)  # type: ignore[no-any-return]
    if operation == MIN:
        return min(first, second)
    if operation == MAX:
        return max(first, second)
    if operation == LESS:
        return 1.0 if first < second else 0.0
    if operation == AT_MOST:
        return 1.0 if first <= second else 0.0
    return 1.0 if first == second else 0.0


@inlined
def _of_one(operation: int, value: float) -> Any:
    if operation == ABS:
        return abs(value)
    if operation == SQRT:
        return np.sqrt(value)
    if operation == EXP:
        return np.exp(value)
    if operation == LOG:
        return np.log(value)
    if operation == LOG10:
        return np.log10(value)
    if operation == SIN:
        return np.sin(value)
    if operation == COS:
        return np.cos(value)
    if operation == TAN:
        return np.tan(value)
    if operation == SINH:
        return np.sinh(value)
    if operation == COSH:
        return np.cosh(value)
    if operation == TANH:
        return np.tanh(value)
    if operation == ASIN:
        return np.arcsin(value)
    if operation == ACOS:
        return np.arccos(value)
    if operation == ATAN:
        return np.arctan(value)
    if operation == ASINH:
        return np.arcsinh(value)
    if operation == ACOSH:
        return np.arccosh(value)
    if operation == ATANH:
        return np.arctanh(value)
    if operation == CEIL:
        return np.ceil(value)
    return np.floor(value)
