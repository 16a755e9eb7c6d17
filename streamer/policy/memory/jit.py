"""How the kernels are compiled and cached.

Kernels allocate nothing and check no index: the caller owns the memory and passes valid indexes.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# Counting references to views of one array would cost more than the work itself.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    return cast(Function, numba.njit(**_INNER_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A kernel on the path of every job."""
    return cast(Function, numba.njit(forceinline=True, **_INNER_OPTIONS)(function))


def pasted(function: Function) -> Function:
    """A kernel that is merged into its callers before typing, so that it may return a tuple with a record."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def compile_entry(function: Callable[..., Any], *arguments: Any) -> Callable[..., Any]:
    """Machine code that Python can call without numba's dispatch on types, from the cache if it is there."""
    # numba watches only the cached function's own file. The name puts the other files in the key.
    function.__qualname__ = f"{function.__name__}_{_source_digest()}"
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable
        dispatcher = numba.njit(**_OPTIONS)(function)
    return cast(Callable[..., Any], dispatcher.compile(arguments))


@cache
def _source_digest() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


def _table_at(_typing: Any, address: Any, shape: Any, record: Any) -> Any:
    """The array of `record`s at an address. numba's `carray` does this, but needs reference counts."""
    table = numba.types.Array(record.dtype, len(shape), "C")

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        array = context.make_array(table)(context, builder)
        lengths = [builder.extract_value(arguments[1], axis) for axis in range(table.ndim)]
        strides = [context.get_constant(numba.intp, record.dtype.size)]
        for length in lengths[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        data = builder.inttoptr(arguments[0], array.data.type)
        context.populate_array(
            array, data=data, shape=lengths, strides=strides, itemsize=strides[-1], meminfo=None
        )
        return array._getvalue()

    return table(address, shape, record), generate


table_at: Any = intrinsic(_table_at)
