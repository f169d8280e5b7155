"""How the kernel is compiled.

No compiled function allocates. That lets Numba's reference counting be switched off, which would
otherwise cost more than scoring a swap does.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_VERSION = hashlib.sha256(_SOURCES).hexdigest()[:12]


def entry(function: Function) -> Function:
    """A function that Python calls. It releases the GIL and is cached on disk."""
    # Numba watches only the function's own file, but names its cache after the function.
    function.__qualname__ += f"_{_VERSION}"
    return _compile(function, cache=True, nogil=True)


def inner(function: Function) -> Function:
    """A function that only compiled code calls."""
    return _compile(function, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """An inner function that runs for every candidate, where a call would cost too much."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def vectorised(function: Function) -> Function:
    """An inlined function whose sums may be reordered. NaN and infinity keep their meaning."""
    fastmath = {"reassoc", "contract", "nsz"}
    return _compile(function, no_cpython_wrapper=True, forceinline=True, fastmath=fastmath)


def _compile(function: Function, **options: Any) -> Function:
    common = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": False}
    return cast(Function, njit(**(common | options))(function))
