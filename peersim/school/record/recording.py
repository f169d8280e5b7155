"""From what was read from files, and the lists made of it, to a record."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from peersim.files.formats.number_formats import ShownDate, ShownNumber
from peersim.importing.roster.reading import Roster
from peersim.school.plan import Placement
from peersim.school.prediction import ModelOrigin, digest_of
from peersim.school.record.group_options import keyed_groups
from peersim.school.record.options import lasting
from peersim.school.record.pupils import next_row, remove_pupils
from peersim.school.record.reading import plan_of
from peersim.school.record.rules import keyed, with_groups, with_rules
from peersim.school.record.schema import (
    Absent,
    Key,
    Pupil,
    Record,
    SchoolClass,
    Shown,
    Table,
    without,
)
from peersim.school.requests.reading import aliases_in_force
from peersim.school.sources import without_class_role
from peersim.school.year_group import YearGroup

_EMPTY = Record()


def record_of(
    year: YearGroup,
    placement: Placement,
    stored: Record = _EMPTY,
    homes: Mapping[int, Key] | None = None,
) -> Record:
    """Import a year group and its lists into an empty record, or into the `stored` one.

    Pupils whose id is in `stored` keep their keys, and so their locks and the rules that are set
    aside. The same holds for the classes in `homes`, which gives the key for a label.
    """
    lists_column = () if placement.new else (year.roster.headers["class"],)
    table, rows = table_of(year.roster, *lists_column)
    record = _with_pupils(stored.but(table=table), rows)
    record = _with_classes(record, year, placement, homes or {})
    pupils, classes = list(record.pupils), list(record.classes)
    rules = keyed(year.rule_rows, pupils, classes)
    demands = {(rule.source, rule.demand) for rule in rules}
    kept = {k: r for k, r in record.rules.items() if r.aside or (r.source, r.demand) in demands}
    record = with_rules(record.but(rules=kept), rules, replaced=())
    key_of = dict(zip(year.ids, pupils, strict=True))
    ties = () if year.previous_ties is None else year.previous_ties.to_numpy().tolist()
    record = record.but(
        absent=(*(record.absent if stored.pupils else ()), *left_out_of(year.roster)),
        options=_options(year, placement),
        ties=tuple(
            (key_of.get(one, one), key_of.get(other, other), tie) for one, other, tie in ties
        ),
        model=(origin := _model_origin(year)) and tuple(origin),
        ids_are_names=False,
    )
    groups = keyed_groups((*year.options.group_rules, *year.group_rules), record, key_of)
    same = {key: rule for key, rule in record.groups.items() if rule.aside or rule in groups}
    return with_groups(record.but(groups=same), groups, replaced=())


def table_of(roster: Roster, *dropped: str) -> tuple[Table, list[Pupil]]:
    """A roster's own columns and rows. Ids that peersim made are no cells of theirs."""
    sheet, id_header = roster.sheet, roster.headers["student_id"]
    is_name = any(use.header == id_header and use.kind == "name" for use in roster.columns)
    headers = [header for header in sheet.headers if header not in dropped]
    read = zip(roster.students["student_id"], roster.names["name"], roster.rows, strict=True)
    pupils: list[Pupil] = []
    for (pupil, name, row), texts in zip(
        read, sheet.cells[headers].to_numpy().tolist(), strict=True
    ):
        cells = {header: text for header, text in zip(headers, texts, strict=True) if text}
        if not is_name and is_made(pupil, name):
            cells = without(cells, id_header)
        number = row if isinstance(row, int) else len(pupils) + 2
        pupils.append(Pupil(id=pupil, name=name, row=number, cells=cells))
    if id_header == "student_id" and not any(id_header in pupil.cells for pupil in pupils):
        headers.remove(id_header)
    shown = {
        header: {text: _shown(one) for text, one in own.items() if type(one) is not str}
        for header, own in sheet.shown_cells.items()
        if header in headers
    }
    numeric = tuple(header for header in headers if header in sheet.numeric)
    about: dict[str, Any] = {
        "place": sheet.place,
        "separator": sheet.separator,
        "numeric": numeric,
        "shown": shown,
        "labelled": {header: own for header, own in sheet.labelled.items() if header in headers},
    }
    return Table(headers=tuple(headers), **about), pupils


def is_made(pupil: str, name: str) -> bool:
    """Whether an id was made from a name or a row, for want of one in the file."""
    stem = re.sub(r" \(\d+\)$", "", pupil)
    return name in (pupil, stem) if name else bool(re.fullmatch(r"row \d+", stem))


def left_out_of(roster: Roster) -> list[Absent]:
    return [
        Absent(id=o.student_id, name=o.name, reason=o.reason, row=o.row) for o in roster.left_out
    ]


def _with_pupils(stored: Record, rows: list[Pupil]) -> Record:
    ids = {row.id for row in rows}
    record = remove_pupils(stored, [key for key, one in stored.pupils.items() if one.id not in ids])
    known = {one.id: key for key, one in record.pupils.items()}
    record, keys = record.with_keys(new := [row for row in rows if row.id not in known])
    known |= {row.id: key for row, key in zip(new, keys, strict=True)}
    if stored.pupils:
        numbers = {one.id: one.row for one in stored.pupils.values()}
        numbers |= {row.id: number for number, row in enumerate(new, start=next_row(stored))}
        rows = [row.but(row=numbers[row.id]) for row in rows]
    return record.but(pupils={known[row.id]: row for row in rows})


def _with_classes(
    record: Record, year: YearGroup, placement: Placement, homes: Mapping[int, Key]
) -> Record:
    plan, classes = year.plan, {}
    sizes = plan.sizes if isinstance(plan.sizes, tuple) else [None] * plan.count
    # The record may leave the size of some classes open, but a `Plan` has all sizes or none. So the
    # record's sizes are kept if they still give this plan.
    as_stored = list(homes.values()) == list(record.classes) and len(homes) == plan.count
    as_stored = as_stored and plan_of(record).sizes == plan.sizes
    for label, (name, size) in enumerate(zip(placement.names, sizes, strict=True)):
        if label in homes:
            old = record.classes[homes[label]]
            classes[homes[label]] = old.but(name=name, size=old.size if as_stored else size)
        else:
            record, [key] = record.with_keys([name])
            classes[key] = SchoolClass(name=name, size=size)
    keys = list(classes)
    placed = dict(zip(record.pupils, (keys[at] for at in placement.labels.tolist()), strict=True))
    parts = {}
    for part in ("rules", "groups"):
        parts[part] = {
            key: rule.but(classes=tuple(home for home in rule.classes if home in classes))
            for key, rule in getattr(record, part).items()
        }
    moved = {pupil: home for pupil, home in record.moved.items() if home in classes}
    return record.but(
        classes=classes, placed=placed, moved=moved, sizes_demanded=plan.demanded, **parts
    )


def _options(year: YearGroup, placement: Placement) -> dict[str, object]:
    given = without_class_role(year.options)
    columns = {role: name for role, name in given.columns.items() if name}
    if "previous_class" in year.columns:
        columns["previous_class"] = year.header("previous_class")
    aliases = aliases_in_force(given.aliases, year.roster)
    return lasting(replace(given, columns=columns, aliases=aliases, equity=placement.equity))


def _model_origin(year: YearGroup) -> ModelOrigin | None:
    if (model := year.given_model) is None:
        return year.missing_model
    return ModelOrigin(digest_of(model), str(year.model_folder) if year.model_folder else None)


def _shown(value: object) -> Shown:
    assert isinstance(value, ShownNumber | ShownDate)
    about: dict[str, Any] = {"number": value.number, "number_format": value.number_format}
    return Shown(text=str(value), is_date=isinstance(value, ShownDate), **about)
