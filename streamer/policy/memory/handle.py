"""How a kernel reaches the tables: its `state` is one machine word, the address of a directory.

The directory has a line for each table: where it starts, and its length along each axis. Passing the tables
themselves would cost each call some two hundred words.
"""

# mypy: ignore-errors
# numba's interface for extensions has no types.

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, unbox
from numba.np.numpy_support import from_dtype

from streamer.policy.memory.tables import TABLES, Counts, State

_LINE = 4
_WORD = ir.IntType(64)


def directory_of(state: State) -> Counts:
    lines = [(table.ctypes.data, *table.shape, 0, 0, 0)[:_LINE] for table in state]
    return np.array(lines, np.int64)


class HandleType(types.Type):
    def __init__(self) -> None:
        super().__init__("State")


HANDLE = HandleType()


@register_model(HandleType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, handle: Any) -> None:
        super().__init__(manager, handle, _WORD)


@unbox(HandleType)
def _from_python(_handle: Any, address: Any, context: Any) -> Any:
    return NativeValue(context.pyapi.long_as_longlong(address))


def _type_of(name: str) -> Any:
    record, axes = TABLES[name]
    return types.Array(from_dtype(record), len(axes), "C") if axes else from_dtype(record)


@infer_getattr
class _Tables(AttributeTemplate):
    key = HandleType

    def generic_resolve(self, _handle: Any, name: str) -> Any:
        return _type_of(name) if name in TABLES else None


@lower_getattr_generic(HandleType)
def _table(context: Any, builder: Any, _handle: Any, address: Any, name: str) -> Any:
    record, axes = TABLES[name]
    directory = builder.inttoptr(address, _WORD.as_pointer())
    line = list(TABLES).index(name) * _LINE
    start, *lengths = words = [
        builder.load(builder.gep(directory, [_WORD(line + place)])) for place in range(1 + len(axes))
    ]
    for word in words:  # so that a loop reads each of them once
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
    if not axes:
        return builder.inttoptr(start, context.get_value_type(_type_of(name)))
    array = context.make_array(_type_of(name))(context, builder)
    strides = [_WORD(record.itemsize)]
    for length in lengths[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.inttoptr(start, array.data.type)
    context.populate_array(
        array, data=data, shape=lengths, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()
