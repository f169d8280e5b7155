"""What a school demands of its class lists."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from peersim.arrays import IntArray
from peersim.assign.inputs import as_count, as_number, check_choice, check_mapping
from peersim.assign.rules.groups import GroupDemand
from peersim.assign.rules.kinds import KINDS
from peersim.errors import InputError
from peersim.files.questions import Row
from peersim.priority import AIMS, as_priority

# What a rule ties its pupil to: another pupil's position, a class counted from 0, or a tuple of
# either.
Other = int | tuple[int, ...]


class Rule(NamedTuple):
    """One rule about a pupil and, as its kind says, another pupil or classes."""

    kind: str
    pupil: int
    other: Other

    @property
    def pupils(self) -> tuple[int, ...]:
        return (self.pupil,) if self.classes else (self.pupil, *_each(self.other))

    @property
    def classes(self) -> tuple[int, ...]:
        return _each(self.other) if KINDS[self.kind].other == "class" else ()


class RuleRow(NamedTuple):
    """A `Rule`, with its row, and the `source` of that row unless it is the rules file."""

    rule: str
    pupil: int
    other: Other
    row: Row
    source: str = ""

    @property
    def place(self) -> Row:
        return f"{self.row}, {self.source}" if self.source else self.row

    @property
    def names_class(self) -> bool:
        return KINDS[self.rule].other == "class"


class Waiver(NamedTuple):
    """The hard rules that are given up, each by its `waiver_key`, and labels that keep the rest."""

    keys: frozenset[Hashable]
    labels: IntArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Rules:
    """Rules over pupils' positions. All are hard, except `avoid`, wishes and those in `soft`.

    Attributes:
        apart: Pairs, or larger groups, of whom no two may share a class.
        together: Pairs, or larger groups, who must share a class. Chains merge.
        pin: The class, from 0, of some pupils: a mapping, or pairs of pupil and class. Where
            several classes are given, as in `{4: [0, 2]}`, any of them will do.
        not_in: In the same forms, the classes that some pupils may not be in.
        avoid: Pairs, or larger groups, who are apart if possible.
        wish: Pairs of a pupil and a wished-for classmate. As many pupils as possible get one.
            A pupil's first pair is their first choice.
        with_one_of: Pairs as in `wish`, but each of these pupils must get one.
        balance: Columns to spread evenly, each a value a pupil. Text, booleans, a pandas
            Categorical and whole numbers with at most five values are categories, and so is each
            tag in cells that are sets or tuples. Other numbers are balanced by their mean.
        at_most: For each group, by what messages call it, a boolean for each pupil and the most
            of them in a class: `{"pupils with support": (supported, 2)}`.
        groups: Rules about several pupils, each of which is reported as one.
        never_alone: For each group, named likewise, a boolean for each pupil. No class has exactly
            one of them. The sex rule and `balance` give way where they would forbid that.
        soft: The keys of `balance` and `at_most` that are kept only if possible.
        priority: The order of "avoid", "wishes" and "balance", which stands for the rules in
            `soft`. Any that are left out follow in that order.
        max_size: The most pupils in a class.
        sex_tolerance: How far a class may be from its share of the minority sex, as a fraction of
            that share. The default is the paper's 35–65% for two classes; None lifts the rule.
        balance_tolerance: The same for each category. For a mean, it is in standard deviations.
        waiver: The hard rules that are given up because they cannot all hold.
        names: Each pupil's name or id, for messages.
        class_names: The same for the classes.
        rows: The file row of each (kind, pupil, other), for messages.
        more: The pairs of any kind of rule that has no argument of its own, by the kind's name.
    """

    apart: Sequence[Sequence[int]] = ()
    together: Sequence[Sequence[int]] = ()
    pin: Mapping[int, Any] | Sequence[Sequence[Any]] = ()
    not_in: Mapping[int, Any] | Sequence[Sequence[Any]] = ()
    avoid: Sequence[Sequence[int]] = ()
    wish: Sequence[Sequence[int]] = ()
    with_one_of: Sequence[Sequence[int]] = ()
    balance: Mapping[str, Any] = field(default_factory=dict)
    at_most: Mapping[str, tuple[Any, int]] = field(default_factory=dict)
    groups: Sequence[GroupDemand] = ()
    never_alone: Mapping[str, Any] = field(default_factory=dict)
    soft: Collection[str] = ()
    priority: Sequence[str] = AIMS
    max_size: int | None = None
    sex_tolerance: float | None = 0.3
    balance_tolerance: float = 0.1
    waiver: Waiver | None = field(default=None, repr=False)
    names: Sequence[str] | None = None
    class_names: Sequence[object] | None = None
    rows: Mapping[tuple[str, int, Other], Row] = field(default_factory=dict, repr=False)
    more: Mapping[str, Sequence[Sequence[Any]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.sex_tolerance is not None:
            as_number("sex_tolerance", self.sex_tolerance, least=0)
        as_number("balance_tolerance", self.balance_tolerance, least=0)
        check_mapping("balance", self.balance, "a column's name to its values")
        check_mapping("more", self.more, "a kind of rule to its pairs")
        check_mapping("at_most", self.at_most, "a group's name to its members and their limit")
        check_mapping("never_alone", self.never_alone, "a group's name to its members")
        soft = (self.soft,) if isinstance(self.soft, str) else tuple(self.soft)
        if unknown := [name for name in soft if name not in (*self.balance, *self.at_most)]:
            raise InputError(f"soft names {unknown[0]!r}, which is not in balance or at_most.")
        object.__setattr__(self, "soft", soft)
        object.__setattr__(self, "priority", as_priority(self.priority))
        if self.max_size is not None:
            as_count("max_size", self.max_size, least=1)
        for names in ("names", "class_names"):
            if getattr(self, names) is not None:
                object.__setattr__(self, names, tuple(map(str, getattr(self, names))))
        for kind in (kind for kind in KINDS if hasattr(self, kind)):
            object.__setattr__(self, kind, _as_pairs(kind, getattr(self, kind)))
        object.__setattr__(self, "more", {k: _as_pairs(k, pairs) for k, pairs in self.more.items()})

    @classmethod
    def from_rows(
        cls, rule_rows: Iterable[RuleRow], student_ids: Iterable[str], **others: Any
    ) -> "Rules":
        """The rules of a rules file. `others` are further attributes, such as `balance`."""
        rows: dict[tuple[str, int, Other], Row] = {}
        for row in rule_rows:
            rows.setdefault((row.rule, row.pupil, _as_other(row.rule, row.other)), row.place)
        pairs: dict[str, Any] = {k: [rule[1:] for rule in rows if rule[0] == k] for k in KINDS}
        own = {kind: pairs.pop(kind) for kind in KINDS if hasattr(cls, kind)}
        for kind in (name for name in KINDS if KINDS[name].merges):
            each = own.get(kind) or pairs.get(kind, ())
            for pupil, friends in _merged(each):
                rows[kind, pupil, friends] = rows[kind, pupil, friends[0]]
        return cls(**own, more=pairs, names=tuple(student_ids), rows=rows, **others)


def count_rules(rows: Iterable[RuleRow]) -> Counter[str]:
    """The number of each kind, where a pupil's rows of a kind that merges are one rule."""
    keys = (row[:2] if KINDS[row.rule].merges else (row.rule, at) for at, row in enumerate(rows))
    return Counter(kind for kind, _ in dict.fromkeys(keys))


def describe(rules: Rules, rule: Rule, *, with_row: bool = True) -> str:
    names = [f"pupil {at}" if rules.names is None else rules.names[at] for at in rule.pupils]
    other = " or ".join(class_name(rules, label) for label in rule.classes)
    other = other or " or ".join(names[1:])
    row = f" (row {rules.rows[rule]})" if with_row and rule in rules.rows else ""
    return KINDS[rule.kind].sentence.format(pupil=names[0], other=other) + row


def class_name(rules: Rules, label: int) -> str:
    names = rules.class_names or ()
    return str(names[label] if label < len(names) else label + 1)


def list_rules(rules: Rules, pupils: int, classes: int) -> Iterator[Rule]:
    """Every rule, kind by kind. One about a pupil or a class that the school lacks is refused."""
    if rules.names is not None and len(rules.names) != pupils:
        raise InputError(f"The rules name {len(rules.names)} pupils, but there are {pupils}.")
    if rules.class_names is not None and len(rules.class_names) != classes:
        raise InputError(f"{len(rules.class_names)} classes are named, but there are {classes}.")
    for name, kind in KINDS.items():
        pairs = (*getattr(rules, name, ()), *rules.more.get(name, ()))
        for pair in _merged(pairs) if kind.merges else pairs:
            rule = Rule(name, *pair)
            if (last := max(rule.pupils)) >= pupils:
                raise InputError(
                    f"{name} names pupil {last}, but positions run from 0 to {pupils - 1}."
                )
            stated = describe(rules, rule)
            if max(rule.classes, default=0) >= classes:
                raise InputError(f"{stated}, but the last class is {classes}. Change that rule.")
            if kind.other == "pupil" and rule.pupil in _each(rule.other):
                raise InputError(f"{stated}, but that is one pupil. Name two different pupils.")
            yield rule


def _merged(pairs: Iterable[Sequence[int]]) -> list[tuple[int, tuple[int, ...]]]:
    others: dict[int, tuple[int, ...]] = {}
    for pupil, other in pairs:
        others[pupil] = (*others.get(pupil, ()), other)
    return list(others.items())


def _as_pairs(kind: str, groups: Any) -> tuple[tuple[int, Other], ...]:
    check_choice("A kind of rule", kind, KINDS)
    try:
        groups = [tuple(group) for group in (groups.items() if hasattr(groups, "keys") else groups)]
    except TypeError:
        raise InputError(f"{kind} takes pairs, such as [(0, 1)], not {groups!r}.") from None
    pairs: list[tuple[int, Other]] = []
    for group in groups:
        if len(group) < 2 or (len(group) > 2 and not KINDS[kind].pairs):
            raise InputError(f"{kind} takes pairs, such as [(0, 1)], not {group!r}.")
        members = [_as_position(kind, group[0]), *(_as_other(kind, x) for x in group[1:])]
        pairs += (KINDS[kind].pairs or pairwise)(members)
    return tuple(dict.fromkeys(pairs))


def _as_other(kind: str, other: Any) -> Any:
    if KINDS[kind].other == "pupil" or isinstance(other, str) or not isinstance(other, Iterable):
        return _as_position(kind, other)
    if not (classes := sorted({_as_position(kind, label) for label in other})):
        raise InputError(f"{kind} needs at least one class for each pupil whom it names.")
    return classes[0] if len(classes) == 1 else tuple(classes)


def _as_position(kind: str, value: Any) -> int:
    return as_count(f"A position in {kind}", value, least=0)


def _each(other: Other) -> tuple[int, ...]:
    return other if isinstance(other, tuple) else (other,)
