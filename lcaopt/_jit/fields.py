"""How compiled code reads and assigns the fields of a State."""

from typing import Any

from numba.core import cgutils, rewrites, types
from numba.core.errors import TypingError
from numba.core.ir import SetAttr
from numba.core.ir_utils import get_definition, guard
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
)

from lcaopt._jit.state import NUMBERS, WORD, AddressType, StateType, codes_of
from lcaopt._support.checks import unknown

_SCALARS = (types.Number, types.Boolean, types.NoneType, types.Omitted)


@infer_getattr
class _Fields(AttributeTemplate):
    key = StateType

    def generic_resolve(self, state_type: StateType, name: str) -> Any:
        if name in state_type.fields:
            return state_type.fields[name]
        if name in state_type.unseen:
            raise TypingError(
                f"state.{name} is text, a list, None or something else that compiled code cannot see; in init, turn "
                "text into a number or a bool, as in greedy=self.mode == 'greedy', and the others into arrays"
            )
        known = unknown("field", name, state_type.fields)
        raise TypingError(f"state.{name} must be given a value in init: {known}")


def _pointer(builder: Any, address: Any, offset: int, pointee: Any) -> Any:
    word = builder.gep(builder.inttoptr(address, WORD.as_pointer()), [WORD(offset)])
    return builder.bitcast(word, pointee.as_pointer())


def _load(context: Any, builder: Any, address: Any, offset: int, field: Any) -> Any:
    if isinstance(field, types.BaseTuple):
        items = []
        for item in field:
            items.append(_load(context, builder, address, offset, item))
            offset += len(codes_of(item))
        return context.make_tuple(builder, field, items)
    if not isinstance(field, types.Array):
        return context.unpack_value(builder, field, _pointer(builder, address, offset, context.get_data_type(field)))
    array = context.make_array(field)(context, builder)
    pointees = [array.data.type] + [WORD] * (2 * field.ndim)
    data, *sizes = [builder.load(_pointer(builder, address, offset + i, kind)) for i, kind in enumerate(pointees)]
    for word in (data, *sizes):  # a kernel cannot replace an array, so loops need not read these again
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
    context.populate_array(
        array,
        data=data,
        shape=cgutils.pack_array(builder, sizes[: field.ndim], WORD),
        strides=cgutils.pack_array(builder, sizes[field.ndim :], WORD),
        itemsize=WORD(context.get_abi_sizeof(context.get_data_type(field.dtype))),
        meminfo=builder.load(_pointer(builder, address, 0, array.meminfo.type)) if _lets_arrays_out(context) else None,
    )
    return array._getvalue()


def _lets_arrays_out(context: Any) -> bool:
    """Whether the function being compiled could return an array, store it in an argument or hand it to Python."""
    if not context.enable_nrt:
        return False
    function = context.fndesc
    if not _consists_of(function.restype, _SCALARS):
        return True
    if not all(_consists_of(argument, (*_SCALARS, types.Array, AddressType)) for argument in function.argtypes):
        return True
    return has_python_block(function.typemap)


def _consists_of(numba_type: Any, kinds: tuple[type, ...]) -> bool:
    if isinstance(numba_type, types.BaseTuple):
        return all(_consists_of(item, kinds) for item in numba_type)
    return isinstance(numba_type, kinds)


def has_python_block(typemap: Any) -> bool:
    """Whether a function with these variables has a `with numba.objmode` block."""
    return any(isinstance(variable, types.ObjModeDispatcher) for variable in (typemap or {}).values())


@lower_getattr_generic(StateType)
def _get(context: Any, builder: Any, state_type: StateType, address: Any, name: str) -> Any:
    field = state_type.fields[name]
    value = _load(context, builder, address, state_type.offsets[name], field)
    if _lets_arrays_out(context):
        context.nrt.incref(builder, field, value)
    return value


@lower_setattr_generic(StateType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    state_type, _ = signature.args
    address, value = arguments
    field = state_type.fields[name]
    if field not in NUMBERS.values():  # as after `state.array += ...`, which has changed the array in place
        return
    pointer = _pointer(builder, address, state_type.offsets[name], context.get_data_type(field))
    context.pack_value(builder, field, value, pointer)


@rewrites.register_rewrite("after-inference")
class _CheckAssignments(rewrites.Rewrite):
    """Refuses the assignments to a State that would not do what they do in Python."""

    def match(self, function: Any, block: Any, typemap: Any, call_types: Any) -> bool:
        for store in block.find_insts(SetAttr):
            target = typemap[store.target.name]
            if not isinstance(target, StateType):
                continue
            name = store.attr
            field = target.fields[name]
            if field in (types.int64, types.boolean) and isinstance(typemap[store.value.name], types.Float):
                advice = f"start it as a float, as in {name}=1.0 or {name}=float(...)"
                raise TypingError(f"state.{name} is a whole number and cannot take a float; {advice}", store.loc)
            is_changed_in_place = isinstance(field, types.Array) and _is_in_place(function, store)
            if field not in NUMBERS.values() and not is_changed_in_place:
                advice = f"write into it, as in state.{name}[:] = ..., and give it its full size in init"
                raise TypingError(f"state.{name} cannot be replaced in a compiled kernel; {advice}", store.loc)
        return False


def _is_in_place(function: Any, store: Any) -> bool:
    """Whether an assignment is the last step of `state.array += ...` or its like."""
    operation = guard(get_definition, function, store.value)
    if getattr(operation, "op", None) != "inplace_binop":
        return False
    read = guard(get_definition, function, operation.lhs)
    return getattr(read, "op", None) == "getattr" and (read.value.name, read.attr) == (store.target.name, store.attr)
