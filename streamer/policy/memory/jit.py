"""How the kernels are compiled and cached.

Kernels allocate nothing and check no index: the caller owns the memory and passes valid indexes.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Counting references to views of one array would cost more than the work itself.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_RECORDS = ("records.py", "tables.py", "handle.py")


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    return cast(Function, numba.njit(**_INNER_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A kernel on the path of every job."""
    return cast(Function, numba.njit(forceinline=True, **_INNER_OPTIONS)(function))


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
    """Of the files that kernels are made from: those that use this one, and the tables."""
    sources = [(path, path.read_bytes()) for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    used = [text for path, text in sources if b"memory.jit" in text or path.name.endswith(_RECORDS)]
    return hashlib.sha256(b"".join(used)).hexdigest()[:12]
