"""How evenly the classes share the sexes, prior achievement, and each balanced or capped column."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray, IntArray
from peersim.assign.gains.groups import QUARTERS
from peersim.assign.quarters import prior_quarters
from peersim.assign.rules.quotas import Average, balance_quotas
from peersim.importing.columns.numbers import read_numbers
from peersim.school.plan import Placement
from peersim.school.year_group import YearGroup

# The least extra gap between classes that is reported as a cost: one pupil for a count (0.999
# allows for rounding), and a tenth of a standard deviation for a mean.
_LEAST_COUNT, _LEAST_SDS = 0.999, 0.1


@dataclass(frozen=True, eq=False)
class Trait:
    """Something that classes may have more or less of.

    Attributes:
        role: "sex", "prior", or "column" for one that an option names.
        column: Its header in the roster, or "prior" for the mean of several subjects.
        level: The group that is counted, or None where the mean is taken.
        values: For each pupil a number, or 1 if they are in the group.
        evened: Whether the classes are meant to be alike in it, unlike in a course.
    """

    role: str
    column: str
    level: str | None
    values: FloatArray
    evened: bool = True

    def by_class(self, labels: IntArray, classes: int) -> FloatArray:
        known = ~np.isnan(self.values)
        totals = np.bincount(labels[known], self.values[known], classes).astype(float)
        counts = np.bincount(labels[known], minlength=classes)
        return totals if self.level is not None else totals / np.where(counts, counts, np.nan)

    def gap(self, labels: IntArray, shares: FloatArray) -> float:
        """The distance between the classes furthest above and below an even share, in pupils or
        SDs.
        """
        found = self.by_class(labels, len(shares))
        if self.level is not None:
            return float(np.ptp(found - shares * found.sum()))
        return float((np.nanmax(found) - np.nanmin(found)) / (np.nanstd(self.values) or 1.0))


@dataclass(frozen=True, eq=False)
class Cost:
    """A trait by class in some lists, and in the most alike that keep the same hard rules."""

    trait: Trait
    found: FloatArray
    possible: FloatArray
    gap: float


def traits(year: YearGroup) -> list[Trait]:
    found, headers, subjects = [], year.roster.headers, year.roster.subjects
    if not np.isnan(year.female).all():
        sexes = {"girls": year.female == 1, "boys": year.female == 0}
        found += [Trait("sex", headers["female"], sex, 1.0 * is_) for sex, is_ in sexes.items()]
    if not np.isnan(year.prior).all():
        whole = "prior" if subjects else headers["prior"]
        marks = year.prior if subjects else _marks(year, whole, year.prior)
        found.append(Trait("prior", whole, None, marks))
        if not year.roster.levels:
            quarters = prior_quarters(year.prior)
            ends = {QUARTERS[end]: quarters == end for end in (0, 3) if end in quarters}
            found += [Trait("prior", whole, name, 1.0 * x) for name, x in ends.items()]
    for header, values in {**subjects, **year.roster.levels}.items():
        if header in year.roster.levels:
            found += _of_column("prior", header, values)
        else:
            found.append(Trait("prior", header, None, _marks(year, header, values.to_numpy())))
    for own in dict.fromkeys(year.group_demands.columns):
        if own not in ("female", "prior"):
            found += _of_column("column", headers[own], year.roster.values(own))
    for group, evened in year.group_demands.counted:
        if not any(np.array_equal(group.members, trait.values) for trait in found):
            members = group.members.astype(float)
            found.append(Trait("column", group.column, group.level, members, evened))
    return found


def balance_table(found: list[Trait], placement: Placement) -> pd.DataFrame:
    rows = [
        (trait.role, trait.column, trait.level, name, value)
        for trait in found
        for name, value in zip(
            placement.names, trait.by_class(placement.labels, len(placement.names)), strict=True
        )
    ]
    return pd.DataFrame(rows, columns=["role", "column", "level", "class", "value"])


def balance_costs(year: YearGroup, found: list[Trait], placement: Placement) -> list[Cost]:
    """The traits that would be more even without soft rules and gain; one for each column."""
    shares, costs = year.constraints.shares, dict[str, Cost]()
    both = placement.labels, year.most_alike
    for trait in (trait for trait in found if trait.evened):
        gap, least = (trait.gap(labels, shares) for labels in both)
        # The gap is compared with that of the most even lists and not with zero, because a group
        # that cannot be divided exactly leaves a gap under any lists.
        if gap - least >= (_LEAST_SDS if trait.level is None else _LEAST_COUNT):
            now, possible = (trait.by_class(labels, len(shares)) for labels in both)
            costs.setdefault(trait.column, Cost(trait, now, possible, gap))
    return list(costs.values())


def _marks(year: YearGroup, header: str, quantiles: FloatArray) -> FloatArray:
    """A subject as staff know it, if its marks are plain numbers; otherwise its quantiles."""
    sheet, known = year.roster.sheet, ~np.isnan(quantiles)
    if header in year.roster.levels:
        return quantiles
    cells = sheet.cells[header].where(known, "")
    marks = read_numbers(cells, sheet, year.options.decimal).values.to_numpy(np.float64)
    return quantiles if np.isnan(marks[known]).any() else marks


def _of_column(role: str, header: str, values: pd.Series) -> list[Trait]:
    quotas = balance_quotas(header, values, len(values), np.ones(1), 0.0)
    if quotas and isinstance(quotas[0], Average):
        return [Trait(role, header, None, quotas[0].values)]
    prefix = f"pupils with {header} = "
    groups = {q.subject.removeprefix(prefix): q.bounds().values[:, 0] for q in quotas}
    if groups.keys() == {"yes", "no"}:
        del groups["no"]
    order = [str(level) for level in getattr(values.dtype, "categories", ())]
    levels = order if groups.keys() <= set(order) else groups
    return [Trait(role, header, level, groups[level]) for level in levels if level in groups]
