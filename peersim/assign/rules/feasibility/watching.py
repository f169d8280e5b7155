"""How a caller follows, and cancels, the work of finding any lists that keep the hard rules.

That work is reached from many places, some of them cached properties, so its callback is set
for a block of code and not passed along.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[float | None], object]
"""Is told the share of the solver's budget that is spent, or None while the solver is not at work.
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
