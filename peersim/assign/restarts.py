"""Independent runs of a search, side by side on threads, and how far they are."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from peersim.assign.kernel.signals import STAGES, STOP, Signal
from peersim.cores import allowed_cores

Result = TypeVar("Result")
# Is told the share of the work that is done. An exception from it stops the search.
Progress = Callable[[float], object] | None
_SECONDS_BETWEEN_REPORTS = 0.1


def run_restarts(
    run: Callable[[int, Signal], Result],
    count: int,
    threads: int | None,
    stages: int,
    progress: Progress,
) -> list[Result]:
    """The results of runs 0 to `count` - 1, in that order. Each has about so many `stages`."""
    workers, signals = min(count, threads or allowed_cores()), np.zeros((count, 2), dtype=np.int64)
    if workers == 1 and progress is None:
        return [run(restart, signal) for restart, signal in enumerate(signals)]
    with ThreadPoolExecutor(workers) as pool:
        futures = [pool.submit(run, restart, signal) for restart, signal in enumerate(signals)]
        try:
            while True:
                running = wait(futures, _SECONDS_BETWEEN_REPORTS).not_done
                shares = np.minimum(signals[:, STAGES] / stages, 1)
                if progress is not None:
                    progress(float(np.where([x in running for x in futures], shares, 1).mean()))
                if not running:
                    return [future.result() for future in futures]
        finally:
            signals[:, STOP] = 1


def part(progress: Progress, start: float, end: float) -> Progress:
    """The same for a step that takes the work from the share `start` to `end`."""
    if progress is None:
        return None
    return lambda share: progress(end if share == 1 else start + share * (end - start))
