"""Changes to the classes."""

from itertools import count as counting
from typing import Any

from peersim.school.plan import check_names, numbers
from peersim.school.record.lists import seat
from peersim.school.record.messages import Refusal, check_keys
from peersim.school.record.schema import Key, Record, SchoolClass, without


def count_classes(record: Record, *, count: int) -> Record:
    """New classes are empty and numbered. Empty classes go first, and then the last ones."""
    if count > len(record.pupils):
        raise Refusal("too_many_classes")
    if count < 1:
        raise Refusal("last_class")
    in_use = set(record.placed.values())
    leaving = sorted(record.classes, key=lambda key: key not in in_use)[::-1]
    for key in leaving[: max(len(leaving) - count, 0)]:
        record = remove_class(record, home=key)
    taken = {str(one.name) for one in record.classes.values()}
    spare = (number for number in counting(len(taken) + 1) if str(number) not in taken)
    added = [SchoolClass(name=next(spare)) for _ in range(count - len(taken))]
    record = record.adding("classes", added)[0]
    return with_classes(record, record.classes)


def remove_class(record: Record, *, home: Key) -> Record:
    """Its pupils go to the smallest classes. A rule that named no other class is set aside."""
    check_keys(record.classes, [home])
    members = [pupil for pupil, own in record.placed.items() if own == home]
    if len(record.classes) == 1:
        raise Refusal("last_class")
    if record.classes[home].locked:
        raise Refusal("locked_class", record, home=home)
    if locked := [pupil for pupil in members if pupil in record.locked]:
        raise Refusal("holds_locked", record, locked[0])

    def rest(rules: dict[Key, Any]) -> dict[Key, Any]:
        changed = {}
        for key, rule in rules.items():
            if home in rule.classes:
                others = tuple(one for one in rule.classes if one != home)
                changed[key] = rule.but(classes=others, aside=rule.aside or not others)
        return rules | changed

    record = with_classes(record, without(record.classes, home))
    record = record.but(rules=rest(record.rules), groups=rest(record.groups), moved={})
    return seat(record, members)


def name_class(record: Record, *, home: Key, name: str) -> Record:
    """If another class has that name, the two exchange names."""
    check_keys(record.classes, [home])
    name, old = " ".join(name.split()), record.classes[home].name
    names = {key: old for key, one in record.classes.items() if str(one.name) == name}
    return name_classes(record, names | {home: name})


def name_classes(record: Record, names: dict[Key, int | str]) -> Record:
    classes = {key: one.but(name=names.get(key, one.name)) for key, one in record.classes.items()}
    return with_classes(record, classes)


def size_class(record: Record, *, home: Key, size: int | None) -> Record:
    check_keys(record.classes, [home])
    sized = SchoolClass.model_validate(dict(record.classes[home]) | {"size": size})
    return demanding(record.but(classes=record.classes | {home: sized}))


def demanding(record: Record) -> Record:
    """Under a largest size alone, as with `--max-size`, uneven classes break no rule."""
    sized = any(one.size for one in record.classes.values())
    return record.but(sizes_demanded=sized or record.options.get("max_size") is None)


def with_classes(record: Record, classes: dict[Key, SchoolClass]) -> Record:
    """Classes that are merely counted have numbers for names, as with `--classes 4`."""
    names = [str(one.name) for one in classes.values()]
    check_names(names)
    counted = numbers(len(names))
    called = counted if names == [*map(str, counted)] else names
    pairs = zip(classes.items(), called, strict=True)
    return record.but(classes={key: one.but(name=name) for (key, one), name in pairs})
