"""Named tuples that compiled functions pass to each other as one address.

Numba passes a named tuple by value and counts the references to each array in it, which takes
longer than scoring a swap. So Python packs the tuple into a table of 64-bit words, and compiled
code reads the fields from that table by name.

An array that is read in this way is a view that owns nothing (`numba.carray`). `Packed` keeps the
real array alive during the call, so a compiled function must never return such a view.
"""

from functools import cache
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types

Record = TypeVar("Record", bound=type)

RECORDS: set[type] = set()
_FIELD_NAMES: set[str] = set()
_WORD = ir.IntType(64)
# Typed as Any: with Numba's own annotation, a type checker would ask callers of an intrinsic for
# its first argument, the typing context, which Numba supplies.
_intrinsic: Any = extending.intrinsic
# Typed as Any, because Numba's annotation omits options that it accepts, such as `jit_options`.
_overload_attribute: Any = extending.overload_attribute


def by_reference(record: Record) -> Record:
    """Mark a named tuple of arrays, numbers and other such tuples to be passed as an address."""
    RECORDS.add(record)
    for name in record.__annotations__.keys() - _FIELD_NAMES:
        _FIELD_NAMES.add(name)
        _define_field(name)
    return record


class Packed:
    """A record's table: a word for a number or a record, and an array's address and shape."""

    def __init__(self, record: Any) -> None:
        self._kept_alive: list[Any] = []
        words: list[int] = []
        fields = []
        for name, value in zip(record._fields, record, strict=True):
            kind, own_words = self._encode(value)
            fields.append((name, kind, len(words)))
            words += own_words
        self._table = np.array(words, dtype=np.int64)
        self.address = self._table.ctypes.data
        self.kind = _record_type(type(record).__name__, tuple(fields))

    def _encode(self, value: Any) -> tuple[Any, list[int]]:
        if isinstance(value, np.ndarray):
            # This copies an array that is not contiguous. No write to it is lost, because the
            # arrays that the kernel writes to are always contiguous.
            array = np.ascontiguousarray(value)
            self._kept_alive.append(array)
            return _array_type(array.dtype, array.ndim), [array.ctypes.data, *array.shape]
        if type(value) in RECORDS:
            packed = Packed(value)
            self._kept_alive.append(packed)
            return packed.kind, [packed.address]
        if isinstance(value, bool | np.bool_):
            return types.boolean, [int(value)]
        if isinstance(value, int | np.integer):
            return types.int64, [int(value)]
        return types.float64, [int(np.float64(value).view(np.int64))]


class _RecordType(types.Type):
    def __init__(self, name: str, fields: tuple[tuple[str, Any, int], ...]) -> None:
        self.fields = {field: (kind, word) for field, kind, word in fields}
        super().__init__(f"{name}({', '.join(str(kind) for _, kind, _ in fields)})")


_record_type = cache(_RecordType)


@cache
def _array_type(dtype: np.dtype, dimensions: int) -> Any:
    return types.Array(numba.from_dtype(dtype), dimensions, "C")


@extending.typeof_impl.register(Packed)
def _type_of(packed: Packed, context: Any) -> Any:
    return packed.kind


@extending.register_model(_RecordType)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _RecordType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@extending.unbox(_RecordType)
def _from_python(kind: _RecordType, packed: Any, context: Any) -> Any:
    attribute = context.pyapi.object_getattr_string(packed, "address")
    address = context.unbox(types.int64, attribute)
    context.pyapi.decref(attribute)
    table = context.builder.inttoptr(address.value, _WORD.as_pointer())
    return extending.NativeValue(table, is_error=address.is_error)


@_intrinsic
def _read(typing: Any, record: Any, word: Any, kind: Any) -> Any:
    """The value of type `kind` that starts at a word of the record's table."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        held_as = context.get_value_type(kind.instance_type)
        address = builder.bitcast(builder.gep(values[0], [values[1]]), held_as.as_pointer())
        value = builder.load(address)
        # Compiled code never writes to the table, so the load is marked as invariant. Without the
        # mark, LLVM would not vectorise loops that read a field.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    return kind.instance_type(record, types.int64, kind), emit


def _define_field(name: str) -> None:
    @_overload_attribute(_RecordType, name, jit_options={"forceinline": True})
    def field(record):  # type: ignore[no-untyped-def]  # Numba needs the lambdas' signature.
        if name not in record.fields:
            return None
        kind, word = record.fields[name]
        if kind == types.boolean:
            return lambda record: _read(record, word, types.int64) != 0
        if not isinstance(kind, types.Array):
            return lambda record: _read(record, word, kind)
        data, shape = types.CPointer(kind.dtype), types.UniTuple(types.int64, kind.ndim)
        return lambda record: numba.carray(
            _read(record, word, data), _read(record, word + 1, shape)
        )
