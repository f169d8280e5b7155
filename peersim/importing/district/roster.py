"""One roster for many schools: who is in which, and the options that concern each."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from peersim.errors import InputError
from peersim.files.problems import Problems, listed, option
from peersim.files.sheet import Sheet
from peersim.files.spelling import fold
from peersim.importing.columns.headers import STUDENTS, Layout
from peersim.importing.columns.ids import read_ids, respell_ids
from peersim.importing.names.cells import is_nobody
from peersim.importing.names.directory import Directory, addresses_in
from peersim.importing.roster.identity import Identity, identify
from peersim.importing.roster.left_out.findings import Rows
from peersim.importing.roster.left_out.sorting import selected_by
from peersim.importing.roster.reading import roster_layout

SCHOOL = "school_id"


def district_layout(columns: Mapping[str, str | None]) -> Layout:
    roster = roster_layout({role: columns[role] for role in columns if role != SCHOOL})
    return replace(roster, required=(*roster.required, SCHOOL)).choosing(
        {**roster.chosen, SCHOOL: columns.get(SCHOOL)}
    )


def some_rows(sheet: Sheet, rows: Iterable[object]) -> Sheet:
    """Those rows alone. The file's notes are dropped, since they may quote any other row."""
    cells = sheet.cells.loc[list(rows)]

    def of_these_rows(columns: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
        return {
            header: {text: known[text] for text in cells[header] if text in known}
            for header, known in columns.items()
        }

    return replace(
        sheet,
        cells=cells,
        shown_cells=of_these_rows(sheet.shown_cells),
        labelled=of_these_rows(sheet.labelled),
        notes=(),
        warnings=(),
    )


@dataclass(frozen=True, eq=False)
class DistrictRoster:
    """`schools` has each row's school. The cells stay text, for each school to read as its own."""

    sheet: Sheet
    layout: Layout
    who: Identity
    schools: pd.Series

    @classmethod
    def of(cls, sheet: Sheet, columns: Mapping[str, str | None]) -> "DistrictRoster":
        layout, problems = district_layout(columns), sheet.problems()
        if sheet.cells.empty:
            raise InputError(f"{sheet.place} has no pupils: there is no row below the headers.")
        header = layout.locate(sheet.headers, problems, [SCHOOL]).get(SCHOOL)
        who = identify(sheet, layout, [h for h in sheet.headers if h != header], problems)
        problems.raise_if_any()
        schools = read_ids(sheet.cells[header], problems)
        problems.add_cells(schools[schools == ""], "should name a school. Or remove the row.")
        problems.raise_if_any()
        return cls(sheet, layout, who, schools)

    @cached_property
    def rows(self) -> dict[str, pd.Index]:
        """Each school's rows, with the schools in the order of their names."""
        return {str(name): rows for name, rows in self.schools.groupby(self.schools).groups.items()}

    @cached_property
    def ids(self) -> pd.Series:
        """A pupil without an id is known by name."""
        ids = read_ids(self.who.ids(self.sheet), Problems(""))
        return ids.mask(ids == "", self.who.names["name"])

    @cached_property
    def everyone(self) -> Directory:
        return self.directory(self.sheet.cells.index)

    def directory(self, rows: pd.Index) -> Directory:
        return Directory(
            self.ids[rows].tolist(),
            self.who.names["name"][rows].tolist(),
            addresses=addresses_in(self.sheet.cells.loc[rows]),
            numeric=self.who.id_header in self.sheet.numeric,
        )

    def schools_of(self, pupils: Iterable[int]) -> set[str]:
        """`pupils` are positions in `everyone`."""
        return {self._school_at[at] for at in pupils}

    def school_column(self, sheet: Sheet) -> str | None:
        """Of another file. A form's "School" may be the old one, so its cells must fit too."""
        found = (layout.candidates(SCHOOL, sheet.headers) for layout in (self.layout, STUDENTS))
        headers = [header for each in found for header in each]
        return next(
            (h for h in headers if self.schools_named(sheet.cells[h]).isin(self.rows).any()), None
        )

    def schools_named(self, cells: pd.Series) -> pd.Series:
        """Another file's column of schools, spelled as in the roster."""
        return respell_ids(read_ids(cells, Problems("")), self.rows)

    def selectors_by_school(self, name: str, selectors: Iterable[str]) -> dict[str, list[str]]:
        """The values of `keep` or `leave_out`, each for the schools in which it fits a row."""
        table = Rows(self.sheet, self.who, self.layout, self.sheet.headers, set())
        found: dict[str, list[str]] = {school: [] for school in self.rows}
        for selector in selectors:
            for school in self.schools[selected_by(table, name, [selector])].unique():
                found[school].append(selector)
        return found

    def aliases_for(
        self, school: str, aliases: Mapping[str, str], tables: Iterable[pd.DataFrame]
    ) -> dict[str, str]:
        """Those that the school's cells use, unless they mean a pupil of another school."""
        if not aliases:
            return {}
        text = fold(" ".join(" ".join(cells.to_numpy().flat) for cells in tables))

        def is_used(name: str) -> bool:
            bare = fold(re.sub(r"\(row [^)]*\)$", "", name))
            return bool(re.search(rf"(?<!\w){re.escape(bare)}(?!\w)", text))

        return {
            name: pupil
            for name, pupil in aliases.items()
            if is_used(name)
            and (is_nobody(pupil) or school in self.schools_of(self.everyone.find(pupil, True)))
        }

    @property
    def doubts(self) -> list[str]:
        doubts, names = [], pd.Series(list(self.rows))
        if (alike := names.map(fold).duplicated(keep=False)).any():
            doubts.append(
                f"{listed(names[alike], 6)} are spelled alike, but count as separate schools."
            )
        ids = pd.DataFrame({"id": self.ids, "school": self.schools}).drop_duplicates()["id"]
        if len(shared := ids[ids.duplicated() & (ids != "")].unique()):
            doubts.append(
                f"Some ids are in more than one school ({listed(shared, 3)}), and are placed in "
                "each. If that is one pupil, remove a row or give "
                f"{option('leave_out', ['row=NUMBER'])}. A later study needs an id for each pupil "
                "that no other school uses."
            )
        return doubts

    @cached_property
    def _school_at(self) -> list[str]:
        return self.schools.tolist()
