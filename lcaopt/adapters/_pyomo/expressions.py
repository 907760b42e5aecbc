"""Writing Pyomo's expressions onto a tape."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

from pyomo.core import expr
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.environ import value

from lcaopt._jit.state import State
from lcaopt._support.checks import InputError
from lcaopt.adapters._pyomo import tape
from lcaopt.adapters._pyomo.reading import Reading
from lcaopt.adapters._pyomo.tape import Place, Tape

_CHAINS = {  # each is applied from left to right, to any number of arguments
    expr.SumExpression: tape.ADD,
    expr.ProductExpression: tape.MULTIPLY,
    expr.DivisionExpression: tape.DIVIDE,
    expr.PowExpression: tape.POWER,
    MinExpression: tape.MIN,
    MaxExpression: tape.MAX,
    expr.EqualityExpression: tape.EQUAL,
}


def tape_of(reading: Reading, expressions: Sequence[tuple[str, Any]]) -> State:
    """Each expression comes with the name of its objective or constraint."""
    writer = _Writer(reading)
    outputs = []
    for name, expression in expressions:
        try:
            outputs.append(writer.walk_expression(expression))
        except (ValueError, ArithmeticError) as error:
            raise InputError(f"{name} cannot be taken: {error}") from error
    return writer.tape.state(outputs)


class _Writer(expr.StreamBasedExpressionVisitor):  # type: ignore[misc]
    """The result for each node of an expression is its place on the tape. Pyomo fixes the names of the methods."""

    def __init__(self, reading: Reading) -> None:
        super().__init__()
        self.reading = reading
        self.tape = Tape(len(reading.variables))
        self._named: dict[int, Place] = {}  # the places of the model's named expressions, which are written once

    def initializeWalker(self, node: Any) -> tuple[bool, Any]:
        return self.beforeChild(None, node, 0)

    def beforeChild(self, parent: Any, node: Any, index: int) -> tuple[bool, Any]:
        """Whether to go down into the node, or else its place."""
        if not (hasattr(node, "is_potentially_variable") and node.is_potentially_variable()):
            constant = value(node)
            if isinstance(parent, expr.ExternalFunctionExpression):
                return False, (constant,)
            if not isinstance(constant, complex):
                return False, self.tape.constant(float(constant))
            raise ValueError(f"{node} is not a real number")
        if id(node) in self._named:
            return False, self._named[id(node)]
        if not node.is_variable_type():
            return True, None
        if id(node) in self.reading.definitions:
            other = _Writer(self.reading)
            other.tape = self.tape
            return False, other.walk_expression(self.reading.definitions[id(node)][1])
        return False, self.reading.columns[id(node)]

    def exitNode(self, node: Any, arguments: list[Any]) -> Place:
        step = self.tape.step
        if node.is_named_expression_type():
            return self._named.setdefault(id(node), arguments[0])
        for kind, operation in _CHAINS.items():
            if isinstance(node, kind):
                return reduce(partial(step, operation), arguments) if arguments else self.tape.constant(0.0)
        if isinstance(node, expr.NegationExpression):
            return step(tape.MULTIPLY, self.tape.constant(-1.0), arguments[0])
        if isinstance(node, expr.UnaryFunctionExpression) and node.getname() in tape.FUNCTIONS:
            return step(tape.FUNCTIONS[node.getname()], arguments[0])
        if isinstance(node, expr.InequalityExpression):
            return self._compare(node.strict, *arguments)
        if isinstance(node, expr.RangedExpression):
            sides = self._compare(node.strict[0], *arguments[:2]), self._compare(node.strict[1], *arguments[1:])
            return step(tape.MULTIPLY, *sides)
        if isinstance(node, expr.Expr_ifExpression):
            condition, if_so, if_not = arguments
            return step(tape.ADD, step(tape.IF, condition, if_so), step(tape.UNLESS, condition, if_not))
        if isinstance(node, expr.ExternalFunctionExpression):
            return self.tape.call(node._fcn.evaluate, arguments)
        raise ValueError(f"it has an expression of the kind {type(node).__name__}")

    def _compare(self, is_strict: bool, first: Place, second: Place) -> Place:
        return self.tape.step(tape.LESS if is_strict else tape.AT_MOST, first, second)
