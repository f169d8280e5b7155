"""Independent runs of a search, side by side on threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from peersim.cores import allowed_cores

Result = TypeVar("Result")


def run_restarts(run: Callable[[int], Result], count: int, threads: int | None) -> list[Result]:
    """The results of `run(0)` to `run(count - 1)`, in that order."""
    workers = min(count, threads or allowed_cores())
    if workers == 1:
        return [run(restart) for restart in range(count)]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(run, range(count)))
