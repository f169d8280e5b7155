"""From a record to the `YearGroup` that a search works on. No file is read but the model."""

from dataclasses import replace

import numpy as np
import pandas as pd

from peersim.arrays import IntArray
from peersim.assign.inputs import as_sizes
from peersim.assign.rules.kinds import KINDS
from peersim.data.ties import COLUMNS
from peersim.errors import InputError
from peersim.files.formats.number_formats import ShownDate, ShownValue, shown_number
from peersim.files.problems import counted
from peersim.files.sheet import Sheet
from peersim.importing.roster.left_out.sorting import LeftOut
from peersim.importing.rules.columns import source_of
from peersim.network import FriendshipModel
from peersim.school.options import ListOptions
from peersim.school.plan import Placement, Plan
from peersim.school.prediction import ModelOrigin
from peersim.school.record.group_options import spelled_groups
from peersim.school.record.lists import check_lists
from peersim.school.record.options import list_options
from peersim.school.record.rules import rule_rows
from peersim.school.record.schema import Key, Record, Shown
from peersim.school.requests.reading import rules_sentence
from peersim.school.year_group import (
    YearGroup,
    read_year,
    with_previous_classes,
    without_empty_groups,
)


def year_of(record: Record, model: FriendshipModel | None = None) -> YearGroup:
    """Raises InputError if the options do not fit the cells."""
    year = roster_of(record, list_options(record), model)
    year = without_empty_groups(year, year.options.group_rules)
    rows = tuple(rule_rows(record, record.pupils).values())
    sentences = {h: rules_sentence(h, kind, rows) for h, kind in rule_columns(record).items()}
    left_out = [LeftOut(a.row, a.id, a.name, a.reason) for a in record.absent if a.row is not None]
    ids = dict(zip(record.pupils, year.ids, strict=True))
    ties = [(ids.get(one, one), ids.get(other, other), tie) for one, other, tie in record.ties]
    year = replace(
        year,
        roster=replace(year.roster.using(sentences), left_out=tuple(left_out)),
        rule_rows=rows,
        group_rules=tuple(one for one in spelled_groups(record, ids).values() if one.group.pupils),
        plan=plan_of(record),
        previous_ties=pd.DataFrame(ties, columns=COLUMNS) if ties else None,
        missing_model=ModelOrigin(*record.model) if record.model and model is None else None,
    )
    return with_previous_classes(year)


def roster_of(
    record: Record, options: ListOptions, model: FriendshipModel | None = None
) -> YearGroup:
    """The pupils alone, without rules or classes."""
    return read_year(sheet_of(record), model, options, None)


def identified(record: Record, year: YearGroup) -> Record:
    """The record with the ids and the names that its cells now give."""
    read = zip(record.pupils.items(), year.ids, year.roster.names["name"].tolist(), strict=True)
    changed = {
        key: one.but(id=pupil, name=name)
        for (key, one), pupil, name in read
        if (one.id, one.name) != (pupil, name)
    }
    return record.but(pupils=record.pupils | changed) if changed else record


def sheet_of(record: Record) -> Sheet:
    table, pupils = record.table, record.pupils.values()
    columns = {header: [one.cells.get(header, "") for one in pupils] for header in table.headers}
    return Sheet(
        cells=pd.DataFrame(columns, index=[one.row for one in pupils], dtype="str"),
        place=table.place,
        form="record",
        separator=table.separator,
        numeric=frozenset(table.numeric),
        shown_cells={
            header: {text: _as_value(one) for text, one in shown.items()}
            for header, shown in table.shown.items()
        },
        labelled=table.labelled,
        all_pupils=True,
    )


def rule_columns(record: Record) -> dict[str, str]:
    """The kind of rule in each of the roster's columns that holds rules."""
    kinds = {rule.source: rule.kind for rule in record.rules.values()}
    chosen = {
        h: kind for h, kind in record.options.get("rule_columns", {}).items() if kind in KINDS
    }
    found = ((h, chosen.get(h) or kinds.get(source_of(h))) for h in record.table.headers)
    return {header: kind for header, kind in found if kind}


def plan_of(record: Record) -> Plan:
    """While the sizes do not fit the pupils, the plan is for equal classes, and is no rule."""
    names = tuple(one.name for one in record.classes.values())
    try:
        sizes = fitted([one.size for one in record.classes.values()], len(record.pupils))
        return Plan(names, sizes, record.sizes_demanded)
    except InputError:
        return Plan(names, len(names), demanded=False)


def fitted(sizes: list[int | None], pupils: int) -> int | tuple[int, ...]:
    """The `sizes` of a `Plan`. Classes without a size share the remaining pupils equally."""
    given = [size for size in sizes if size]
    if not given:
        return len(sizes)
    rest, blank = pupils - sum(given), len(sizes) - len(given)
    if rest < blank or (rest and not blank):
        others = f", which leaves nobody for {counted(blank, 'other class')}" if blank else ""
        raise InputError(
            f"There are {pupils:,} pupils, and the class sizes add up to {sum(given):,}{others}. "
            "Change a size, or leave it empty."
        )
    shares = iter(as_sizes(blank, rest)[0].tolist() if blank else ())
    return tuple(size or next(shares) for size in sizes)


def placement_of(record: Record, year: YearGroup, edited: bool = True) -> Placement:
    check_lists(record)
    labels = labels_of(record, [record.placed[pupil] for pupil in record.pupils])
    return Placement(labels, year.plan.names, year.options.equity, new=True, edited=edited)


def labels_of(record: Record, homes: list[Key]) -> IntArray:
    label = {key: at for at, key in enumerate(record.classes)}
    return np.array([label[home] for home in homes], dtype=np.int64)


def _as_value(shown: Shown) -> ShownValue:
    if not shown.is_date:
        return shown_number(shown.number, shown.text, shown.number_format)
    date = ShownDate(shown.text)
    date.number, date.number_format = shown.number, shown.number_format
    return date
