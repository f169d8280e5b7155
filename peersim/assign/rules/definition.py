"""What a school demands of its class lists."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from peersim.assign.inputs import as_count, as_number, check_choice, check_mapping
from peersim.assign.rules.kinds import KINDS
from peersim.errors import InputError


class Rule(NamedTuple):
    """One rule about a pupil and, as its kind says, another pupil or a class counted from 0."""

    kind: str
    pupil: int
    other: int

    @property
    def pupils(self) -> tuple[int, ...]:
        return (self.pupil,) if KINDS[self.kind].other == "class" else (self.pupil, self.other)


class RuleRow(NamedTuple):
    """A `Rule`, with its row in the rules file."""

    rule: str
    pupil: int
    other: int
    row: int

    @property
    def names_class(self) -> bool:
        return KINDS[self.rule].other == "class"


@dataclass(frozen=True, kw_only=True, eq=False)
class Rules:
    """Rules over pupils' positions. All are hard, except wishes.

    Attributes:
        apart: Pairs, or larger groups, of whom no two may share a class.
        together: Pairs, or larger groups, who must share a class. Chains merge.
        pin: The class, from 0, of some pupils: a mapping, or pairs of pupil and class.
        wish: Pairs of a pupil and a wished-for classmate. As many pupils as possible get one.
        balance: Columns to spread evenly, each a value a pupil. Text, booleans and whole numbers
            with at most five values are categories; other numbers are balanced by their mean.
        sex_tolerance: How far a class may be from its share of the minority sex, as a fraction of
            that share. The default is the paper's 35–65% for two classes; None lifts the rule.
        balance_tolerance: The same for each category. For a mean, it is in standard deviations.
        names: Each pupil's name or id, for messages.
        rows: The file row of each (kind, pupil, other), for messages.
        more: The pairs of any kind of rule that has no argument of its own, by the kind's name.
    """

    apart: Sequence[Sequence[int]] = ()
    together: Sequence[Sequence[int]] = ()
    pin: Mapping[int, int] | Sequence[Sequence[int]] = ()
    wish: Sequence[Sequence[int]] = ()
    balance: Mapping[str, Any] = field(default_factory=dict)
    sex_tolerance: float | None = 0.3
    balance_tolerance: float = 0.1
    names: Sequence[str] | None = None
    rows: Mapping[tuple[str, int, int], int] = field(default_factory=dict, repr=False)
    more: Mapping[str, Sequence[Sequence[int]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.sex_tolerance is not None:
            as_number("sex_tolerance", self.sex_tolerance, least=0)
        as_number("balance_tolerance", self.balance_tolerance, least=0)
        check_mapping("balance", self.balance, "a column's name to its values")
        check_mapping("more", self.more, "a kind of rule to its pairs")
        if self.names is not None:
            object.__setattr__(self, "names", tuple(str(name) for name in self.names))
        for kind in (kind for kind in KINDS if hasattr(self, kind)):
            object.__setattr__(self, kind, _as_pairs(kind, getattr(self, kind)))
        object.__setattr__(self, "more", {k: _as_pairs(k, pairs) for k, pairs in self.more.items()})

    @classmethod
    def from_rows(
        cls, rule_rows: Iterable[RuleRow], student_ids: Iterable[str], **others: Any
    ) -> "Rules":
        """The rules of a rules file. `others` are further attributes, such as `balance`."""
        rows: dict[tuple[str, int, int], int] = {}
        for row in rule_rows:
            rows.setdefault((row.rule, row.pupil, row.other), row.row)
        pairs: dict[str, Any] = {k: [rule[1:] for rule in rows if rule[0] == k] for k in KINDS}
        own = {kind: pairs.pop(kind) for kind in KINDS if hasattr(cls, kind)}
        return cls(**own, more=pairs, names=tuple(student_ids), rows=rows, **others)


def describe(rules: Rules, rule: Rule, *, with_row: bool = True) -> str:
    names = [f"pupil {at}" if rules.names is None else rules.names[at] for at in rule.pupils]
    kind = KINDS[rule.kind]
    other = rule.other + 1 if kind.other == "class" else names[1]
    row = f" (row {rules.rows[rule]})" if with_row and rule in rules.rows else ""
    return kind.sentence.format(pupil=names[0], other=other) + row


def list_rules(rules: Rules, pupils: int, classes: int) -> Iterator[Rule]:
    """Every rule, kind by kind. One about a pupil or a class that the school lacks is refused."""
    if rules.names is not None and len(rules.names) != pupils:
        raise InputError(f"The rules name {len(rules.names)} pupils, but there are {pupils}.")
    for name, kind in KINDS.items():
        for pair in (*getattr(rules, name, ()), *rules.more.get(name, ())):
            rule = Rule(name, *pair)
            if (last := max(rule.pupils)) >= pupils:
                raise InputError(
                    f"{name} names pupil {last}, but positions run from 0 to {pupils - 1}."
                )
            stated = describe(rules, rule)
            if kind.other == "class" and rule.other >= classes:
                raise InputError(f"{stated}, but the last class is {classes}. Change that rule.")
            if kind.other == "pupil" and rule.pupil == rule.other:
                raise InputError(f"{stated}, but that is one pupil. Name two different pupils.")
            yield rule


def _as_pairs(kind: str, groups: Any) -> tuple[tuple[int, int], ...]:
    check_choice("A kind of rule", kind, KINDS)
    try:
        groups = [tuple(group) for group in (groups.items() if hasattr(groups, "keys") else groups)]
    except TypeError:
        raise InputError(f"{kind} takes pairs, such as [(0, 1)], not {groups!r}.") from None
    pairs: list[tuple[int, int]] = []
    for group in groups:
        if len(group) < 2 or (len(group) > 2 and not KINDS[kind].pairs):
            raise InputError(f"{kind} takes pairs, such as [(0, 1)], not {group!r}.")
        members = [as_count(f"A position in {kind}", member, least=0) for member in group]
        pairs += (KINDS[kind].pairs or pairwise)(members)
    return tuple(dict.fromkeys(pairs))
