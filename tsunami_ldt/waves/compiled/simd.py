"""A vector of eight doubles for Numba. LLVM maps it to whatever registers the processor has.

Written with these, a loop can carry values from one cell to the next in registers, which the
automatic vectoriser cannot do.
"""

import operator
from typing import Any

import numba
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
Vector = Any
"""Supports + - * / with vectors and numbers, inside compiled code only."""

kernel: Any = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "nsz", "arcp"})
inlined: Any = numba.njit(forceinline=True, error_model="numpy", fastmath={"contract", "nsz", "arcp"})

_LLVM_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="tsunami_ldt_vector")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_end_type: Any) -> None:
        super().__init__(manager, front_end_type, _LLVM_VECTOR)


def _broadcast(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _vector:
        return value
    number, result = context.cast(builder, value, kind, types.float64), ir.Constant(_LLVM_VECTOR, None)
    for lane in range(LANES):
        result = builder.insert_element(result, number, ir.IntType(32)(lane))
    return result


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def result_type(_: Any) -> Any:
        return lambda left, right: _vector if _vector in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = (_broadcast(context, builder, *pair) for pair in zip(values, signature.args, strict=True))
        return getattr(builder, instruction)(*operands, flags=("contract", "nsz"))

    for operands in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(operation, *operands)(lower)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    row, field = (context.cast(builder, values[i], signature.args[i], types.intp) for i in (1, 2))
    index = builder.add(builder.mul(row, builder.extract_value(array.shape, 1)), field)
    offset = builder.mul(index, context.get_constant(types.intp, LANES))
    return builder.bitcast(builder.gep(array.data, [offset]), _LLVM_VECTOR.as_pointer())


def _load(_: Any, array: Any, row: Any, field: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _vector(array, row, field), lower


def _store(_: Any, array: Any, row: Any, field: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[3], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.void(array, row, field, value), lower


def _rotate(_: Any, value: Any, places: Any) -> Any:
    if not isinstance(places, types.IntegerLiteral):
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        order = [(lane - places.literal_value) % LANES for lane in range(LANES)]
        return builder.shuffle_vector(values[0], values[0], ir.VectorType(ir.IntType(32), LANES)(order))

    return _vector(value, places), lower


def _all_positive(_: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask = builder.fcmp_ordered(">", values[0], ir.Constant(_LLVM_VECTOR, None))
        return builder.icmp_signed("==", builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(LANES)(-1))

    return types.boolean(value), lower


load: Any = intrinsic(_load)
"""load(array, row, field) is array[row, field, :] of a C-ordered array, unchecked."""
store: Any = intrinsic(_store)
rotate: Any = intrinsic(prefer_literal=True)(_rotate)
"""rotate(vector, places) moves lane i to lane i + places."""
all_positive: Any = intrinsic(_all_positive)
"""False if any lane is zero, negative or not a number."""
