"""How the kernel is compiled, and whether that is happening now."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.errors import NumbaError
from numba.extending import register_jitable

from peersim.assign.kernel.caching import cache_files, discard, kernel_cache
from peersim.assign.kernel.records import RECORDS, Packed

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for compiled code. With an `unsigned` index Numba omits its check for a negative one, so the
# loop can be vectorised. `signed` casts back; around a literal argument, it also keeps Numba from
# compiling the called function anew for each value.
unsigned = cast(Callable[[Any], int], np.uint64)
signed = cast(Callable[[Any], int], np.int64)

# Division by zero gives NaN or infinity, as in NumPy, and raises nothing.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
_ENTRIES: list[Callable[..., Any]] = []
# How often a cached function is tried before its uncached copy is used. The first call may fail to
# read the disk cache and the second to write it; the third finds the compiled code in memory.
_CACHE_ATTEMPTS = 3


def entry(function: Function) -> Function:
    """A function that Python calls. It releases the GIL and is cached on disk.

    It must raise nothing itself, since any error is taken for a failure of the cache.
    """
    with kernel_cache():
        cached = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    uncached = numba.njit(nogil=True, **_OPTIONS)(function)
    _ENTRIES.append(function)

    @wraps(function)
    def call(*given: Any) -> Any:
        arguments = [Packed(each) if type(each) in RECORDS else each for each in given]
        for _ in range(_CACHE_ATTEMPTS):
            try:
                return cached(*arguments)
            except NumbaError:
                raise
            except Exception:  # Unpickling a damaged file can raise nearly anything.
                discard(function)
        return uncached(*arguments)

    return cast(Function, call)


def inner(function: Function) -> Function:
    """A function that only compiled code calls."""
    return register_jitable(forceinline=False, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """An inner function that runs for every candidate, where a call would cost too much."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def is_cached() -> bool:
    """Whether the cache has files for every entry function that has been imported."""
    return all(map(cache_files, _ENTRIES))


class _Compilations(event.Listener):
    """Counts the functions that Numba is compiling. Loading one from the cache does not count."""

    under_way = 0

    def on_start(self, event: Any) -> None:
        self.under_way += 1

    def on_end(self, event: Any) -> None:
        self.under_way -= 1


_COMPILATIONS = _Compilations()
event.register("numba:compile", _COMPILATIONS)


def is_compiling() -> bool:
    """Whether any thread of this process is waiting for the compiler."""
    return _COMPILATIONS.under_way > 0
