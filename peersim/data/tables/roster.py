"""The pupils of one year group, who are to be placed in classes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from peersim.data.columns.headers import ROSTER, STUDENTS, Layout
from peersim.data.options import ReadingOptions
from peersim.data.tables.pupils import NOTHING, Wanted, read_pupils
from peersim.errors import InputError
from peersim.files.limits import MAX_SCHOOL
from peersim.files.problems import Problems, listed, quoted
from peersim.files.sheet import Sheet


@dataclass(frozen=True, eq=False, kw_only=True)
class Roster:
    """A roster as it was understood, and as it was written.

    Attributes:
        students: A row a pupil, indexed from 0: `student_id`, `female`, `prior`, the text column
            `class` if the file has one ("" where empty), and the file's other columns, typed.
        original: The same rows under the file's headers, with its values, for writing back.
        features: The columns of `students` that were asked for, in the order asked.
        headers: The file's header for each column of `students`.
        rows: Each pupil's row in the file.
        prior_scale: The unit of `students["prior"]`.
        notes: What was assumed or is missing.
    """

    students: pd.DataFrame
    original: pd.DataFrame
    features: tuple[str, ...]
    headers: Mapping[str, str]
    rows: tuple[int, ...]
    prior_scale: Literal["quantile", "raw"]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.students)


def roster_from(sheet: Sheet, options: ReadingOptions, wanted: Wanted = NOTHING) -> Roster:
    if len(sheet.cells) > MAX_SCHOOL:
        raise InputError(
            f"{sheet.place} has {len(sheet.cells):,} pupils; the limit for a roster is "
            f"{MAX_SCHOOL:,}. Make a roster for each year group."
        )
    problems = sheet.problems()
    pupils = read_pupils(sheet, roster_layout(options.columns), options, problems, wanted)
    _note_doubts(sheet, problems)
    ids = pupils.headers["student_id"]
    original = {
        name: cells if name == ids else _typed(cells) for name, cells in sheet.cells.items()
    }
    return Roster(
        students=pupils.students.reset_index(drop=True),
        original=pd.DataFrame(original).reset_index(drop=True),
        features=tuple(pupils.names[name] for name in wanted.names),
        headers=pupils.headers,
        rows=tuple(sheet.cells.index.tolist()),
        prior_scale=pupils.prior_scale,
        notes=tuple(problems.notes),
    )


def roster_layout(columns: Mapping[str, str | None] | None) -> Layout:
    given = columns or {}
    return ROSTER.choosing({"class" if role == "class_id" else role: given[role] for role in given})


def _note_doubts(sheet: Sheet, problems: Problems) -> None:
    bare = sheet.cells[(sheet.cells != "").sum(axis=1) == 1]
    for row, cells in bare.iloc[:5].iterrows():
        problems.note(
            f"Row {row} holds only {quoted(''.join(cells))} and counts as a pupil. "
            "Remove it if it is a remark."
        )
    for header in STUDENTS.candidates("school_id", sheet.headers):
        schools = sheet.cells[header].unique()
        if len(schools) > 1:
            problems.note(
                f"Column {quoted(header)} holds {listed(schools, 3)}, but a roster is one year "
                "group: all its pupils are taken together."
            )


def _typed(cells: pd.Series) -> pd.Series:
    """Numbers, if writing them out gives the same text; so 007 and 0.50 stay text."""
    values: list[float | None] = []
    for cell in cells.tolist():
        if cell and not re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]+)?", cell):
            return cells
        values.append(None if not cell else float(cell) if "." in cell else int(cell))
        if cell and str(values[-1]) != cell:
            return cells
    return pd.Series(values, index=cells.index, dtype=object)
