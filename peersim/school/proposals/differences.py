"""All that differs between two records, as keys. A proposal shows this, so it hides nothing."""

from dataclasses import dataclass

from peersim.school.record.schema import Key, Record


@dataclass(frozen=True)
class Differences:
    """Rules about pupils and about groups are listed together.

    Attributes:
        changed: For a pupil who stays, the cells that differ: header, old text and new text.
        moved: Those who stay, and change class.
        rules_gone: Those that are removed, or set aside.
    """

    joining: list[Key]
    leaving: list[Key]
    changed: dict[Key, list[tuple[str, str, str]]]
    moved: list[Key]
    rules_added: list[Key]
    rules_gone: list[Key]
    classes: list[Key]


def differences(before: Record, after: Record, renamed: dict[str, str | None]) -> Differences:
    """`renamed` gives the new header of each column that has one. Dropped cells are not listed."""
    headers = [(old, renamed.get(old, old)) for old in before.table.headers]
    pairs = [(old, new) for old, new in headers if new and new in after.table.headers]
    staying, changed = [key for key in before.pupils if key in after.pupils], {}
    for key in staying:
        was, now = before.pupils[key].cells, after.pupils[key].cells
        cells = ((new, was.get(old, ""), now.get(new, "")) for old, new in pairs)
        if different := [cell for cell in cells if cell[1] != cell[2]]:
            changed[key] = different
    old_rules, new_rules = _in_force(before), _in_force(after)
    names = {key: str(one.name) for key, one in before.classes.items()}
    return Differences(
        joining=[key for key in after.pupils if key not in before.pupils],
        leaving=[key for key in before.pupils if key not in after.pupils],
        changed=changed,
        moved=[key for key in staying if before.placed.get(key) != after.placed.get(key)],
        rules_added=[key for key in new_rules if key not in old_rules],
        rules_gone=[key for key in old_rules if key not in new_rules],
        classes=[key for key, one in after.classes.items() if names.get(key) != str(one.name)],
    )


def _in_force(record: Record) -> dict[Key, None]:
    parts = (record.groups, record.rules)
    return dict.fromkeys(key for rules in parts for key in rules if not rules[key].aside)
