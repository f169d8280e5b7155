"""Rules about groups as a record holds them, and as options and files spell them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from peersim.errors import InputError
from peersim.files.problems import listed
from peersim.files.spelling import matching
from peersim.importing.rules import groups as spelled
from peersim.importing.rules.class_names import class_name, in_a_list
from peersim.school.groups import conditions, is_sex_role
from peersim.school.record.schema import GroupRule, Key, Record


def spelled_groups(record: Record, ids: Mapping[Key, str]) -> dict[Key, spelled.GroupRule]:
    """The rules in force, with today's headers, class names and `ids`."""
    rules = {}
    for key, rule in record.groups.items():
        pairs = zip(rule.columns, rule.values, strict=True)
        name = "+".join(f"{column}={value}" if value else column for column, value in pairs)
        pupils = tuple(ids[pupil] for pupil in rule.pupils if pupil in ids)
        classes = tuple(_typed(str(record.classes[home].name)) for home in rule.classes)
        if not rule.aside:
            group, place = spelled.Group(name, pupils), (rule.row, rule.source)
            rules[key] = spelled.GroupRule(rule.kind, group, rule.most, classes, rule.soft, *place)
    return rules


def keyed_groups(
    rules: Iterable[spelled.GroupRule], record: Record, keys: Mapping[str, Key]
) -> list[GroupRule]:
    """`keys` holds the pupil of each id."""
    headers = list(record.table.headers)
    homes = {in_a_list(str(one.name)): key for key, one in record.classes.items()}

    def part(text: str) -> tuple[str, str]:
        column, _, value = (text, "", "") if text in headers else text.partition("=")
        found = [] if is_sex_role(text) else matching(column.strip(), headers)
        return next(iter(found), column.strip()), value.strip()

    found = []
    for rule in rules:
        parts = [*map(part, conditions(rule.group.name, headers))] if rule.group.name else []
        if unknown := [name for name in rule.classes if in_a_list(name) not in homes]:
            raise InputError(f"A rule names the class {listed(unknown)}, and there is none.")
        named = {homes[in_a_list(name)] for name in rule.classes}
        keyed = GroupRule(
            kind=rule.kind,
            columns=tuple(column for column, _ in parts),
            values=tuple(value for _, value in parts),
            pupils=tuple(keys[pupil] for pupil in rule.group.pupils if pupil in keys),
            classes=tuple(key for key in record.classes if key in named),
            most=rule.limit,
            soft=rule.soft,
            row=rule.row,
            source=rule.source,
        )
        found += [keyed] if keyed.columns or keyed.pupils else []
    return found


def _typed(name: str) -> str:
    return name if in_a_list(name) == class_name(name) else in_a_list(name)


def with_class_names(rule: spelled.GroupRule, names: Mapping[str, str]) -> spelled.GroupRule:
    """The rule after some classes have got other `names`."""
    now = {in_a_list(old): _typed(new) for old, new in names.items()}
    return replace(rule, classes=tuple(now.get(in_a_list(old), old) for old in rule.classes))
