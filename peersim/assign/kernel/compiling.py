"""How the kernel is compiled.

No compiled function allocates. That lets Numba's reference counting be switched off, which would
otherwise cost more than scoring a swap does.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from peersim.assign.kernel.caching import KernelCache
from peersim.assign.kernel.linking import KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# An unsigned index spares a look-up the test for a negative one, and lets its loop be vectorised.
# `signed` goes back, and keeps Numba from compiling a function anew for each literal argument.
unsigned = cast(Callable[[Any], int], np.uint64)
signed = cast(Callable[[Any], int], np.int64)


def entry(function: Function) -> Function:
    """A function that Python calls. It releases the GIL and is cached on disk."""
    compiled: Any = _compile(function, nogil=True)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """A function that only compiled code calls."""
    return _compile(function, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """An inner function that runs for every candidate, where a call would cost too much."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": False}
    return cast(Function, numba.njit(pipeline_class=KernelCompiler, **options)(function))
