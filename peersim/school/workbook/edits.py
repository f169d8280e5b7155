"""Reading a workbook with a sheet a class, after staff have moved pupils about in it."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from peersim.errors import InputError
from peersim.files.problems import Problems, listed, quoted
from peersim.files.sheet import Sheet, merged_by_header, read_sheets, sheet_names
from peersim.files.spelling import matching
from peersim.importing.columns.headers import Layout
from peersim.importing.columns.ids import respell_ids
from peersim.importing.roster.reading import roster_layout
from peersim.school.options import ListOptions
from peersim.school.plan import class_name, class_title
from peersim.school.record.options import list_options
from peersim.school.record.schema import Record, Table
from peersim.school.workbook.hidden import SHEET

REPORT_SHEETS = (
    "Summary",
    "Names to print",
    "Balance",
    "Rule check",
    "Wishes",
    "Missing values",
    "Frontier",
)
"""The sheets of a workbook that hold no class."""


@dataclass(frozen=True, eq=False)
class ClassSheets:
    """The pupils of all class sheets as one table, with one `class` for each."""

    sheet: Sheet
    headers: dict[str, list[str]]

    def check_columns(self, needed: list[str]) -> None:
        """Refuse a sheet that lacks a used column, whose cells would otherwise count as missing."""
        for place, headers in self.headers.items():
            if lost := [header for header in dict.fromkeys(needed) if header not in headers]:
                raise InputError(f"{place} has no column {listed(lost)}, as others do. Restore it.")


def read_class_sheets(
    path: Path, record: Record | None, options: ListOptions
) -> ClassSheets | None:
    """None for a file that is neither from peersim nor has several sheets called "Class ..."."""
    layout, placed = _layout(record, options), recorded_classes(record)
    names = sheet_names(path) if options.sheet is None else ()
    known = [one.name for one in record.classes.values()] if record else []
    titles = {title: class_name(str(name)) for title, name in sheet_titles(known).items()}
    sheets = _class_sheets(path, names, titles, layout)
    if len(sheets) < (1 if record else 2):
        return None
    homes = _sheet_classes(sheets, titles)
    problems = Problems(path.name)
    parts = [_sheet_pupils(name, sheets[name], homes, placed, layout, problems) for name in sheets]
    cells = pd.concat(parts).fillna("")
    _check_repeats(_ids(cells, layout), problems)
    problems.raise_if_any()
    stored = record.table if record else Table()
    whole = Sheet(
        cells=_in_order(cells, placed, layout),
        place=path.name,
        form="workbook",
        # In a roster with commas between its fields, "3.250" had a decimal point. It still has.
        separator="," if stored.separator == "," else None,
        numeric=frozenset(stored.numeric).union(*(sheet.numeric for sheet in sheets.values())),
        shown_cells=merged_by_header(sheet.shown_cells for sheet in sheets.values()),
        labelled=stored.labelled,
        all_pupils=record is not None,
        id_header=str(_ids(cells, layout).name) if record else None,
        notes=(
            *(note for sheet in sheets.values() for note in sheet.notes),
            *_other_sheets(names, sheets),
        ),
    )
    pairs = zip(sheets.values(), parts, strict=True)
    return ClassSheets(whole, {sheet.place: list(part) for sheet, part in pairs})


def has_moves(path: Path, record: Record) -> bool:
    """Whether a workbook's classes differ from its record, or can no longer be read."""
    try:
        found = read_class_sheets(path, record, list_options(record))
    except InputError:
        return True
    if found is None:
        return True
    cells, layout = found.sheet.cells, _layout(record, list_options(record))
    now = zip(_ids(cells, layout), cells["class"].map(class_name), strict=True)
    return dict(now) != recorded_classes(record)


def _layout(record: Record | None, options: ListOptions) -> Layout:
    """How to find the columns. Records of format 1 identify pupils by "Name" even beside "UPN"."""
    layout = roster_layout(options.columns)
    own = {role: known for role, known in layout.synonyms.items() if role != "student_id"}
    return replace(layout, synonyms=own) if record and record.ids_are_names else layout


def sheet_titles(names: Iterable[int | str]) -> dict[str, int | str]:
    """The class of each sheet. Classes such as 5A and 5A* get sheets that differ in a number."""
    titles: dict[str, int | str] = {}
    for name in names:
        title = text = _sheet_title(name)
        for number in itertools.count(len(titles) + 1):
            if title.casefold() not in map(str.casefold, titles):
                break
            title = f"{text} ({number})"
        titles[title] = name
    return titles


def _sheet_title(name: int | str) -> str:
    """What Excel allows of a class's name. It counts UTF-16 units, of which an emoji takes two."""
    allowed = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", class_title(name))
    return allowed.encode("utf-16-le")[:52].decode("utf-16-le", "ignore").strip()


def _named_class(sheet_name: str, titles: Mapping[str, str]) -> str | None:
    """The class that a sheet is called after: one of the `titles`, or the word after "Class"."""
    if sheet_name in titles:
        return titles[sheet_name]
    known = set(titles.values())
    whole = class_name(sheet_name)
    if whole in known:
        return whole
    found = re.match(r"(?i)class\s*(\d\w*|\b\w+)", sheet_name.strip())
    shortened = [name for name in known if class_name(_sheet_title(name)) == whole]
    return shortened[0] if len(shortened) == 1 else class_name(found[1]) if found else None


def recorded_classes(record: Record | None) -> dict[str, str]:
    placed = record.class_by_id if record else {}
    return {pupil: class_name(str(name)) for pupil, name in placed.items()}


def _class_sheets(
    path: Path, names: Sequence[str], titles: Mapping[str, str], layout: Layout
) -> dict[str, Sheet]:
    """The sheets that list pupils. Staff may add others, but a known class's must be readable."""
    known = set(titles.values())
    named = {name: _named_class(name, titles) for name in names if name not in REPORT_SHEETS}
    found = (
        read_sheets(path, layout, [name for name in named if known or named[name]]) if named else {}
    )
    roles = {name: _roles(sheet, layout) for name, sheet in found.items()}
    # `usual` is the roles that a class's sheet has columns for. A sheet of unknown name must have
    # them all to count as a class, since a sheet of notes may list pupils too.
    usual = max(
        (roles[name] for name in found if named[name] in known),
        default=max(roles.values(), key=len, default=set()),
        key=len,
    )
    sheets = {}
    for name, sheet in found.items():
        is_class = named[name] in known or str(named[name]).isdigit()
        if is_class and "student_id" not in roles[name]:
            problems = sheet.problems()
            layout.locate(sheet.headers, problems, layout.required)
            problems.raise_if_any()
        if is_class or usual | {"student_id"} <= roles[name]:
            sheets[name] = sheet
    ids = {name: set(_ids(sheet.cells, layout)) - {""} for name, sheet in sheets.items()}
    classes = {name for name in sheets if named[name] in known or not known}
    listed_there = set().union(*(ids[name] for name in classes))
    # A sheet of unknown name whose pupils are all on the class sheets is a copy, and is ignored.
    notes = {name for name in sheets if ids[name] and ids[name] <= listed_there} - classes
    return {name: sheet for name, sheet in sheets.items() if name not in notes}


def _roles(sheet: Sheet, layout: Layout) -> set[str]:
    roles = ("student_id", "female", "prior")
    return {role for role in roles if len(layout.candidates(role, sheet.headers)) == 1}


def _other_sheets(names: Sequence[str], classes: Mapping[str, Sheet]) -> list[str]:
    others = [name for name in names if name not in (*classes, *REPORT_SHEETS, SHEET)]
    text = f"Not read as classes, and left out of any saved copy: the sheets {listed(others)}."
    return [text] if others else []


def _ids(cells: pd.DataFrame, layout: Layout) -> pd.Series:
    return cells[layout.candidates("student_id", list(cells))[0]]


def _written_classes(sheet: Sheet) -> pd.Series:
    found = matching("class", sheet.headers)
    return sheet.cells[found[0]] if found else pd.Series("", sheet.cells.index)


def _sheet_classes(sheets: Mapping[str, Sheet], titles: Mapping[str, str]) -> dict[str, str]:
    """The class of each sheet: by its name, or if it was renamed, by most of its class cells."""
    known = set(titles.values())
    named = {name: _named_class(name, titles) for name in sheets}
    unknown = [short for short in named.values() if short and short not in known]
    if len(set(unknown)) < len(unknown):
        # Two new sheets, such as "Class 7 A" and "Class 7 B", have the same short name, so the new
        # sheets go by their whole names.
        named |= {name: class_name(name) for name, short in named.items() if short in unknown}
    homes = {}
    for name, sheet in sheets.items():
        written = _written_classes(sheet)
        usual = next(iter(written[written != ""].mode()), "")
        renamed = named[name] not in known and class_name(usual) not in named.values()
        by_cells = usual and (renamed or class_name(usual) == named[name])
        homes[name] = usual if by_cells else named[name] or name
    return homes


def _sheet_pupils(
    name: str,
    sheet: Sheet,
    homes: Mapping[str, str],
    placed: Mapping[str, str],
    layout: Layout,
    problems: Problems,
) -> pd.DataFrame:
    """One sheet's pupils. Where sheet and class cell differ, the one that was changed counts."""
    written = _written_classes(sheet).to_dict()
    cells = sheet.cells.drop(columns=matching("class", sheet.headers))
    # Drop the rows that have only a class cell. Staff leave these behind when they cut a pupil's
    # cells instead of the whole row.
    cells = cells[(cells.to_numpy() != "").any(axis=1)]
    ids = _ids(cells, layout)
    if not placed.keys() >= set(ids):
        cells = cells.assign(**{str(ids.name): (ids := respell_ids(ids, placed))})
    shown = {class_name(home): home for home in homes.values()}
    home, classes = class_name(homes[name]), []
    for row, pupil in ids.items():
        cell, before = class_name(written[row]) or home, placed.get(pupil)
        place = f"sheet {quoted(name)}, row {row}"
        if cell not in shown and cell != before:
            problems.add(
                f"{place}: {quoted(pupil)} has the class {quoted(written[row])}, which has no "
                f"sheet. The classes are {listed(shown.values())}."
            )
        elif cell != home and before not in (home, cell):
            problems.add(
                f"{place}: {quoted(pupil)} is on this sheet but has the class "
                f"{quoted(written[row])}. Make the two agree."
            )
        classes.append(shown.get(cell if before == home else home, ""))
    rows = [f"{row} of sheet {quoted(name)}" for row in cells.index]
    return cells.assign(**{"class": pd.array(classes, dtype="str")}).set_axis(rows)


def _check_repeats(ids: pd.Series, problems: Problems) -> None:
    repeated = ids[ids.duplicated(keep=False) & (ids != "")]
    for pupil, rows in repeated.groupby(repeated, sort=False).groups.items():
        times = "twice" if len(rows) == 2 else f"{len(rows)} times"
        where = " and ".join(f"row {row}" for row in rows)
        problems.add(f"{quoted(pupil)} appears {times}: in {where}. Keep only the right row.")


def _in_order(cells: pd.DataFrame, placed: Mapping[str, str], layout: Layout) -> pd.DataFrame:
    """The roster's order, with newcomers last, so that unchanged lists get the same figures."""
    order = {pupil: position for position, pupil in enumerate(placed)}
    positions = _ids(cells, layout).map(lambda pupil: order.get(pupil, len(order)))
    return cells.iloc[positions.to_numpy().argsort(kind="stable")]
