"""Handing freed memory back to the system, which Arrow and the C library are slow to do."""

import ctypes
import os
import sys
from contextlib import suppress

_MMAP_THRESHOLD, _MEGABYTE = -3, 2**20


def keep_little_memory() -> None:
    """For the driver, before Arrow is imported.

    Arrow then shares NumPy's heap, and large arrays stay out of it, where they would leave gaps.
    """
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    _call_glibc("mallopt", _MMAP_THRESHOLD, _MEGABYTE)


def release_memory() -> None:
    import pyarrow as pa

    pa.default_memory_pool().release_unused()
    _call_glibc("malloc_trim", 0)


def _call_glibc(name: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(AttributeError):  # Another C library may lack it.
            getattr(ctypes.CDLL(None), name)(*arguments)
