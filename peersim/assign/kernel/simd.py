"""Sixteen numbers of one precision at once, with + - * / among themselves and with floats.

Numba vectorises only long loops, and a class is short. LLVM maps these vectors to whatever the
processor has. Each element follows IEEE 754, so the results do not depend on it.

Each intrinsic is given the types of its arguments, and returns
its signature and a function that emits its code.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numpy.typing import NDArray

from peersim.arrays import FloatArray

WIDTH = 16
# The number of doubles in a CPU cache line. Rows are aligned to it, because a load that straddles
# two lines takes twice as long.
LINE = 8
# The annotation for a vector of WIDTH numbers. These exist only in compiled code, so there is no
# Python class to name.
Vector = Any
Singles = NDArray[np.float32]

_INDEX = ir.IntType(32)
# Typed as Any: with Numba's own annotation, a type checker would ask callers of an intrinsic for
# its first argument, the typing context, which Numba supplies.
_intrinsic: Any = extending.intrinsic


class _VectorType(types.Type):
    def __init__(self, number: Any, held_as: Any) -> None:
        self.number, self.ir_type = number, ir.VectorType(held_as, WIDTH)
        super().__init__(f"vector of {number}")


@extending.register_model(_VectorType)
class _VectorModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.ir_type)


_SINGLES = _VectorType(types.float32, ir.FloatType())
_DOUBLES = _VectorType(types.float64, ir.DoubleType())


def new_rows(rows: int, length: int) -> FloatArray:
    """Zeros in rows that start on a cache line, with room to load a vector from any of `length`."""
    width = LINE * math.ceil((length + WIDTH) / LINE)
    room = np.zeros(rows * width + LINE)
    skip = -room.__array_interface__["data"][0] // room.itemsize % LINE
    return room[skip : skip + rows * width].reshape(rows, width)


@_intrinsic
def load(typing: Any, row: Any, start: Any) -> Any:
    """`row[start : start + WIDTH]`, all of which must exist."""
    kind = _SINGLES if row.dtype == types.float32 else _DOUBLES

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, kind, *values), typ=kind.ir_type, align=4)

    return kind(kind.number[::1], types.uint64), emit


@_intrinsic
def store(typing: Any, row: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[1], _address(context, builder, vector, values[0], _INDEX(0)), align=4)

    return types.none(vector.number[::1], vector), emit


@_intrinsic
def gather(typing: Any, doubles: Any, indices: Any) -> Any:
    """`doubles[indices[:WIDTH]]` in single precision, for unsigned indices."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def item(kind: Any, array: Any, index: Any) -> Any:
            struct = context.make_array(kind)(context, builder, array)
            address = cgutils.get_item_pointer(context, builder, kind, struct, [index])
            return builder.load(address)

        wide, word = _DOUBLES.ir_type(None), ir.IntType(64)
        for element in map(word, range(WIDTH)):
            index = builder.zext(item(indices, values[1], element), word)
            wide = builder.insert_element(wide, item(doubles, values[0], index), element)
        return builder.fptrunc(wide, _SINGLES.ir_type)

    return _SINGLES(doubles, indices), emit


@_intrinsic
def above(typing: Any, vector: Any, least: Any) -> Any:
    """NaN in the elements that do not exceed `least`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bound = _as_vector(context, builder, vector, values[1], least)
        kept = builder.fcmp_ordered(">", values[0], bound)
        return builder.select(kept, values[0], vector.ir_type([math.nan] * WIDTH))

    return vector(vector, least), emit


@_intrinsic
def only(typing: Any, vector: Any, first: Any, count: Any, but: Any) -> Any:
    """Number the elements from `first`. Keep numbers 0 to `count` - 1 except `but`; zero others."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = builder.add(_indices(range(WIDTH)), _repeat(builder, values[1]))
        inside = builder.icmp_unsigned("<", places, _repeat(builder, values[2]))
        other = builder.icmp_signed("!=", places, _repeat(builder, values[3]))
        return builder.select(builder.and_(inside, other), values[0], vector.ir_type(None))

    return vector(vector, *[types.int32] * 3), emit


@_intrinsic
def zeros(typing: Any) -> Any:
    """In double precision."""
    return _DOUBLES(), lambda *_: _DOUBLES.ir_type(None)


@_intrinsic
def added_up(typing: Any, vector: Any) -> Any:
    """The sum of the elements, by adding the two halves of the vector until one is left."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        while half := vector.type.count // 2:
            halves = _indices(range(half)), _indices(range(half, 2 * half))
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, x) for x in halves))
        return builder.extract_element(vector, _INDEX(0))

    return vector.number(vector), emit


@_intrinsic
def root(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(vector.ir_type, [vector.ir_type])
        name = f"llvm.sqrt.v{WIDTH}f{vector.number.bitwidth}"
        return builder.call(builder.module.declare_intrinsic(name, fnty=kind), values)

    return vector(vector), emit


def _address(context: Any, builder: Any, kind: Any, row: Any, start: Any) -> Any:
    data = context.make_array(kind.number[::1])(context, builder, row).data
    return builder.bitcast(builder.gep(data, [start]), kind.ir_type.as_pointer())


def _indices(places: range) -> Any:
    return ir.VectorType(_INDEX, len(places))(list(places))


def _repeat(builder: Any, value: Any) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, WIDTH)(None), value, _INDEX(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, WIDTH)(None))


def _as_vector(context: Any, builder: Any, vector: Any, value: Any, kind: Any) -> Any:
    if kind == vector:
        return value
    return _repeat(builder, context.cast(builder, value, kind, vector.number))


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @extending.type_callable(operation)
    def result(context: Any) -> Any:
        return lambda left, right: next((x for x in (left, right) if type(x) is _VectorType), None)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, operands = signature.return_type, zip(values, signature.args, strict=True)
        left, right = (_as_vector(context, builder, vector, *operand) for operand in operands)
        return getattr(builder, instruction)(left, right)

    for kinds in (
        (_VectorType, _VectorType),
        (_VectorType, types.Float),
        (types.Float, _VectorType),
    ):
        extending.lower_builtin(operation, *kinds)(emit)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
