"""A step of the compiler, for our kernels alone, that lets them call plain functions by compiling those too."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions

from lcaopt._jit.digest import is_plain_class


@register_pass(mutates_CFG=False, analysis_only=False)
class ReplaceCallees(FunctionPass):
    """Puts `state.replace_callee(value)` in place of each global or enclosed value, also as a member of a module.

    The members of a plain class are looked up here too, since Numba knows nothing of such a class.
    """

    _name = "lcaopt_replace_callees"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        replace: Callable[[Any], Any] = state.replace_callee
        function = state.func_ir
        assignments = [step for block in function.blocks.values() for step in block.find_insts(ir.Assign)]
        owners: dict[str, Any] = {}  # modules and plain classes, by the temporary variable that holds each
        for step in assignments:
            source = step.value
            if isinstance(source, ir.Global | ir.FreeVar):
                name = source.name
                value = source.value
            elif isinstance(source, ir.Expr) and source.op == "getattr" and source.value.name in owners:
                name = source.attr
                value = getattr(owners[source.value.name], name, None)
            else:
                continue
            if step.target.is_temp and (isinstance(value, ModuleType) or is_plain_class(value)):
                owners[step.target.name] = value
            replacement = replace(value)
            is_class_member = isinstance(source, ir.Expr) and is_plain_class(owners[source.value.name])
            if is_plain_class(value) and _is_only_looked_into(step.target.name, assignments):
                step.value = ir.Const(None, step.loc)
            elif replacement is not value or (is_class_member and value is not None):
                step.value = ir.Global(name, replacement, step.loc)
        function._definitions = build_definitions(function.blocks)
        return True


def _is_only_looked_into(variable: str, assignments: list[Any]) -> bool:
    expressions = [step.value for step in assignments if isinstance(step.value, ir.Expr)]
    uses = {each.op for each in expressions if any(used.name == variable for used in each.list_vars())}
    return uses == {"getattr"}
