"""Keeping what a compiled library prints off the user's terminal."""

import ctypes
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_STDOUT = 1
_TURN = threading.Lock()


@contextmanager
def silenced_stdout() -> Iterator[None]:
    """Discard what the process writes to its standard output within the block."""
    with _TURN, Path(os.devnull).open("wb") as nowhere:
        _flush()
        saved = os.dup(_STDOUT)
        try:
            os.dup2(nowhere.fileno(), _STDOUT)
            yield
        finally:
            _flush()
            os.dup2(saved, _STDOUT)
            os.close(saved)


def _flush() -> None:
    ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
