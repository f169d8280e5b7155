"""Named tuples that compiled functions hand to each other as one address.

Numba would pass every field of every array in them, which is hundreds of numbers for each call.
Compiled code can read the fields of such a record by name, and do nothing else with it.
"""

from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

Record = TypeVar("Record", bound=type)

_ADDRESS = ir.IntType(8).as_pointer()


def by_reference(record: Record) -> Record:
    """Marks a named tuple as such a record."""

    @extending.typeof_impl.register(record)
    def kind_of(fields: tuple[Any, ...], context: Any) -> _Reference:
        return _Reference(types.NamedTuple([*map(numba.typeof, fields)], record))

    return record


class _Reference(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"reference to {record}")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """For the names of compiled functions, which Numba also numbers."""
        return self.record.instance_class.__name__, ()


@extending.register_model(_Reference)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, _ADDRESS)


@extending.unbox(_Reference)
def _from_python(kind: _Reference, value: Any, context: Any) -> Any:
    """The fields are copied to the stack of the wrapper through which Python calls."""
    fields, builder = context.unbox(kind.record, value), context.builder
    address = builder.bitcast(cgutils.alloca_once_value(builder, fields.value), _ADDRESS)
    return extending.NativeValue(address, fields.is_error, fields.cleanup)


@extending.infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:  # type: ignore[override]
        return dict(zip(kind.record.fields, kind.record, strict=True)).get(name)


@extending.lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, kind: _Reference, address: Any, name: str) -> Any:
    fields = builder.bitcast(address, context.get_value_type(kind.record).as_pointer())
    field = builder.load(cgutils.gep_inbounds(builder, fields, 0, kind.record.fields.index(name)))
    # Otherwise a write to any array might have changed the record, and no loop is vectorised.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return field
