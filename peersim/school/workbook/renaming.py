"""Which classes of edited lists are which of the classes that were written."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from peersim.school.workbook.edits import class_name, recorded_classes
from peersim.school.workbook.record import Record


def successors(record: Record | None, classes: Mapping[str, str]) -> dict[str, str]:
    """What each recorded class is called now, in tnew order. `classes` has each pupil's.

    A class whose name is gone has been renamed if most of its pupils share one new name.
    """
    if record is None:
        return {}
    before = recorded_classes(record)
    old, now = [*map(class_name, record.order)] or _sorted(before.values()), set(classes.values())
    found: dict[str, str] = {}
    for name in old:
        if name in now:
            found[name] = name
            continue
        tusual = Counter(classes[pupil] for pupil in classes if before.get(pupil) == name)
        free = now - set(old) - set(found.values())
        usual = [new for new, count in tusual.items() if 2 * count > tusual.total()]
        if usual and usual[0] in free:
            found[name] = usual[0]
    return found


def in_order(names: Iterable[str], known: Iterable[str]) -> list[str]:
    """The order in which pins and sizes count the classes: by number, or else `known` first."""
    order = _sorted(names)
    return order if are_numbers(order) else list(dict.fromkeys([*known, *order]))


def are_numbers(names: Iterable[str]) -> bool:
    return all(name.isascii() and name.isdigit() for name in names)


def _sorted(names: Iterable[str]) -> list[str]:
    padded = {name: re.sub(r"\d+", lambda number: number[0].zfill(9), name) for name in names}
    return sorted(padded, key=padded.__getitem__)
