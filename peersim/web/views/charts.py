"""The small charts above the classes: one for each column that is spread."""

from itertools import groupby
from typing import Any

import numpy as np

from peersim.arrays import FloatArray
from peersim.assign import RuleReport
from peersim.assign.rules.definition import Rule
from peersim.school.facts.balance import Trait
from peersim.school.plan import Placement
from peersim.school.year_group import YearGroup

_REACH = 0.5
"""SDs from the year's mean to either end of a mean's chart."""

Cells = list[dict[str, Any]]


def charts(
    year: YearGroup, traits: list[Trait], placement: Placement, report: RuleReport
) -> list[dict[str, Any]]:
    shown, order = [], list(dict.fromkeys(trait.column for trait in traits))
    kinds = {use.header: use.kind for use in year.roster.columns}
    by_column = sorted(traits, key=lambda trait: order.index(trait.column))
    for column, members in groupby(by_column, key=lambda trait: trait.column):
        group = list(members)
        # Prior achievement is charted as a count per level if the roster gives it in levels, and as
        # a mean if it gives numbers.
        counts = [t for t in group if t.level and (t.role != "prior" or year.roster.levels)]
        values = [t.by_class(placement.labels, len(placement.names)) for t in counts or group[:1]]
        role, off = group[0].role, _breaking(year, report, group[0])
        if role == "sex":
            shape, cells = "split", _split(*values[:2])
        elif counts:
            shape, cells = "bars" if len(counts) > 1 else "amount", _counts(counts, values)
        else:
            shape, cells = "mean", _means(group[0], values[0], kinds.get(column) == "date")
        only_prior = role == "prior" and column not in year.roster.subjects
        shown.append(
            {
                "title": "Sex" if role == "sex" else "Marks" if only_prior else column,
                "shape": shape,
                "public": role == "sex",
                "classes": [cell | {"off": label in off} for label, cell in enumerate(cells)],
            }
        )
    return shown


def _breaking(year: YearGroup, report: RuleReport, trait: Trait) -> set[int]:
    """The classes that break a rule about the trait's column."""
    names = {trait.column, *(n for n in year.options.balance if year.header(n) == trait.column)}
    starts, classes = tuple(f"pupils with {name} = " for name in names), set[int]()
    # Demands and checks are paired from the end, because the first checks are of the class sizes,
    # and have no matching demand.
    demands = year.constraints.hard_demands
    for demand, check in zip(demands[::-1], report.checks[::-1], strict=False):
        if not check.kept and not isinstance(demand, Rule):
            named = demand.subject in names or demand.subject.startswith(starts)
            if named or check.rule == trait.role == "sex":
                classes |= set(check.classes)
    return classes


def _split(girls: FloatArray, boys: FloatArray) -> Cells:
    return [
        {
            "shares": [g / max(g + b, 1)],
            "text": f"{g:.0f} G, {b:.0f} B",
            "words": f"{g:.0f} girls and {b:.0f} boys",
        }
        for g, b in zip(girls.tolist(), boys.tolist(), strict=True)
    ]


def _counts(traits: list[Trait], values: list[FloatArray]) -> Cells:
    table, cells = np.array(values).T, []
    full = max(table.max(), 2 * table.mean() if len(traits) == 1 else 0, 1)
    for counts in table.astype(int).tolist():
        span = "–".join(map(str, sorted({min(counts), max(counts)})))
        words = (f"{count} {trait.level}" for count, trait in zip(counts, traits, strict=True))
        text = "·".join(map(str, counts)) if len(counts) <= 4 else f"{span} each"
        shares = [count / full for count in counts]
        cells.append({"shares": shares, "text": text, "words": ", ".join(words)})
    return cells


def _means(trait: Trait, means: FloatArray, ages: bool) -> Cells:
    centre, sd = np.nanmean(trait.values), np.nanstd(trait.values) or 1.0
    shares = np.clip(0.5 + np.nan_to_num(means - centre) / (2 * _REACH * sd), 0, 1)
    decimals, cells = 2 if sd < 2 else 1 if sd < 20 else 0, []
    for share, mean in zip(shares.tolist(), means.tolist(), strict=True):
        if np.isnan(mean):
            text, words = "none", "no value is known"
        elif ages:
            months = 12 * (mean - centre)
            text = f"{months:+z.1f} mo"
            words = f"{abs(months):.1f} months {'older' if months > 0 else 'younger'} than the year"
        else:
            text = f"{mean:z.{decimals}f}"
            words = f"mean {text}; the year’s is {centre:z.{decimals}f}"
        cells.append({"shares": [share], "text": text, "words": words})
    return cells
