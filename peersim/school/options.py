"""What a school can choose, in the groups that `--help` shows. Each field is also a flag."""

import math
import re
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal

from peersim.errors import InputError
from peersim.files.problems import option
from peersim.importing.names.options import NamingOptions
from peersim.importing.options import RosterOptions, declared

FRONTIER = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0)
"""Equity weights from the average alone to nearly the spread alone."""

SWAPS = 5
"""How many swaps are suggested unless another number is asked for."""

_NOT_NEGATIVE = ("equity", "effort", "sex_tolerance", "balance_tolerance")
_OPTIONAL = ("sex_tolerance", "beta", "floor")


@dataclass(frozen=True, kw_only=True)
class RuleChoices:
    rules_sheet: str | None = declared(None, "The sheet of the rules, if several fit.", "NAME")
    balance: tuple[str, ...] = declared((), "Spread a column evenly over the classes.", "COLUMN")
    balance_tolerance: float = declared(
        0.1, "How far from even a class may be: a fraction of a category's share, or SDs of a mean."
    )
    sex_tolerance: float | None = declared(0.3, "The same for the minority sex.")
    at_most: tuple[str, ...] = declared(
        (), "The most pupils of a group in a class, as in support=yes:2.", "COLUMN=VALUE:N"
    )
    max_size: int | None = declared(
        None, "The most pupils in a class. Alone, it makes the fewest classes that fit."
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


@dataclass(frozen=True, kw_only=True)
class ListOptions(RosterOptions, NamingOptions, SearchChoices, PeerChoices, RuleChoices):
    """The aims of the lists, the search, and how to read the roster.

    A `sex_tolerance` of None lifts the sex rule.

    Attributes:
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        # Plain values only, since a workbook stores them.
        if isinstance(self.seed, Integral):
            object.__setattr__(self, "seed", int(self.seed))
        for name in ("balance", "protect", "at_most"):
            names = getattr(self, name)
            object.__setattr__(self, name, (names,) if isinstance(names, str) else tuple(names))
        for name in (*_NOT_NEGATIVE, "beta", "floor"):
            if getattr(self, name) is not None or name not in _OPTIONAL:
                object.__setattr__(self, name, _number(name, getattr(self, name)))
        if self.max_size is not None:
            object.__setattr__(self, "max_size", _count("max_size", self.max_size))
        _ = self.caps
        if self.beta is not None and self.beta_by is not None:
            raise InputError(
                "Give either one β for all pupils or a column to take it by, not both."
            )

    @property
    def caps(self) -> dict[str, int]:
        """The limit of each group in `at_most`, which is named as COLUMN or COLUMN=VALUE."""
        caps: dict[str, int] = {}
        for text in self.at_most:
            if not (cap := re.fullmatch(r"\s*([^=\s].*?)\s*[:：]\s*([0-9]{1,6})\s*", str(text))):
                raise InputError(
                    f"{option('at_most', str(text))} lacks a group or a limit. Write "
                    "COLUMN=VALUE:N, as in support=yes:2."
                )
            caps[cap[1]] = min(int(cap[2]), caps.get(cap[1], int(cap[2])))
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
