"""Keeping Python's garbage collector from sweeping the libraries again and again."""

import atexit
import gc


def sweep_rarely() -> None:
    """For a process of peersim's own. Sweeps of everything take a fifth of its start and end.

    Young objects are still swept, so that cycles which hold large arrays do not pile up.
    """
    gc.set_threshold(10_000, 10, 1_000)
    atexit.register(gc.freeze)
