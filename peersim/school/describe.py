"""From a placement to its facts: the rules that they keep, and the tables that describe them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from peersim.arrays import IntArray
from peersim.assign import RuleReport, check_rules
from peersim.assign.gains.frontier import efficient
from peersim.assign.gains.gain import gain_columns
from peersim.assign.gains.groups import QUARTERS
from peersim.school.facts import ListFacts
from peersim.school.forecast import forecast
from peersim.school.wording import sentences
from peersim.school.year_group import Placement, YearGroup


def describe(year: YearGroup, placement: Placement) -> ListFacts:
    report = check_rules(
        placement.labels, classes=placement.classes, female=year.female, rules=year.rules
    )
    classes, peers = _classes(year, placement), forecast(year, placement)
    table = year.roster.original if year.frame is None else year.frame
    return ListFacts(
        table=year.with_class(table, placement),
        classes=classes.assign(**peers.class_columns),
        rules=_rules(report),
        wishes=_wishes(year, placement, report),
        flags=_flags(year, placement),
        gain=peers.gain,
        groups=peers.groups,
        spread=peers.spread,
        findings=(*sentences.rule_findings(year, placement, report), *peers.findings),
        warnings=(*([] if placement.new else sentences.lone_pupils(classes)), *peers.warnings),
        notes=(*year.roster.notes, *sentences.notes(year, placement), *peers.notes),
    )


def frontier_table(points: Mapping[float, ListFacts]) -> pd.DataFrame:
    rows = []
    for equity, lists in points.items():
        assert lists.gain is not None and lists.groups is not None
        groups = lists.groups.set_index("group")
        rows.append(
            {
                "equity": equity,
                **gain_columns(lists.gain),
                "spread": lists.spread,
                "lowest_quarter_gain": groups["gain"][QUARTERS[0]],
                "share_losing": groups["share_losing"].iloc[0],
                "wish_share": np.nan if lists.wish_share is None else lists.wish_share,
            }
        )
    table = pd.DataFrame(rows)
    return table.assign(efficient=efficient(table))


def _classes(year: YearGroup, placement: Placement) -> pd.DataFrame:
    def total(members: np.ndarray) -> IntArray:
        return np.bincount(placement.labels[members], minlength=len(placement.names))

    return pd.DataFrame(
        {
            "class": placement.names,
            "pupils": placement.sizes,
            "girls": total(year.female == 1),
            "boys": total(year.female == 0),
            "mean_prior": pd.Series(year.prior).groupby(placement.labels).mean(),
        }
    )


def _rules(report: RuleReport) -> pd.DataFrame:
    rows = [(check.rule, check.text, check.kept, check.row) for check in report.checks]
    table = pd.DataFrame(rows, columns=["rule", "demand", "kept", "row"])
    return table.astype({"kept": bool, "row": "Int64"})


def _pupils(year: YearGroup, placement: Placement, rows: Sequence[int] | IntArray) -> pd.DataFrame:
    table = pd.DataFrame({"student_id": year.ids, "pupil": year.names, "class": placement.column})
    return table.iloc[list(rows)].reset_index(drop=True)


def _wishes(year: YearGroup, placement: Placement, report: RuleReport) -> pd.DataFrame:
    classes, wished = placement.column, defaultdict(list)
    for pupil, friend in year.rules.wish:
        wished[pupil].append(f"{year.names[friend]} in {classes[friend]}")
    return _pupils(year, placement, report.wishers).assign(
        wished_for=["; ".join(wished[pupil]) for pupil in report.wishers],
        met=~np.isin(report.wishers, report.without_wish),
    )


def _flags(year: YearGroup, placement: Placement) -> pd.DataFrame:
    students, features = year.roster.students, year.model.features if year.model else ()
    # In a column that only marks some pupils, such as special needs, an empty cell means no.
    others = [
        own for name, own in year.columns.items() if name in features or students[own].nunique() > 1
    ]
    used = list(dict.fromkeys(("female", "prior", *others)))
    missing = students[used].isna().to_numpy()
    headers, rows = np.array([year.roster.headers[name] for name in used]), missing.any(axis=1)
    lacking = [", ".join(headers[row]) for row in missing[rows]]
    return _pupils(year, placement, np.flatnonzero(rows)).assign(missing=lacking)
