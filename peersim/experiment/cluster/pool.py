"""Ray actors that work through a queue. If one dies, it is replaced and its item is retried."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

import ray
from ray.exceptions import ObjectLostError, RayError, RayTaskError

from peersim.errors import PeersimError

Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]
"""Told what is being done, how much of it is done, and how much there is."""

_BATCH = 50
_ATTEMPTS = 4
"""How often an item is tried, and how many times in a row each actor may fail to start."""


class Worker:
    """Keeps its imports and compiled kernels from one item to the next."""

    def ready(self) -> None:
        """Answers as soon as the actor has started."""

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        return function(*arguments)


@dataclass
class _Item:
    position: int
    function: Callable[..., Any]
    arguments: "ray.ObjectRef[Any]"
    attempts: int = 0


def _all_of(function: Callable[..., Result], batch: list[tuple[Any, ...]]) -> list[Result]:
    return [function(*item) for item in batch]


def cluster_cpus() -> int:
    return max(1, int(ray.cluster_resources().get("CPU", 1)))


def map_on_actors(
    function: Callable[..., Result], items: Iterable[tuple[Any, ...]], actors: int | None = None
) -> Generator[tuple[int, Result], None, None]:
    """`Pool.map`, on actors that end with it."""
    with closing(Pool()) as pool:
        yield from pool.map(function, items, actors)


class Pool:
    """Actors that start when they are needed, and hold their CPUs until `close`."""

    def __init__(self) -> None:
        self._fresh: Iterator[_Item] = iter(())
        self._queue: deque[_Item] = deque()
        self._idle: list[Any] = []
        # Each awaited call, with its actor and its item. An actor that is still starting gets no
        # item until it answers, because after a node is lost it may never get a CPU.
        self._awaited: dict[Any, tuple[Any, _Item | None]] = {}
        self._failed_starts = 0

    @property
    def size(self) -> int:
        return len(self._awaited) + len(self._idle)

    def map(
        self,
        function: Callable[..., Result],
        items: Iterable[tuple[Any, ...]],
        actors: int | None = None,
    ) -> Iterator[tuple[int, Result]]:
        """Yield `(position, function(*item))` for each item, in order of completion.

        Items are drawn one ahead of need, so a lazy iterable is never held in memory. An item whose
        actor or node dies goes back on the queue. One map must end before the next begins.
        """
        self._fresh = (_Item(at, function, ray.put(item)) for at, item in enumerate(items))
        for _ in range(min(actors or cluster_cpus(), cluster_cpus()) - self.size):
            self._start_actor()
        self._hand_out()
        while self._queue or any(item for _, item in self._awaited.values()):
            [answer], _ = ray.wait(list(self._awaited))
            finished = self._collect(answer)
            self._hand_out()
            yield from finished

    def starmap(
        self, function: Callable[..., Result], items: Iterable[tuple[Any, ...]]
    ) -> Iterator[Result]:
        """Like `itertools.starmap`, for many small items. They travel in batches."""
        rest = iter(items)
        batches = iter(lambda: list(islice(rest, _BATCH)), [])
        early: dict[int, list[Result]] = {}
        due = 0
        for position, results in self.map(_all_of, ((function, batch) for batch in batches)):
            early[position] = results
            while due in early:
                yield from early.pop(due)
                due += 1

    def close(self) -> None:
        if ray.is_initialized():
            for actor in [*self._idle, *(actor for actor, _ in self._awaited.values())]:
                ray.kill(actor)

    def _start_actor(self) -> None:
        actor: Any = ray.remote(Worker).options(num_cpus=1, scheduling_strategy="SPREAD").remote()
        self._awaited[actor.ready.remote()] = (actor, None)

    def _hand_out(self) -> None:
        while self._refill() and self._idle:
            actor, item = self._idle.pop(), self._queue.popleft()
            self._awaited[actor.call.remote(item.function, item.arguments)] = (actor, item)

    def _refill(self) -> bool:
        if not self._queue and (item := next(self._fresh, None)):
            self._queue.append(item)
        return bool(self._queue)

    def _collect(self, answer: Any) -> list[tuple[int, Any]]:
        actor, item = self._awaited.pop(answer)
        try:
            result = ray.get(answer)
        except RayError as error:
            ray.kill(actor)
            if isinstance(error, RayTaskError) and not isinstance(error.cause, ObjectLostError):
                raise error.cause if isinstance(error.cause, PeersimError) else error from None
            self._replace(item, error)
            return []
        self._idle.append(actor)
        self._failed_starts = 0
        return [] if item is None else [(item.position, result)]

    def _replace(self, item: _Item | None, error: RayError) -> None:
        if item is None:
            self._failed_starts += 1
        else:
            item.attempts += 1
            self._queue.appendleft(item)
        starts_allowed = _ATTEMPTS * (self.size + 1)
        if self._failed_starts >= starts_allowed or (item and item.attempts >= _ATTEMPTS):
            raise PeersimError(
                "Ray actors keep dying. Check that every node has peersim and enough memory, "
                f"then run the same command to resume. Ray said: {error}"
            ) from error
        self._start_actor()
