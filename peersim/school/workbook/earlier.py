"""The hidden sheets of formats 1 and 2, which knew pupils by id and rules by position."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter

from peersim.assign.rules.definition import RuleRow
from peersim.importing.rules.class_names import class_name
from peersim.school.plan import in_order
from peersim.school.record.group_options import keyed_groups
from peersim.school.record.options import OPTIONS, lasting
from peersim.school.record.rules import keyed, with_groups, with_rules
from peersim.school.record.schema import Pupil, Record, SchoolClass


@dataclass(frozen=True, kw_only=True)
class _Earlier:
    """Format 2. The defaults are what format 1 meant.

    Attributes:
        classes: The number of classes or their sizes, as planned; None if they are not known.
        placed: The class of each pupil's id, in the roster's order.
        rules: They know a pupil by position in `placed`, and count classes from 0.
        order: Classes with names, as rules and sizes count them. If empty, they are numbers.
    """

    classes: int | tuple[int, ...] | None
    placed: dict[str, int | str]
    rules: tuple[RuleRow, ...]
    options: dict[str, Any]
    order: tuple[str, ...] = ()
    sizes_demanded: bool = True
    names: tuple[str, ...] = ()
    model: tuple[str, str | None] | None = None
    previous_ties: tuple[tuple[str, str, str], ...] = ()


def migrated(text: str) -> Record:
    """The record of such a sheet. Its pupils have no cells, which only the class sheets hold."""
    old = TypeAdapter(_Earlier).validate_json(text)
    names, options = old.names or [""] * len(old.placed), OPTIONS.validate_python(old.options)
    rows = enumerate(zip(old.placed, names, strict=False), start=2)
    record, pupils = Record().adding("pupils", [Pupil(id=i, name=n, row=r) for r, (i, n) in rows])
    record, classes = record.adding("classes", _classes(old))
    home = {class_name(str(record.classes[key].name)): key for key in classes}
    key_of = dict(zip(old.placed, pupils, strict=True))
    record = record.but(
        placed={key_of[pupil]: home[class_name(str(name))] for pupil, name in old.placed.items()},
        sizes_demanded=old.sizes_demanded and old.classes is not None,
        options=lasting(options),
        ties=tuple((key_of.get(a, a), key_of.get(b, b), tie) for a, b, tie in old.previous_ties),
        model=old.model,
        ids_are_names=not old.names,
    )
    record = with_rules(record, keyed(old.rules, pupils, classes), ())
    return with_groups(record, keyed_groups(options.group_rules, record, key_of), ())


def _classes(old: _Earlier) -> list[SchoolClass]:
    shown = {class_name(str(name)): name for name in (*old.order, *old.placed.values())}
    count = len(old.classes) if isinstance(old.classes, tuple) else old.classes
    # Format 1 stored no order for numbered classes, even if they did not start at 1. So the classes
    # are those that hold pupils, or 1 to `count` if that many were not found.
    found = shown if count in (None, len(shown)) else map(str, range(1, (count or 0) + 1))
    order = [*map(class_name, old.order)] or in_order(found)
    sizes: Any = old.classes if isinstance(old.classes, tuple) else [None] * len(order)
    members = Counter(class_name(str(name)) for name in old.placed.values())
    if old.classes is None and max(members.values()) - min(members.values()) > 1:
        sizes = [members[name] for name in order]
    pairs = zip(order, sizes, strict=False)
    return [SchoolClass(name=shown.get(name) or int(name), size=size) for name, size in pairs]
