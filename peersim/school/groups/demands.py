"""A school's rules about groups, put in the terms of the search."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from peersim.arrays import BoolArray
from peersim.assign.rules.groups import GroupDemand
from peersim.assign.rules.quotas import Members
from peersim.errors import InputError
from peersim.files.problems import listed, option, quoted, shortened
from peersim.importing.rules.class_names import in_a_list
from peersim.importing.rules.groups import GroupRule
from peersim.school.groups import Found, Groups, means_none
from peersim.school.plan import Plan


@dataclass
class GroupDemands:
    """What the rules about groups demand of one roster.

    Attributes:
        balance, at_most, soft, never_alone, groups: As in `Rules`.
        columns: The columns of the roster's `students` that are spread as a whole.
        counted: The other groups whose number in each class is worth showing, each with
            whether a column makes the classes alike in it.
    """

    balance: dict[str, Any] = field(default_factory=dict)
    at_most: dict[str, tuple[BoolArray, int]] = field(default_factory=dict)
    soft: set[str] = field(default_factory=set)
    never_alone: dict[str, BoolArray] = field(default_factory=dict)
    groups: list[GroupDemand] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    counted: list[tuple[Found, bool]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def group_demands(rules: Iterable[GroupRule], groups: Groups, plan: Plan) -> GroupDemands:
    demands = GroupDemands()
    # A hard rule comes last, so that it replaces the same rule given as a soft one.
    for rule in sorted(rules, key=lambda rule: not rule.soft):
        _doubt_any(demands, rule, groups)
        if rule.kind == "spread":
            _spread(demands, rule, groups)
        elif rule.kind == "cap":
            _cap(demands, rule, groups)
        elif rule.kind == "never_alone":
            _never_alone(demands, rule, groups)
        elif rule.kind == "only_in":
            _only_in(demands, rule, groups, plan)
        else:
            several = _sharing_a_code(demands, rule, groups)
            demands.groups += [GroupDemand(rule.kind, g.subject, _pupils(g)) for g in several]
    return demands


def _doubt_any(demands: GroupDemands, rule: GroupRule, groups: Groups) -> None:
    if rule.group.name.endswith("=*") and (group := groups.of(rule)) and group[0].members.all():
        demands.warnings.append(
            f"{quoted(rule.group.name)} is every pupil, since no cell of that column is empty. "
            f"If a value means none, name it with {option('missing', f'{group[0].column}=VALUE')}."
        )


def _sharing_a_code(demands: GroupDemands, rule: GroupRule, groups: Groups) -> Iterator[Found]:
    """The groups of two or more, without those whose code, such as "none", says they have none."""
    for group in (group for group in groups.of(rule) if group.members.sum() > 1):
        if groups.whole_column(rule) and means_none(group.level):
            name = f"{group.column}={group.level}"
            demands.warnings.append(
                f"The {group.members.sum()} {group.subject} were taken to have no code. If they "
                f"are a group, add {option(f'{rule.kind}_by', name)}."
            )
        else:
            yield group


def _spread(demands: GroupDemands, rule: GroupRule, groups: Groups) -> None:
    spread: dict[str, Any] = {}
    if own := groups.whole_column(rule):
        values = groups.roster.values(own)
        spread[rule.group.name] = values.map({0: "boy", 1: "girl"}) if own == "female" else values
        demands.columns.append(own)
        found = _marked(groups, own)
    else:
        found = groups.of(rule)
    spread |= {_name(group, rule): Members(group.members) for group in found}
    demands.balance |= spread
    demands.soft = demands.soft | set(spread) if rule.soft else demands.soft - set(spread)
    demands.counted += [(group, bool(rule.group.name)) for group in found]


def _marked(groups: Groups, own: str) -> list[Found]:
    """The pupils with any value, if a column gives several values to only some of the pupils.

    Each kind of need, or the mean of the points, can be even while one class has most such pupils.
    """
    marked, values = groups.with_any(own), groups.roster.values(own)
    if groups.roster.kinds.get(own) == "label":  # Among classes 0 to 3, the 0 is a value too.
        marked = marked._replace(members=marked.members | (values == "0").to_numpy(bool))
    if own in ("female", "prior") or marked.members.all():
        return []
    return [marked] if values[marked.members].explode().nunique() > 1 else []


def _cap(demands: GroupDemands, rule: GroupRule, groups: Groups) -> None:
    assert rule.limit is not None
    for group in groups.of(rule):
        name = _name(group, rule)
        _, earlier = demands.at_most.get(name, (None, rule.limit))
        demands.at_most[name] = (group.members, min(earlier, rule.limit))
        if rule.soft:
            demands.soft.add(name)
        demands.counted.append((group, bool(rule.group.name)))


def _never_alone(demands: GroupDemands, rule: GroupRule, groups: Groups) -> None:
    only: list[str] = []
    for group in groups.of(rule):
        if group.members.sum() > 1:
            demands.never_alone[group.subject] = group.members
            demands.counted.append((group, False))
        else:
            only.append(f"{groups.names[_pupils(group)[0]]} ({group.column} = {group.level})")
    if only:
        demands.warnings.append(
            "Nobody else in the year is of their group, so these pupils are alone in any class: "
            f"{shortened(only, 12)}."
        )


def _only_in(demands: GroupDemands, rule: GroupRule, groups: Groups, plan: Plan) -> None:
    if not plan.count:
        return
    labels = {in_a_list(str(name)): label for label, name in enumerate(plan.names)}
    if unknown := [name for name in rule.classes if in_a_list(name) not in labels]:
        raise InputError(
            f"The group {quoted(rule.group.name)} may only be in {listed(unknown)}, but the "
            f"classes are {listed(plan.names, 40)}."
        )
    classes = tuple(sorted({labels[in_a_list(name)] for name in rule.classes}))
    names = tuple(str(plan.names[label]) for label in classes)
    for group in groups.of(rule):
        demands.groups.append(GroupDemand("only_in", group.subject, _pupils(group), classes, names))
        demands.counted.append((group, False))


def _name(group: Found, rule: GroupRule) -> str:
    """`Rules.soft` goes by name, and one group may have both a hard and a soft rule."""
    return f"{group.subject}, if possible" if rule.soft else group.subject


def _pupils(group: Found) -> tuple[int, ...]:
    return tuple(np.flatnonzero(group.members).tolist())
