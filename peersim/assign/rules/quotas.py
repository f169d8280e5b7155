"""The sex rule, balance, caps and never alone, as bounds on each class's total of something."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal

import numpy as np

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.assign.inputs import as_count, per_pupil
from peersim.assign.kernel.moving.rule_counts import Bounds
from peersim.assign.rules.terms import total
from peersim.errors import InputError

_MOST_CODES = 5
_TAGS = set | frozenset | tuple
# Values that are totalled by class are rounded to multiples of this. Such multiples add up exactly
# in floating point, so a running total never drifts across a bound.
GRID = 2.0**-24
# Tolerances are capped at this, which is large enough to allow any lists but cannot overflow.
_ANY = 1e9


@dataclass(frozen=True, eq=False)
class Headcount:
    """Each class holds from `low` to `high` of the `members`."""

    rule: Literal["sex", "balance", "cap"]
    subject: str
    members: BoolArray
    low: FloatArray
    high: FloatArray

    def bounds(self) -> Bounds:
        return total(self.members, self.low, self.high)

    def demand(self) -> str:
        ranges = [
            f"{a:g}" if a == b else f"{a:g} to {b:g}"
            for a, b in zip(self.low, self.high, strict=True)
        ]
        whom = f"of the {self.members.sum()} {self.subject}"
        if self.rule == "cap":
            return f"each class may have at most {self.high[0]:g} {whom}"
        if len(set(ranges)) == 1:
            return f"each class must have {ranges[0]} {whom}"
        return f"the classes must have {', '.join(ranges)} {whom}"

    def found(self, labels: IntArray) -> str:
        return ", ".join(map(str, np.bincount(labels[self.members], minlength=len(self.low))))


@dataclass(frozen=True, eq=False)
class Average:
    """Each class's mean of the known `values` is within `reach` SDs of the school's."""

    rule: Literal["balance"]
    subject: str
    values: FloatArray
    reach: float
    classes: int

    def bounds(self) -> Bounds:
        scores = standardised(self.values)
        above = np.floor((scores - self.reach) / GRID) * GRID
        below = np.floor((-scores - self.reach) / GRID) * GRID
        high = np.zeros((self.classes, 2))
        return Bounds(np.nan_to_num(np.column_stack([above, below])), high - np.inf, high)

    def demand(self) -> str:
        mean, margin = np.nanmean(self.values), self.reach * np.nanstd(self.values)
        limits = f"{mean - margin:.4g} to {mean + margin:.4g}"
        return f"each class's mean {self.subject} must be from {limits}"

    def found(self, labels: IntArray) -> str:
        known = ~np.isnan(self.values)
        groups = (self.values[known & (labels == label)] for label in range(self.classes))
        return ", ".join(f"{group.mean():.4g}" if len(group) else "none" for group in groups)


Quota = Headcount | Average


@dataclass(frozen=True, eq=False)
class Members:
    """One group to spread, in place of a column's values. Its key is what messages call it."""

    mask: BoolArray


@dataclass(frozen=True, eq=False)
class Company:
    """No class holds exactly one of the `members`."""

    rule: Literal["never_alone"]
    subject: str
    members: BoolArray
    classes: int

    def demand(self) -> str:
        return f"no class may have just one of the {self.members.sum()} {self.subject}"

    def found(self, labels: IntArray) -> str:
        return ", ".join(map(str, np.bincount(labels[self.members], minlength=self.classes)))


def company(group: str, members: Any, pupils: int, classes: int) -> Company:
    name = f'never_alone["{group}"]'
    return Company("never_alone", group, _as_members(name, members, pupils), classes)


def giving_way(spread: list[Quota], companies: list[Company], shares: FloatArray) -> list[Quota]:
    """A column's quotas, widened for pupils who are never alone. The others make room for them."""
    counts = [quota for quota in spread if isinstance(quota, Headcount)]
    wide = [_widened(quota, companies, shares) for quota in counts]
    pairs = list(zip(counts, wide, strict=True))
    if all(new is old for old, new in pairs):
        return spread
    more = sum(new.high - old.high for old, new in pairs)
    fewer = sum(np.maximum(old.low - new.low, 1) for old, new in pairs if new is not old)
    return [
        replace(old, low=(old.low - more).clip(min=0), high=old.high + fewer) if new is old else new
        for old, new in pairs
    ]


def _widened(quota: Headcount, companies: list[Company], shares: FloatArray) -> Headcount:
    """Pupils who are never alone come in twos or threes where a class's share is under two."""
    count = np.count_nonzero(quota.members)
    few = shares * count < 2 - 1e-9
    if not (few.any() and any((x.members == quota.members).all() for x in companies)):
        return quota
    high = np.maximum(quota.high, np.where(few, 2 + count % 2, np.floor(shares * count) + 1))
    low = np.where(few, 0, np.minimum(quota.low, np.ceil(shares * count) - 1))
    return replace(quota, low=low, high=np.minimum(high, count))


def standardised(values: FloatArray) -> FloatArray:
    return (values - np.nanmean(values)) / np.nanstd(values)


def sex_quota(female: FloatArray, shares: FloatArray, tolerance: float) -> list[Quota]:
    """The paper's rule: it counts the minority sex, and girls if there are as many of each."""
    girls, boys = female == 1, female == 0
    fewer_boys = np.count_nonzero(boys) < np.count_nonzero(girls)
    subject, members = ("boys", boys) if fewer_boys else ("girls", girls)
    return [headcount("sex", subject, members, shares, tolerance)] if members.any() else []


def balance_quotas(
    column: str, values: Any, pupils: int, shares: FloatArray, tolerance: float
) -> list[Quota]:
    if isinstance(values, Members):
        return [headcount("balance", column, values.mask, shares, tolerance)]
    tagged = np.iterable(values) and any(isinstance(cell, _TAGS) for cell in values)
    cells = np.fromiter(values, dtype=object) if tagged else np.asarray(values, dtype=object)
    if cells.shape != (pupils,):
        raise InputError(
            f'balance["{column}"] needs one value for each of the {pupils} pupils, '
            f"not shape {cells.shape}."
        )
    if tagged:
        return [
            headcount("balance", f"pupils with {column} = {tag}", members, shares, tolerance)
            for tag, members in _by_tag(cells).items()
        ]
    cells = np.array([None if _is_missing(cell) else cell for cell in cells], dtype=object)
    levels = sorted({cell for cell in cells if cell is not None}, key=str)
    if str(getattr(values, "dtype", "")) == "category" or _are_categories(levels):
        subjects = [f"pupils with {column} = {_level_name(level)}" for level in levels]
        return [
            headcount("balance", subject, cells == level, shares, tolerance)
            for subject, level in zip(subjects, levels, strict=True)
        ]
    numbers = cells.astype(float)
    if np.isinf(numbers).any():
        raise InputError(f'balance["{column}"] holds an infinite value. Use NaN if it is unknown.')
    # The tolerance for a class's mean is never less than the shift that the most extreme pupil
    # causes in the smallest class. Limits on headcounts likewise always allow for rounding.
    one_pupil = np.nanmax(np.abs(standardised(numbers))) / (
        shares.min() * np.isfinite(numbers).sum()
    )
    return [Average("balance", column, numbers, max(min(tolerance, _ANY), one_pupil), len(shares))]


def headcount(
    rule: Literal["sex", "balance"],
    subject: str,
    members: BoolArray,
    shares: FloatArray,
    tolerance: float,
) -> Headcount:
    """Bounds around each class's share, never tighter than its floor and its ceiling."""
    count, slack, tolerance = np.count_nonzero(members), 1e-9, min(tolerance, _ANY)
    due = [share * count for share in shares.tolist()]
    low = [min(math.ceil((1 - tolerance) * d - slack), math.floor(d + slack)) for d in due]
    high = [max(math.floor((1 + tolerance) * d + slack), math.ceil(d - slack)) for d in due]
    limits = np.array([[max(x, 0) for x in low], [min(x, count) for x in high]], dtype=float)
    return Headcount(rule, subject, members, limits[0], limits[1])


def cap(group: str, limit: Any, pupils: int, classes: int) -> Headcount:
    name = f'at_most["{group}"]'
    if not isinstance(limit, tuple | list) or len(limit) != 2:
        raise InputError(f"{name} takes a boolean for each pupil and a limit, as in (members, 2).")
    members, most = _as_members(name, limit[0], pupils), as_count(name, limit[1], least=0)
    return Headcount("cap", group, members, np.zeros(classes), np.full(classes, float(most)))


def _as_members(name: str, values: Any, pupils: int) -> BoolArray:
    members = per_pupil(name, values, pupils)
    if not np.isin(members[~np.isnan(members)], (0, 1)).all():
        raise InputError(f"{name} takes True or False for each pupil, and no other numbers.")
    return members == 1


def stack(parts: list[Bounds], pupils: int, classes: int) -> Bounds:
    if not parts:
        return Bounds(np.zeros((pupils, 0)), np.zeros((classes, 0)), np.zeros((classes, 0)))
    return Bounds(*(np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)))


def _by_tag(cells: np.ndarray) -> dict[Any, BoolArray]:
    sets = [x if isinstance(x, _TAGS) else () if _is_missing(x) else (x,) for x in cells]
    tags = sorted(set().union(*sets), key=str)
    return {tag: np.array([tag in own for own in sets]) for tag in tags}


def _is_missing(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    # `cell != cell` finds NaN. pandas' NA is found before that: comparing it gives NA, not a bool.
    return cell is None or not isinstance(cell == cell, bool | np.bool_) or cell != cell


def _are_categories(levels: list[Any]) -> bool:
    if len(levels) <= 2 or not all(isinstance(level, Real) for level in levels):
        return True
    return len(levels) <= _MOST_CODES and all(float(level).is_integer() for level in levels)


def _level_name(level: Any) -> str:
    return f"{level:g}" if isinstance(level, float) else str(level)
