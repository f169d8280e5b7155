"""Changes to the lists: moves and locks."""

from collections import Counter
from collections.abc import Collection, Mapping

from peersim.school.record.messages import Refusal, check_keys
from peersim.school.record.schema import Key, Record, without


def move(record: Record, *, pupil: Key, to: Key) -> Record:
    check_lists(record, pupil)
    check_keys(record.classes, [to])
    return _by_hand(record, {pupil: to})


def swap(record: Record, *, pupil: Key, other: Key) -> Record:
    check_lists(record, pupil, other)
    return _by_hand(record, {pupil: record.placed[other], other: record.placed[pupil]})


def lock(record: Record, *, pupils: list[Key], on: bool) -> Record:
    check_lists(record, *pupils)
    if not on and (closed := [p for p in pupils if record.classes[record.placed[p]].locked]):
        raise Refusal("locked_class", record, home=record.placed[closed[0]])
    locked = {*record.locked, *pupils} if on else {*record.locked} - {*pupils}
    return _settled(record, pupils).but(locked=tuple(p for p in record.pupils if p in locked))


def lock_class(record: Record, *, home: Key, on: bool) -> Record:
    check_lists(record)
    check_keys(record.classes, [home])
    if on and home not in record.placed.values():
        raise Refusal("empty_class", record, home=home)
    return record.but(classes=record.classes | {home: record.classes[home].but(locked=on)})


def unlock_all(record: Record) -> Record:
    classes = {key: one.but(locked=False) for key, one in record.classes.items()}
    return record.but(classes=classes, locked=())


def place(record: Record, targets: Mapping[Key, Key]) -> Record:
    """Put pupils into classes on purpose, whatever is locked."""
    record = _settled(record, targets)
    return record.but(placed=record.placed | dict(targets), moved=without(record.moved, *targets))


def seat(record: Record, pupils: Collection[Key]) -> Record:
    """If there are lists, put these pupils into the smallest open classes for the time being."""
    if not (record.placed and pupils):
        return record
    placed, sizes = dict(record.placed), Counter(without(record.placed, *pupils).values())
    if not (free := [key for key, one in record.classes.items() if not one.locked]):
        raise Refusal("all_locked")
    for pupil in pupils:
        placed[pupil] = home = min(free, key=sizes.__getitem__)
        sizes[home] += 1
    return record.but(placed=placed, unsettled=tuple(dict.fromkeys((*record.unsettled, *pupils))))


def check_lists(record: Record, *pupils: Key) -> None:
    if not record.placed:
        raise Refusal("no_lists")
    check_keys(record.pupils, pupils)


def _by_hand(record: Record, targets: dict[Key, Key]) -> Record:
    if all(record.placed[pupil] == to for pupil, to in targets.items()):
        raise Refusal("no_change")
    for pupil, to in targets.items():
        if closed := [key for key in (record.placed[pupil], to) if record.classes[key].locked]:
            raise Refusal("locked_class", record, home=closed[0])
        if pupil in record.locked:
            raise Refusal("locked_pupil", record, pupil)
    return place(record, targets)


def _settled(record: Record, pupils: Collection[Key]) -> Record:
    return record.but(unsettled=tuple(pupil for pupil in record.unsettled if pupil not in pupils))
