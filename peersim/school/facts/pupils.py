"""Tables with a row for each pupil, or each pair, whom staff may want to look at."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from peersim.assign import RuleReport
from peersim.school.plan import Placement
from peersim.school.year_group import YearGroup


def pupils_table(year: YearGroup, placement: Placement) -> pd.DataFrame:
    labels, classes, names = placement.labels.tolist(), placement.column, year.names
    here, elsewhere = defaultdict(list), defaultdict(list)
    for pupil, friend in year.rules.wish:
        if labels[pupil] == labels[friend]:
            here[pupil].append(names[friend])
        else:
            elsewhere[pupil].append(f"{names[friend]} in {classes[friend]}")
    everyone = range(len(labels))
    return pd.DataFrame(
        {
            "student_id": year.ids,
            "name": year.plain_names,
            "pupil": names,
            "class": classes,
            "wishes": [len(here[pupil]) + len(elsewhere[pupil]) for pupil in everyone],
            "friends": [len(here[pupil]) for pupil in everyone],
            "friends_in_class": ["; ".join(here[pupil]) for pupil in everyone],
            "friends_elsewhere": ["; ".join(elsewhere[pupil]) for pupil in everyone],
        }
    )


def wishes_table(year: YearGroup, placement: Placement, pupils: pd.DataFrame) -> pd.DataFrame:
    classes, wished = placement.column, defaultdict(list)
    for pupil, friend in year.rules.wish:
        wished[pupil].append(f"{year.names[friend]} in {classes[friend]}")
    wishers = sorted(wished)
    return _rows(pupils, wishers).assign(
        wished_for=["; ".join(wished[pupil]) for pupil in wishers],
        met=pupils["friends"].to_numpy()[wishers] > 0,
    )


def avoided_table(year: YearGroup, placement: Placement, report: RuleReport) -> pd.DataFrame:
    table = pairs_table(year, placement, report.avoided)
    return table.assign(apart=(table["first_class"] != table["second_class"]).astype(bool))


def pairs_table(
    year: YearGroup, placement: Placement, pairs: Iterable[tuple[int, int]]
) -> pd.DataFrame:
    about = (year.ids, year.names, placement.column)
    rows = [[values[pupil] for pupil in pair for values in about] for pair in pairs]
    sides = [f"{side}{part}" for side in ("first", "second") for part in ("_id", "", "_class")]
    return pd.DataFrame(rows, columns=sides)


def flags_table(year: YearGroup, pupils: pd.DataFrame) -> pd.DataFrame:
    students, features = year.roster.students, year.model.features if year.model else ()
    # An empty cell in a column of a group rule is reported only if the column is mostly filled and
    # has several values. In one that marks a few pupils, such as special needs, empty means no. An
    # empty previous class means a newcomer, and is reported only if the model uses it.
    spread = [
        own
        for own in year.group_demands.columns
        if students[own].notna().mean() > 1 / 2 and students[own].nunique() > 1
    ]
    others = [
        own
        for name, own in year.columns.items()
        if name in features or (name != "previous_class" and own in spread)
    ]
    tags = {use.header for use in year.roster.columns if use.kind == "tags"}
    headers = {name: year.roster.headers.get(name) for name in ("female", "prior", *others)}
    used = {name: header for name, header in headers.items() if header and header not in tags}
    missing = students[list(used)].isna().to_numpy(bool)
    shown, rows = np.array(list(used.values())), missing.any(axis=1)
    lacking = [", ".join(shown[row]) for row in missing[rows]]
    return _rows(pupils, np.flatnonzero(rows).tolist()).assign(missing=lacking)


def _rows(pupils: pd.DataFrame, positions: list[int]) -> pd.DataFrame:
    return pupils[["student_id", "pupil", "class"]].iloc[positions].reset_index(drop=True)
