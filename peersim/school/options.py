"""What a school can choose, in the groups that `--help` shows. Each field is also a flag."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any, Literal, Self

from peersim.errors import InputError
from peersim.files.problems import option
from peersim.importing.names.options import NamingOptions
from peersim.importing.options import RosterOptions, declared
from peersim.importing.rules.groups import Group, GroupKind, GroupRule
from peersim.priority import AIMS, as_priority

FRONTIER = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0)
"""Equity weights from the average alone to nearly the spread alone."""

SWAPS = 5
"""How many swaps are suggested unless another number is asked for."""

_NOT_NEGATIVE = ("equity", "effort", "sex_tolerance", "balance_tolerance")
_OPTIONAL = ("sex_tolerance", "beta", "floor")

GROUP_OPTIONS: dict[str, tuple[GroupKind, bool]] = {
    "balance": ("spread", False),
    "balance_if_possible": ("spread", True),
    "at_most": ("cap", False),
    "at_most_if_possible": ("cap", True),
    "together_by": ("together", False),
    "apart_by": ("apart", False),
    "never_alone": ("never_alone", False),
    "only_in": ("only_in", False),
}
"""The options that hold rules about groups, each with the kind of rule and whether it is soft."""


@dataclass(frozen=True, kw_only=True)
class RuleChoices:
    rules_sheet: str | None = declared(None, "The sheet of the rules, if several fit.", "NAME")
    balance: tuple[str, ...] = declared(
        (), "Spread a column evenly over the classes. A+B spreads each combination.", "COLUMN"
    )
    balance_if_possible: tuple[str, ...] = declared((), "The same as a soft rule.", "COLUMN")
    balance_tolerance: float = declared(
        0.1, "How far from even a class may be: a fraction of a category's share, or SDs of a mean."
    )
    sex_tolerance: float | None = declared(0.3, "The same for the minority sex.")
    at_most: tuple[str, ...] = declared(
        (), "The most pupils of a group in a class, as in support=yes:2.", "COLUMN=VALUE:N"
    )
    at_most_if_possible: tuple[str, ...] = declared(
        (), "The same as a soft rule.", "COLUMN=VALUE:N"
    )
    together_by: tuple[str, ...] = declared(
        (), "Pupils with the same value in this column share a class.", "COLUMN"
    )
    apart_by: tuple[str, ...] = declared(
        (), "No two pupils with the same value in this column share a class.", "COLUMN"
    )
    never_alone: tuple[str, ...] = declared(
        (), "Nobody is the only one of their group in a class.", "COLUMN[=VALUE]"
    )
    only_in: tuple[str, ...] = declared(
        (), "A group goes to these classes only, as in Course=Greek:A,B.", "COLUMN=VALUE:A,B"
    )
    max_size: int | None = declared(
        None, "The most pupils in a class. Alone, it makes the fewest classes that fit."
    )
    priority: tuple[str, ...] = declared(
        AIMS, "The order of the soft aims; by default avoid,wishes,balance.", "AIMS"
    )


@dataclass(frozen=True, kw_only=True)
class PeerChoices:
    equity: float = declared(1.0, "The weight on an even spread of exposure; 0 is none.")
    spread: Literal["school", "se", "sd"] = declared(
        "school", "What equity acts on: the SD among all pupils, or the paper's sums over classes."
    )
    floor: float | None = declared(None, "The least exposure that any pupil may have.")
    protect_lowest: bool = declared(False, "The lowest quarter must do no worse than at random.")
    protect: tuple[str, ...] = declared((), "Protect this group likewise.", "COLUMN[=VALUE]")
    any_mix: bool = declared(False, "Allow classes whose sexes or priors chance would not give.")
    beta: float | None = declared(None, "Assume this peer effect in place of the model's.")
    beta_by: str | None = declared(None, "Use the model's effect for each subgroup.", "COLUMN")
    previous_ties_sheet: str | None = declared(None, "The sheet of the previous ties.", "NAME")


@dataclass(frozen=True, kw_only=True)
class SearchChoices:
    method: Literal["best", "ga"] = declared("best", "The strongest search, or the paper's.")
    effort: float = declared(1.0, "Multiplies the length of the search.")
    threads: int | None = declared(None, "Cores to use; all by default. It never changes lists.")
    seed: int = declared(0, "Try another for other lists.")
    break_fewest: bool = declared(False, "If the hard rules conflict, break as few as possible.")


@dataclass(frozen=True, kw_only=True)
class ListOptions(RosterOptions, NamingOptions, SearchChoices, PeerChoices, RuleChoices):
    """The aims of the lists, the search, and how to read the roster.

    A `sex_tolerance` of None lifts the sex rule.

    Attributes:
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        # Convert the options to plain Python values, since they are stored in the workbook.
        if isinstance(self.seed, Integral):
            object.__setattr__(self, "seed", int(self.seed))
        for name in ("protect", *GROUP_OPTIONS):
            names = getattr(self, name)
            object.__setattr__(self, name, (names,) if isinstance(names, str) else tuple(names))
        for name in (*_NOT_NEGATIVE, "beta", "floor"):
            if getattr(self, name) is not None or name not in _OPTIONAL:
                object.__setattr__(self, name, _number(name, getattr(self, name)))
        if self.max_size is not None:
            object.__setattr__(self, "max_size", _count("max_size", self.max_size))
        object.__setattr__(self, "priority", as_priority(self.priority))
        _ = self.group_rules
        if self.beta is not None and self.beta_by is not None:
            raise InputError(
                "Give either one β for all pupils or a column to take it by, not both."
            )

    @property
    def group_rules(self) -> tuple[GroupRule, ...]:
        """The rules of all the options about groups."""
        rules = (_parsed(name, str(text)) for name in GROUP_OPTIONS for text in getattr(self, name))
        return tuple(dict.fromkeys(rules))

    def with_group_rules(self, rules: Iterable[GroupRule]) -> Self:
        """A copy whose options about groups say just these rules, none of which lists pupils."""
        rules = tuple(rules)
        texts: dict[str, Any] = {
            name: tuple(_typed(rule) for rule in rules if (rule.kind, rule.soft) == sort)
            for name, sort in GROUP_OPTIONS.items()
        }
        return replace(self, **texts)

    @property
    def caps(self) -> dict[str, int]:
        """The lowest limit of each group in `at_most`."""
        caps: dict[str, int] = {}
        for rule in self.group_rules:
            if rule.limit is not None and not rule.soft:
                caps[rule.group.name] = min(rule.limit, caps.get(rule.group.name, rule.limit))
        return caps

    @property
    def peer_aims(self) -> tuple[str, ...]:
        """The options in use that mean nothing without a friendship model."""
        numbers = [name for name in ("floor", "beta") if getattr(self, name) is not None]
        others = [name for name in ("protect_lowest", "protect", "beta_by") if getattr(self, name)]
        return (*numbers, *others)

    @property
    def reading(self) -> dict[str, Any]:
        """The keywords that say what a table's cells mean."""
        names = (item.name for item in fields(RosterOptions))
        return {name: getattr(self, name) for name in names if name not in ("sheet", "encoding")}


ListOptions.__doc__ = (ListOptions.__doc__ or "").rstrip() + "".join(
    f"\n        {item.name}: {item.metadata['help']}" for item in fields(ListOptions)
)


def _parsed(name: str, text: str) -> GroupRule:
    kind, soft = GROUP_OPTIONS[name]
    if kind == "cap":
        if not (cap := re.fullmatch(r"\s*([^=\s].*?)\s*[:：]\s*([0-9]{1,6})\s*", text)):
            raise InputError(
                f"{option(name, text)} lacks a group or a limit. Write COLUMN=VALUE:N, as in "
                "support=yes:2."
            )
        return GroupRule(kind, Group(cap[1]), limit=int(cap[2]), soft=soft)
    if kind == "only_in":
        parts = re.fullmatch(r"\s*([^=\s].*?)\s*[:：]([^:：]*)", text)
        classes = [one.strip() for one in re.split("[,;，、]", parts[2] if parts else "")]
        if not (parts and any(classes)):
            raise InputError(
                f"{option(name, text)} lacks a group or its classes. Write COLUMN=VALUE:A,B, as "
                "in Course=Greek:A,B."
            )
        return GroupRule(kind, Group(parts[1]), classes=tuple(filter(None, classes)))
    return GroupRule(kind, Group(text), soft=soft)


def _typed(rule: GroupRule) -> str:
    if rule.kind == "cap":
        return f"{rule.group.name}:{rule.limit}"
    return f"{rule.group.name}:{','.join(rule.classes)}" if rule.classes else rule.group.name


def _number(name: str, value: object) -> float:
    least = 0 if name in _NOT_NEGATIVE else -math.inf
    if not (isinstance(value, Real) and math.isfinite(value) and float(value) >= least):
        bound = " of 0 or more" if least == 0 else ""
        raise InputError(f"{name} must be a finite number{bound}, not {value!r}.")
    return float(value)


def _count(name: str, value: object) -> int:
    if not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of 1 or more, not {value!r}.")
    return int(value)
