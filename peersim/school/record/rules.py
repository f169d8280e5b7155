"""Changes to the rules about single pupils and about groups."""

from collections.abc import Iterable
from typing import Any

from peersim.assign.inputs import check_choice
from peersim.assign.rules.definition import RuleRow
from peersim.assign.rules.kinds import KINDS
from peersim.school.record.messages import Refusal, check_keys
from peersim.school.record.schema import GroupRule, Key, PupilRule, Record, without

THE_PAGE = "added on the page"
"""The source of the rules that came from no file."""


def put_rule(record: Record, *, rule: PupilRule, replacing: Key | None = None) -> Record:
    """Add a rule, or edit the one that it is `replacing`, which then belongs to no file."""
    check_choice("A rule", rule.kind, KINDS)
    of_pupils = KINDS[rule.kind].other == "pupil"
    check_keys(record.pupils, [rule.pupil, rule.other or ""] if of_pupils else [rule.pupil])
    if of_pupils and rule.other == rule.pupil:
        raise Refusal("named_twice", record, rule.pupil)
    rule = PupilRule(
        kind=rule.kind,
        pupil=rule.pupil,
        other=rule.other if of_pupils else None,
        classes=() if of_pupils else _classes(record, rule.classes),
        row=1 + sum(other.source == THE_PAGE for other in record.rules.values()),
        source=THE_PAGE,
    )
    own = ((key, other) for key, other in record.rules.items() if other.source == THE_PAGE)
    twins = [key for key, other in own if other.demand == rule.demand]
    return _put(record, "rules", rule, replacing, twins)


def put_group(record: Record, *, rule: GroupRule, replacing: Key | None = None) -> Record:
    check_keys(record.pupils, rule.pupils)
    pupils = tuple(dict.fromkeys(rule.pupils))
    if len(rule.columns) != len(rule.values) or bool(rule.columns) == (len(pupils) > 1):
        raise Refusal("no_group")
    if rule.kind == "cap" and rule.most is None:
        raise Refusal("no_limit")
    rule = rule.but(
        pupils=() if rule.columns else pupils,
        classes=_classes(record, rule.classes) if rule.kind == "only_in" else (),
        most=rule.most if rule.kind == "cap" else None,
        soft=rule.soft and rule.kind in ("spread", "cap"),
        row=None,
        source="",
        aside=False,
    )
    twins = [key for key, other in record.groups.items() if other.subject == rule.subject]
    return _put(record, "groups", rule, replacing, twins)


def remove_rule(record: Record, *, rule: Key) -> Record:
    """Removing a rule that is gone already changes nothing."""
    return record.but(rules=without(record.rules, rule), groups=without(record.groups, rule))


def set_aside(record: Record, *, rule: Key, on: bool) -> Record:
    part = "groups" if rule in record.groups else "rules"
    check_keys(rules := getattr(record, part), [rule])
    if not on and lacks_classes(rules[rule]):
        raise Refusal("no_class")
    return record.but(**{part: rules | {rule: rules[rule].but(aside=on)}})


def lacks_classes(rule: PupilRule | GroupRule) -> bool:
    """Whether all the classes that a rule named have been removed."""
    named = rule.other is None if isinstance(rule, PupilRule) else rule.kind == "only_in"
    return named and not rule.classes


def with_rules(record: Record, rules: list[PupilRule], replaced: Iterable[str]) -> Record:
    """These rules in place of those from the `replaced` sources.

    A rule that was there before keeps its key, and stays set aside if it was.
    """
    sources = set(replaced)
    before = {(rule.source, rule.demand): key for key, rule in record.rules.items()}
    fresh: dict[Any, PupilRule] = {}
    for rule in rules:
        fresh.setdefault((rule.source, rule.demand), rule)
    result = {key: rule for key, rule in record.rules.items() if rule.source not in sources}
    record, keys = record.with_keys(new := [rule for x, rule in fresh.items() if x not in before])
    given = {id(rule): key for rule, key in zip(new, keys, strict=True)}
    for identity, rule in fresh.items():
        if key := before.get(identity):
            result[key] = rule.but(aside=record.rules[key].aside)
        else:
            result[given[id(rule)]] = rule
    return record.but(rules=result)


def with_groups(record: Record, rules: list[GroupRule], replaced: Iterable[str]) -> Record:
    """The same for rules about groups. Those that came from no file are never replaced."""
    sources = set(replaced)
    old = {key: one for key, one in record.groups.items() if one.row is not None}
    gone = {key: one for key, one in old.items() if one.source in sources}
    before = {(one.subject, one.most, one.classes): key for key, one in gone.items()}
    record = record.but(groups=without(record.groups, *gone))
    for rule in rules:
        if key := before.get((rule.subject, rule.most, rule.classes)):
            record = record.but(groups=record.groups | {key: rule.but(aside=gone[key].aside)})
        elif rule not in record.groups.values():
            record = record.adding("groups", [rule])[0]
    return record


def keyed(rows: Iterable[RuleRow], pupils: list[Key], classes: list[Key]) -> list[PupilRule]:
    """Rules over positions, as rules over the keys at those positions."""
    rules = []
    for row in rows:
        others = row.other if isinstance(row.other, tuple) else (row.other,)
        about: dict[str, Any] = {"classes": tuple(classes[at] for at in others if row.names_class)}
        about["other"] = None if row.names_class else pupils[others[0]]
        about |= {"row": row.row, "source": row.source}
        rules.append(PupilRule(kind=row.rule, pupil=pupils[row.pupil], **about))
    return rules


def rule_rows(record: Record, pupils: Iterable[Key | None]) -> dict[Key, RuleRow]:
    """The rules in force over the positions in `pupils`, without those about anyone else."""
    position = {key: at for at, key in enumerate(pupils)}
    label = {key: at for at, key in enumerate(record.classes)}
    rows = {}
    for key, rule in record.rules.items():
        if not rule.aside and all(pupil in position for pupil in rule.pupils):
            labels = tuple(sorted(label[home] for home in rule.classes))
            other = position[rule.other] if rule.other else labels if labels[1:] else labels[0]
            rows[key] = RuleRow(rule.kind, position[rule.pupil], other, rule.row, rule.source)
    return rows


def _classes(record: Record, keys: tuple[Key, ...]) -> tuple[Key, ...]:
    check_keys(record.classes, keys)
    if not keys:
        raise Refusal("no_class")
    return tuple(key for key in record.classes if key in keys)


def _put(record: Record, part: str, rule: Any, replacing: Key | None, twins: list[Key]) -> Record:
    rules = getattr(record, part)
    if (key := replacing or next(iter(twins), None)) is None:
        return record.adding(part, [rule])[0]
    check_keys(rules, [key])
    return record.but(**{part: without(rules, *{*twins} - {key}) | {key: rule}})
