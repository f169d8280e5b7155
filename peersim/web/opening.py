"""From a record to the year group that `peersim.school` works on, kept while nothing changes it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

from peersim.school.facts.balance import Trait, traits
from peersim.school.plan import Placement
from peersim.school.proposals.draft import Draft, Proposal
from peersim.school.proposals.proposing import propose
from peersim.school.record.reading import placement_of, year_of
from peersim.school.record.schema import Key, Record
from peersim.school.year_group import YearGroup
from peersim.web.saved.uploads import model_of, path_of
from peersim.web.views.words import labels_of

_LISTS: dict[str, Any] = {
    **dict.fromkeys(("placed", "locked", "unsettled", "moved", "searched", "versions"), True),
    **dict.fromkeys(("issued", "files"), True),
    "classes": {"__all__": {"locked"}},
    "pupils": {"__all__": {"id", "name"}},
}
"""The parts of a record that the year group does not depend on."""

_KEPT = 4
_Kept = TypeVar("_Kept")


@dataclass(frozen=True, eq=False)
class Opened:
    """A record's year group, whose messages name pupils as their cards do.

    Attributes:
        key: A digest of all that it depends on.
        positions: Of each pupil's key.
    """

    key: str
    year: YearGroup
    positions: dict[Key, int]

    @cached_property
    def traits(self) -> list[Trait]:
        return traits(self.year)

    def name(self, pupil: Key) -> str:
        return self.year.names[self.positions[pupil]]

    def placement(self, record: Record) -> Placement:
        return placement_of(record, self.year, edited=record.searched != self.digest(record))

    def digest(self, record: Record) -> str:
        return sha256(repr((self.key, sorted(record.placed.items()))).encode()).hexdigest()[:16]


class Reader:
    """Keeps the last year groups and proposals, since a move must not wait for a model."""

    def __init__(self) -> None:
        self._kept: dict[str, Any] = {}
        self._lock = threading.Lock()

    def open(self, home: Path, record: Record) -> Opened:
        def read() -> Opened:
            year = year_of(record, model_of(home, record))
            positions = {pupil: at for at, pupil in enumerate(record.pupils)}
            return Opened(key, replace(year, labels=labels_of(year)), positions)

        key = sha256(record.model_dump_json(exclude=_LISTS).encode()).hexdigest()
        return self._keep(f"{home} {key}", read)

    def propose(self, home: Path, record: Record, draft: Draft) -> Proposal:
        key = sha256((record.model_dump_json() + draft.model_dump_json()).encode()).hexdigest()
        path = path_of(home, draft)
        return self._keep(key, lambda: propose(record, draft, path, model_of(home, record)))

    def forget(self) -> None:
        self._kept = {}

    def _keep(self, key: str, read: Callable[[], _Kept]) -> _Kept:
        with self._lock:
            value: _Kept = self._kept.pop(key, None) or read()
            self._kept = dict([*self._kept.items(), (key, value)][-_KEPT:])
        return value
