"""Independent runs of a search, side by side on threads, and how far they are."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from peersim.assign.kernel.signals import STAGES, STOP, Signal
from peersim.cores import allowed_cores

Result = TypeVar("Result")
# A callback that is given the share of the work done, from 0 to 1. If it raises, the search stops.
Progress = Callable[[float], object] | None
_SECONDS_BETWEEN_REPORTS = 0.1


def run_restarts(
    run: Callable[[int, Signal], Result],
    count: int,
    threads: int | None,
    stages: int,
    progress: Progress,
    settled: Callable[[list[Result]], bool] = lambda results: False,
) -> list[Result]:
    """The results of runs 0 to `count` - 1, in that order, or of the first that are `settled`.

    Each run has about so many `stages`. Which run ends first never matters.
    """
    workers, signals = min(count, threads or allowed_cores()), np.zeros((count, 2), dtype=np.int64)
    results: list[Result] = []

    def report() -> None:
        if progress is not None:
            progress(float(np.minimum(signals[:, STAGES] / stages, 1).mean()))

    with ThreadPoolExecutor(workers) as pool:
        try:
            if workers == 1 and progress is None:
                finished: Iterator[Result] = map(run, range(count), signals)
            else:
                futures = [pool.submit(run, *each) for each in enumerate(signals)]
                finished = (wait_reporting(future, report) for future in futures)
            for result in finished:
                results.append(result)
                if settled(results):
                    break
        finally:
            signals[:, STOP] = 1
            pool.shutdown(cancel_futures=True)
    if progress is not None:
        progress(1.0)
    return results


def wait_reporting(future: Future[Result], report: Callable[[], object]) -> Result:
    """The future's result. `report` is called often until then, and may raise to stop the wait."""
    while True:
        done = wait([future], _SECONDS_BETWEEN_REPORTS).done
        report()
        if done:
            return future.result()


def part(progress: Progress, start: float, end: float) -> Progress:
    """The same for a step that takes the work from the share `start` to `end`."""
    if progress is None:
        return None
    return lambda share: progress(end if share == 1 else start + share * (end - start))
