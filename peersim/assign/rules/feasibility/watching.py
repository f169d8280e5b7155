"""How a caller follows, and cancels, the work of finding any lists that keep the hard rules.

That work is reached from many places, some of them cached properties, so its callback is set
for a block of code and not passed along.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Thread
from typing import TypeVar

from peersim.assign.restarts import wait_reporting

Result = TypeVar("Result")
Watcher = Callable[[float | None], object]
"""Is told the share of a long search's budget that is spent, or None between such searches.
An exception from it stops the work."""

_WATCHER: ContextVar[Watcher] = ContextVar("watcher", default=lambda share: None)


@contextmanager
def watched(watcher: Watcher) -> Iterator[None]:
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def report(share: float | None = None) -> None:
    _WATCHER.get()(share)


def awaited(call: Callable[[], Result], share: Callable[[], float | None] = lambda: None) -> Result:
    """The result of a call that cannot be interrupted. If cancelled, it is left to end unheeded."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    # A daemon thread is used because Python would wait at exit for a ThreadPoolExecutor's thread,
    # even after the call was cancelled.
    Thread(target=run, daemon=True).start()
    return wait_reporting(future, lambda: report(share()))
