"""Work that is done school by school: in this process, unless an experiment offers its actors."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import starmap
from typing import Any, TypeVar

Result = TypeVar("Result")
Starmap = Callable[[Callable[..., Any], Iterable[tuple[Any, ...]]], Iterator[Any]]

_STARMAP: ContextVar[Starmap] = ContextVar("starmap", default=starmap)


def for_each(function: Callable[..., Result], items: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
    """`function(*item)` for each item, in order. Use up one such iterator before making another.

    The function and the items may be sent to other machines, so they must not refer to a cohort.
    """
    return _STARMAP.get()(function, items)


@contextmanager
def working_through(other: Starmap) -> Iterator[None]:
    """Make `for_each` use `other`, which behaves like `itertools.starmap`."""
    token = _STARMAP.set(other)
    try:
        yield
    finally:
        _STARMAP.reset(token)
