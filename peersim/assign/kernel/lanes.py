"""Sixteen single-precision numbers at once, with + - * / among themselves and with floats.

Numba vectorises only long loops, and a class is short. LLVM maps these vectors to whatever the
processor has. Each lane follows IEEE 754, so the results do not depend on it.

The public functions are intrinsics: each is given the types of its arguments, and returns
its signature and a function that emits its code.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from peersim.assign.kernel.compiling import numba

WIDTH = 16
# Lanes exist only in compiled code.
Lanes = Any
Singles = NDArray[np.float32]

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_types, _extending = numba.types, numba.extending


class _LanesType(_types.Type):  # type: ignore[name-defined]
    pass


@_extending.register_model(_LanesType)
class _LanesModel(_extending.models.PrimitiveModel):  # type: ignore[name-defined]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES, _ROW = _LanesType("lanes"), _types.float32[::1]


@_extending.intrinsic
def load(typing: Any, row: Any) -> Any:
    """The first `WIDTH` numbers of a row."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, values[0]), typ=_VECTOR, align=4)

    return _LANES(_ROW), emit


@_extending.intrinsic
def store(typing: Any, row: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[1], _address(context, builder, values[0]), align=4)

    return _types.none(_ROW, _LANES), emit


@_extending.intrinsic
def gather(typing: Any, doubles: Any, indices: Any) -> Any:
    """`doubles[indices[:WIDTH]]`, for unsigned indices."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def item(kind: Any, array: Any, index: Any) -> Any:
            struct = context.make_array(kind)(context, builder, array)
            address = numba.core.cgutils.get_item_pointer(context, builder, kind, struct, [index])
            return builder.load(address)

        wide, word = ir.VectorType(ir.DoubleType(), WIDTH)(None), ir.IntType(64)
        for lane in map(word, range(WIDTH)):
            index = builder.zext(item(indices, values[1], lane), word)
            wide = builder.insert_element(wide, item(doubles, values[0], index), lane)
        return builder.fptrunc(wide, _VECTOR)

    return _LANES(doubles, indices), emit


@_extending.intrinsic
def above(typing: Any, lanes: Any, least: Any) -> Any:
    """NaN in the lanes that do not exceed `least`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kept = builder.fcmp_ordered(">", values[0], _as_lanes(context, builder, values[1], least))
        return builder.select(kept, values[0], _VECTOR([math.nan] * WIDTH))

    return _LANES(_LANES, least), emit


@_extending.intrinsic
def root(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{WIDTH}f32"
        return builder.call(builder.module.declare_intrinsic(name, fnty=kind), values)

    return _LANES(_LANES), emit


def _address(context: Any, builder: Any, row: Any) -> Any:
    data = context.make_array(_ROW)(context, builder, row).data
    return builder.bitcast(data, _VECTOR.as_pointer())


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    single, index = context.cast(builder, value, kind, _types.float32), ir.IntType(32)
    first = builder.insert_element(_VECTOR(None), single, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, WIDTH)(None))


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @_extending.type_callable(operation)
    def result(context: Any) -> Any:
        return lambda left, right: _LANES if _LANES in (left, right) else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = zip(values, signature.args, strict=True)
        return getattr(builder, instruction)(*(_as_lanes(context, builder, *x) for x in operands))

    for kinds in ((_LANES, _LANES), (_LANES, _types.Float), (_types.Float, _LANES)):
        _extending.lower_builtin(operation, *kinds)(emit)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
