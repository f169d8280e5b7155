"""The classes of existing lists, and which of them are which of those that were written."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from peersim.arrays import IntArray
from peersim.errors import InputError
from peersim.files.problems import counted, listed, option
from peersim.school.plan import (
    Classes,
    Names,
    Plan,
    Sizes,
    check_names,
    class_name,
    in_order,
    sizes_of,
    split_classes,
)
from peersim.school.record.reading import plan_of
from peersim.school.record.schema import Record
from peersim.school.workbook.edits import recorded_classes


def successors(record: Record, classes: Mapping[str, str]) -> dict[str, str]:
    """The present name of each recorded class. `classes` holds each pupil's present class.

    A class that was written empty stays. One whose name is gone has been renamed if most
    of its pupils share one new name.
    """
    before, now = recorded_classes(record), set(classes.values())
    old = [class_name(str(one.name)) for one in record.classes.values()]
    found: dict[str, str] = {}
    for name in old:
        if name in now or name not in before.values():
            found[name] = name
            continue
        members = Counter(classes[pupil] for pupil in classes if before.get(pupil) == name)
        free = now - set(old) - set(found.values())
        usual = [new for new, count in members.items() if 2 * count > members.total()]
        if usual and usual[0] in free:
            found[name] = usual[0]
    return found


def plan_of_lists(
    place: str,
    written: pd.Series,
    classes: Classes | None,
    record: Record,
    called: Mapping[str, str],
) -> tuple[Plan, IntArray]:
    """The classes that are `written` beside the pupils, and each pupil's position among them.

    The recorded classes come first and in their order, since that is how stored rules count them.
    Other names in `classes` rename them.
    """
    short = [*map(class_name, written)]
    recorded = [one.name for one in record.classes.values()]
    stored = {class_name(str(name)): str(name) for name in recorded}
    spelling = {name: stored[name] for name in called.values() if name not in short}
    # Where only the short form of a class's name is written, as for a sheet that was written
    # without pupils, the full name is taken from the record.
    spelling |= {
        name: stored.get(text, text) if name == text else text
        for name, text in zip(short, written, strict=True)
    }
    given, sizes = split_classes(classes) if classes is not None else ((), None)
    wanted = [*map(class_name, given)]
    check_names(given)
    own = wanted if set(wanted) == set(spelling) else []
    order = list(dict.fromkeys([*called.values(), *own, *in_order(spelling)]))
    if given and not own:
        pairs = list(zip(order, wanted, strict=False))
        if len(given) != len(order) or any(old != new and new in order for old, new in pairs):
            found = listed(map(spelling.get, order))
            raise InputError(
                f"{place} has the classes {found}, and not {listed(given)}. To rename them, give "
                "a name for each in that order."
            )
        spelling, wanted = dict(zip(order, given, strict=True)), order
    labels = pd.Index(order).get_indexer(pd.Index(short)).astype(np.int64)
    as_text = given or any(isinstance(name, str) for name in recorded)
    numbered = not as_text and all(name.isascii() and name.isdigit() for name in order)
    names = tuple(int(name) if numbered else spelling[name] for name in order)
    if sizes is None:
        if _fits((planned := plan_of(record)).sizes, names, labels):
            return Plan(names, planned.sizes, planned.demanded), labels
        if len(set(labels)) < len(names):
            return Plan(names, len(names), demanded=False), labels
        return Plan(names, sizes_of(labels), demanded=False), labels
    if np.ndim(sizes):
        sizes = tuple(sizes[wanted.index(name)] for name in order) if given else tuple(sizes)
    if not _fits(sizes, names, labels):
        raise InputError(
            f"{place} has {counted(len(labels), 'pupil')} in {counted(len(names), 'class')} "
            f"({listed(names)}), which does not fit the classes asked for: {classes}."
        )
    return Plan(
        names, np.asarray(sizes).tolist() if np.ndim(sizes) == 0 else tuple(map(int, sizes))
    ), labels


def refuse_lost_classes(place: str, record: Record, called: Mapping[str, str]) -> None:
    """Raise InputError if a class is gone, since stored rules would then mean another class."""
    names = (one.name for one in record.classes.values())
    if lost := [name for name in names if class_name(str(name)) not in called]:
        raise InputError(
            f"{place} no longer has the class {listed(lost)}, and some of its rules name classes. "
            f"Restore the class, or give the rules afresh with {option('rules', 'FILE')}."
        )


def _fits(sizes: Sizes, names: Names, labels: IntArray) -> bool:
    if not isinstance(sizes, tuple):
        return bool(sizes == len(names))
    return len(sizes) == len(names) and sum(sizes) == len(labels)
