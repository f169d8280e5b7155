"""Why no lists keep all the hard rules: as a value, and in words for the terminal."""

from dataclasses import dataclass
from typing import Literal

from peersim.assign.rules.constraints import Constraints, Demand
from peersim.assign.rules.definition import Rule, class_name, describe
from peersim.errors import InputError

Cause = Literal[
    "contradiction",
    "max_size",
    "too_many_together",
    "too_many_apart",
    "sizes_unfilled",
    "too_many_for_classes",
    "group_too_large",
    "group_together",
    "group_confined",
    "group_crowded_out",
    "group_short",
    "only_member",
    "no_company",
    "group_unpaired",
    "combination",
    "undecided",
]
_SUMMARIES: dict[Cause, str] = {
    "contradiction": "These rules contradict each other.",
    "max_size": "A class would have {need} pupils, and the limit is {room}.",
    "too_many_together": "{need} pupils must all be together, and their class can hold {room}.",
    "too_many_apart": "{need} pupils must all be apart, and there {classes}.",
    "sizes_unfilled": (
        "The pupils who must be together make {need} sets of {size}, and classes of these sizes "
        "hold only {room} such sets."
    ),
    "too_many_for_classes": "{need} pupils must be in classes that have room for {room}.",
    "group_too_large": "A group has {need} pupils, and the classes may take only {room} of them.",
    "group_together": "{need} pupils of a group must be together, and a class may take {room}.",
    "group_confined": "{need} pupils of a group must be in classes that may take {room} of them.",
    "group_crowded_out": "Rules about other pupils leave a class no room for its share of a group.",
    "group_short": "The rules leave no way to give each class its share of a group.",
    "only_member": "A pupil must never be alone, and is the only one of their group.",
    "no_company": "A pupil must be with one of some others, and can be with none of them.",
    "group_unpaired": "Nobody in a group may be alone, but a limit on it leaves somebody alone.",
    "combination": "These rules cannot all hold at once.",
    "undecided": "The rules are so tight that no lists were found, nor proof that there are none.",
}
MOST_LISTED = 8
_MOST_IN_A_SENTENCE = 3


@dataclass(frozen=True)
class Conflict:
    """Why no lists were made.

    Attributes:
        demands: The rules to blame, each once. There may be hundreds, so list only `shown`.
        pupils: The positions of the pupils concerned.
        classes: The labels of the classes concerned, or none if that is all of them.
        need, room, size: The numbers in the `summary`, where it has any.
    """

    kind: Cause
    demands: tuple[Demand, ...] = ()
    pupils: tuple[int, ...] = ()
    classes: tuple[int, ...] = ()
    need: int = 0
    room: int = 0
    size: int = 0

    @property
    def summary(self) -> str:
        """One sentence that names no pupil, group, column or option."""
        classes = "is one class" if self.room == 1 else f"are {self.room} classes"
        classes += " for them" if self.classes else ""
        numbers = {name: f"{getattr(self, name):,}" for name in ("need", "room", "size")}
        return _SUMMARIES[self.kind].format(classes=classes, **numbers)

    @property
    def rules(self) -> tuple[Rule, ...]:
        """The demands that name a pupil."""
        return tuple(demand for demand in self.demands if isinstance(demand, Rule))

    @property
    def groups(self) -> tuple[Demand, ...]:
        """The demands about a group or a column."""
        return tuple(demand for demand in self.demands if not isinstance(demand, Rule))

    @property
    def shown(self) -> tuple[Demand, ...]:
        """The few demands to list. Those about groups come first, since each says more."""
        if len(self.demands) <= MOST_LISTED:
            return (*self.rules, *self.groups)
        return (*self.groups, *self.rules)[:MOST_LISTED]


class RuleConflict(InputError):
    """No lists keep all the hard rules. `conflict` says why."""

    conflict: Conflict = Conflict("combination")

    @property
    def rules(self) -> tuple[Rule, ...]:
        """The rules to blame that name a pupil."""
        return self.conflict.rules


def refusal(constraints: Constraints, conflict: Conflict) -> RuleConflict:
    error = RuleConflict(_in_words(constraints, conflict))
    error.conflict = conflict
    return error


def _in_words(constraints: Constraints, conflict: Conflict) -> str:
    if conflict.kind == "undecided":
        return f"{conflict.summary} Remove some rules, or raise the tolerance for sex or balance."
    rules = constraints.rules
    parts = [describe(rules, x) if isinstance(x, Rule) else x.demand() for x in conflict.shown]
    if unlisted := len(conflict.demands) - len(parts):
        parts.append(f"and {unlisted} more; {len(conflict.pupils)} pupils are concerned")
    if conflict.kind == "max_size":
        parts.append(describe_max_size(conflict.room))
    if conflict.kind != "contradiction":
        parts.append(f"there must be {describe_sizes(constraints)}")
    advice = "Remove or relax one of these." if not unlisted else "Remove or relax some of these."
    has_cause = conflict.kind not in ("contradiction", "combination", "max_size")
    if not has_cause and len(parts) <= _MOST_IN_A_SENTENCE:
        return f"Rules conflict: {'; '.join(parts)}. {advice}"
    lines = [f"Rules conflict: {conflict.summary}", *(f"  - {part}" for part in parts)]
    if 0 < len(conflict.classes) <= MOST_LISTED:
        names = ", ".join(class_name(rules, label) for label in conflict.classes)
        lines[0] += f" This concerns class {names}."
    return "\n".join([*lines, advice])


def describe_max_size(most: int) -> str:
    return f"no class may have more than {most} pupils"


def describe_sizes(constraints: Constraints) -> str:
    sizes = constraints.sizes
    if len(sizes) == 1:
        return f"one class of {sizes[0]} pupils"
    shown = " or ".join(map(str, sorted(set(sizes)))) if constraints.any_order else None
    return f"{len(sizes)} classes of {shown or ', '.join(map(str, sizes))} pupils"
