"""What a school demands of its class lists."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from peersim.assign.inputs import as_count, as_number
from peersim.errors import InputError

if TYPE_CHECKING:
    from peersim.data.tables.rules import RuleRow

KINDS = ("apart", "together", "pin", "wish")


class Rule(NamedTuple):
    """One rule about two pupils, or for `pin` about a pupil and a class."""

    kind: str
    pupil: int
    other: int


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

    def __post_init__(self) -> None:
        if self.sex_tolerance is not None:
            as_number("sex_tolerance", self.sex_tolerance, least=0)
        as_number("balance_tolerance", self.balance_tolerance, least=0)
        if not hasattr(self.balance, "items"):
            raise InputError(
                f"balance maps a column's name to its values, so it cannot be {self.balance!r}."
            )
        if self.names is not None:
            object.__setattr__(self, "names", tuple(str(name) for name in self.names))
        for kind in KINDS:
            object.__setattr__(self, kind, _as_pairs(kind, getattr(self, kind)))

    @classmethod
    def from_rows(
        cls, rule_rows: Iterable["RuleRow"], student_ids: Iterable[str], **others: Any
    ) -> "Rules":
        """The rules of a rules file. `others` are further attributes, such as `balance`."""
        rows: dict[tuple[str, int, int], int] = {}
        for row in rule_rows:
            rows.setdefault((row.rule, row.pupil, row.other), row.row)
        pairs: dict[str, Any] = {k: [rule[1:] for rule in rows if rule[0] == k] for k in KINDS}
        return cls(**pairs, names=tuple(student_ids), rows=rows, **others)


def listed(rules: Rules, *kinds: str) -> list[Rule]:
    return [Rule(kind, *pair) for kind in kinds for pair in getattr(rules, kind)]


def name_of(rules: Rules, pupil: int) -> str:
    return f"pupil {pupil}" if rules.names is None else rules.names[pupil]


def describe(rules: Rules, rule: Rule) -> str:
    pupil = name_of(rules, rule.pupil)
    if rule.kind == "pin":
        return f"{pupil} must be in class {rule.other + 1}"
    if rule.kind == "wish":
        return f"{pupil} wishes to be with {name_of(rules, rule.other)}"
    return f"{pupil} and {name_of(rules, rule.other)} must be {rule.kind}"


def locate(rules: Rules, rule: Rule) -> str:
    return f" (row {rules.rows[rule]})" if rule in rules.rows else ""


def check_positions(rules: Rules, pupils: int, classes: int | None) -> None:
    """Refuse rules about pupils or classes that this school does not have."""
    if rules.names is not None and len(rules.names) != pupils:
        raise InputError(f"The rules name {len(rules.names)} pupils, but there are {pupils}.")
    for rule in listed(rules, *KINDS):
        last = rule.pupil if rule.kind == "pin" else max(rule.pupil, rule.other)
        if last >= pupils:
            raise InputError(
                f"{rule.kind} names pupil {last}, but positions run from 0 to {pupils - 1}."
            )
        stated = describe(rules, rule) + locate(rules, rule)
        if rule.kind == "pin" and classes is not None and rule.other >= classes:
            raise InputError(f"{stated}, but the last class is {classes}. Change that rule.")
        if rule.kind != "pin" and rule.pupil == rule.other:
            raise InputError(f"{stated}, but that is one pupil. Name two different pupils.")


def _as_pairs(kind: str, groups: Any) -> tuple[tuple[int, int], ...]:
    try:
        groups = [tuple(group) for group in (groups.items() if hasattr(groups, "keys") else groups)]
    except TypeError:
        raise InputError(f"{kind} takes pairs, such as [(0, 1)], not {groups!r}.") from None
    pairs: list[tuple[int, int]] = []
    for group in groups:
        if len(group) < 2 or (len(group) > 2 and kind in ("pin", "wish")):
            raise InputError(f"{kind} takes pairs, such as [(0, 1)], not {group!r}.")
        members = [as_count(f"A position in {kind}", member, least=0) for member in group]
        pairs += combinations(members, 2) if kind == "apart" else pairwise(members)
    return tuple(dict.fromkeys(pairs))
