"""The pupils of one year group, who are to be placed in classes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

from peersim.data.columns.headers import ROSTER, STUDENTS, Layout
from peersim.data.columns.numbers import DecimalMark
from peersim.data.columns.prior import PriorScale
from peersim.data.tables.pupils import Reading, read_pupils
from peersim.errors import InputError
from peersim.files.limits import MAX_SCHOOL
from peersim.files.problems import Problems, listed, quoted
from peersim.files.sheet import Sheet, read_sheet

__all__ = ["Roster", "read_roster", "roster_from"]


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


def read_roster(
    path: str | Path,
    *,
    features: Sequence[str] = (),
    numeric: Sequence[str] = (),
    categories: Mapping[str, Sequence[str]] | None = None,
    columns: Mapping[str, str | None] | None = None,
    prior_scale: PriorScale | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    female_code: str | None = None,
    male_code: str | None = None,
) -> Roster:
    """Read and check a roster in any supported format.

    Args:
        features: Columns that must exist, named by role or by header in any case.
        numeric: Columns that must hold numbers, as a model's did in training.
        categories: A model's text features and their levels. They are read as text, even if
            this roster has only digits there, and spelled as in training.
        columns: The header for a role (`student_id`, `female`, `prior`, `class`).
        prior_scale: Needed unless every prior is from 0 to 1.
        sheet, encoding: See `read_sheet`.
        decimal: Needed if nothing shows whether 1,234 holds decimals or thousands.
        female_code, male_code: Needed if sex is in digits that the header does not explain.
    """
    return roster_from(
        read_sheet(path, sheet=sheet, encoding=encoding, layout=roster_layout(columns)),
        features=features,
        numeric=numeric,
        categories=categories,
        columns=columns,
        prior_scale=prior_scale,
        decimal=decimal,
        female_code=female_code,
        male_code=male_code,
    )


def roster_from(
    sheet: Sheet,
    *,
    features: Sequence[str] = (),
    numeric: Sequence[str] = (),
    categories: Mapping[str, Sequence[str]] | None = None,
    columns: Mapping[str, str | None] | None = None,
    prior_scale: PriorScale | None = None,
    decimal: DecimalMark | None = None,
    female_code: str | None = None,
    male_code: str | None = None,
) -> Roster:
    """`read_roster` for a table that is already read."""
    reading = Reading(
        wanted=features,
        numeric=numeric,
        categories=categories or {},
        prior_scale=prior_scale,
        decimal=decimal,
        female_code=female_code,
        male_code=male_code,
    )
    return roster_of(sheet, roster_layout(columns), reading)


def roster_of(sheet: Sheet, layout: Layout, reading: Reading) -> Roster:
    if len(sheet.cells) > MAX_SCHOOL:
        raise InputError(
            f"{sheet.place} has {len(sheet.cells):,} pupils; the limit for a roster is "
            f"{MAX_SCHOOL:,}. Make a roster for each year group."
        )
    problems = sheet.problems()
    pupils = read_pupils(sheet, layout, reading, problems)
    _note_doubts(sheet, problems)
    ids = pupils.headers["student_id"]
    original = {
        name: cells if name == ids else _typed(cells) for name, cells in sheet.cells.items()
    }
    return Roster(
        students=pupils.students.reset_index(drop=True),
        original=pd.DataFrame(original).reset_index(drop=True),
        features=tuple(pupils.names[name] for name in reading.wanted),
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
