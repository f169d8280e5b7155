"""How the kernel is compiled.

No compiled function allocates. That lets Numba's reference counting be switched off, which would
otherwise cost more than scoring a swap does.
"""

import sys
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, TypeVar, cast

import numpy as np

from peersim.assign.kernel.caching import Locator

Function = TypeVar("Function", bound=Callable[..., Any])

# An unsigned index spares a look-up the test for a negative one, and lets its loop be vectorised.
# `signed` goes back, and keeps Numba from compiling a function anew for each literal argument.
unsigned = cast(Callable[[Any], int], np.uint64)
signed = cast(Callable[[Any], int], np.int64)


def _import_numba() -> Any:
    """Numba fails to import if it mistakes a mere folder named `coverage` for that package."""
    spec = None if "coverage" in sys.modules else find_spec("coverage")
    hidden = spec is not None and spec.origin is None
    if hidden:
        sys.modules["coverage"] = None  # type: ignore[assignment]
    try:
        import numba.extending
    finally:
        if hidden:
            del sys.modules["coverage"]
    return numba


numba = _import_numba()


def entry(function: Function) -> Function:
    """A function that Python calls. It releases the GIL and is cached on disk."""
    # The setting is read as the function is decorated, and is not meant for other libraries.
    others = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{Locator.__module__}.{Locator.__name__}"
    try:
        return _compile(function, cache=True, nogil=True)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = others


def inner(function: Function) -> Function:
    """A function that only compiled code calls."""
    return _compile(function, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """An inner function that runs for every candidate, where a call would cost too much."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def expanded(function: Function) -> Function:
    """A function that is pasted into its callers, so that its callees are compiled once less."""
    return _compile(function, inline="always")


def _compile(function: Function, **options: Any) -> Function:
    common = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": False}
    return cast(Function, numba.njit(**(common | options))(function))
