"""Which of the record's pupils each row of a new roster is. Whatever is not certain is asked."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass

from peersim.files.spelling import fold, name_words
from peersim.importing.names.spelling import NearNames
from peersim.school.record.recording import is_made
from peersim.school.record.schema import Key, Pupil

Trait = Callable[[Pupil], Hashable]
_MOST_CANDIDATES = 6


@dataclass(frozen=True)
class Matching:
    """Rows are known by their ids, which are unique in a file.

    Attributes:
        same: The pupil of each row that is certain, or was answered.
        candidates: For each row that was not certain, the pupils whom it may be.
        unanswered: Those of them that still need an answer.
    """

    rows: dict[str, Pupil]
    same: dict[str, Key]
    candidates: dict[str, list[Key]]
    unanswered: list[str]


def match(
    pupils: Mapping[Key, Pupil],
    rows: list[Pupil],
    headers: Iterable[str],
    answers: Mapping[str, Key],
    known: Mapping[str, Key],
) -> Matching:
    """`headers` are those that both have, and `known` holds the rows that carry their key."""
    shared, by_id, same = tuple(headers), {row.id: row for row in rows}, dict(known)

    # A recorded pupil without a name is matched directly by id. That id may itself be a name, and
    # the comparisons below ignore the id of a new row if it was made from the name.
    bare = {p.id: key for key, p in pupils.items() if not (p.name or is_made(p.id, p.name))}
    same = {row: bare[row] for row in by_id if row in bare and not known} | same

    def cells(pupil: Pupil) -> Hashable:
        return tuple(fold(pupil.cells.get(header, "")) for header in shared)

    for trait in (_own_id, _name, cells):
        ours, theirs = _index(pupils, trait), _index(by_id, trait)
        taken = set(same.values())
        for value, (row, *others) in theirs.items():
            found = ours.get(value, [])
            is_free = len(found) == 1 and not others and row not in same and found[0] not in taken
            if is_free and _agree(pupils[found[0]], by_id[row]):
                same[row] = found[0]
    taken = set(same.values())
    free = {key: pupil for key, pupil in pupils.items() if key not in taken}
    candidates = _candidates(free, [row for row in rows if row.id not in same])
    for row, key in answers.items():
        if row in by_id and row not in same and key in free and key not in same.values():
            same[row] = key
    taken = set(same.values())
    unanswered = [
        row
        for row, keys in candidates.items()
        if row not in same and answers.get(row) != "" and not taken.issuperset(keys)
    ]
    return Matching(by_id, same, candidates, unanswered)


def _agree(old: Pupil, new: Pupil) -> bool:
    """Whether neither the school's ids nor the names differ, as far as both have them."""
    pairs = ((trait(old), trait(new)) for trait in (_own_id, _name))
    return all(ours == theirs or not (ours and theirs) for ours, theirs in pairs)


def _candidates(free: Mapping[Key, Pupil], rows: list[Pupil]) -> dict[str, list[Key]]:
    keys, near = list(free), NearNames([pupil.name for pupil in free.values()])
    by_name, by_id = _index(free, _name), _index(free, _own_id)
    found = {}
    for row in rows if free else ():
        alike = by_name.get(_name(row)) or [keys[at] for at in near(row.name)]
        if meant := list(dict.fromkeys([*alike, *by_id.get(_own_id(row), ())])):
            found[row.id] = meant[:_MOST_CANDIDATES]
    return found


def _own_id(pupil: Pupil) -> str:
    """The school's own id, if any, without the leading zeros that a spreadsheet may drop."""
    return "" if is_made(pupil.id, pupil.name) else pupil.id.lstrip("0") or "0"


def _name(pupil: Pupil) -> str:
    return " ".join(name_words(pupil.name))


def _index(pupils: Mapping[str, Pupil], trait: Trait) -> dict[Hashable, list[str]]:
    index = defaultdict(list)
    for key, pupil in pupils.items():
        if value := trait(pupil):
            index[value].append(key)
    return index
