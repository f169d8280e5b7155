"""From the text of a student table or a roster to typed columns under canonical names."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from peersim.data.validation import LABELS, check_students
from peersim.errors import InputError
from peersim.files.problems import Problems, counted, quoted
from peersim.files.sheet import Sheet
from peersim.files.spelling import fold
from peersim.importing.column_roles import (
    ALWAYS,
    NOTHING,
    STANDARD,
    TAG,
    Naming,
    Wanted,
    declared_kinds,
    locate_roles,
)
from peersim.importing.columns.headers import Layout
from peersim.importing.columns.ids import read_ids
from peersim.importing.columns.kinds import CellReader, Column, tags_in
from peersim.importing.columns.numbers import is_missing
from peersim.importing.columns.prior import Prior, read_prior
from peersim.importing.columns.sex import read_sex, sex_in_words
from peersim.importing.columns.words import LEVELS, YES_NO, translate
from peersim.importing.options import ReadingOptions

_NO_DATES = " The model was trained on numbers in this column, not on dates."


@dataclass(frozen=True, eq=False, kw_only=True)
class Pupils:
    """A table of pupils, typed and checked.

    Attributes:
        students: Indexed by the file's rows. `female` and `prior` are NaN if the file has none.
        columns: How each column of `students` that comes from the file was read.
        headers: The file's header for each of those.
        roles: The header of each role that has one.
        names: The column of `students` for each name that was wanted.
        tags: For each wanted column of tags, the yes/no columns that it has become.
    """

    students: pd.DataFrame
    columns: dict[str, Column]
    headers: dict[str, str]
    roles: dict[str, str]
    names: dict[str, str]
    tags: dict[str, list[str]]
    prior: Prior | None
    prior_scale: Literal["quantile", "raw"]


def read_pupils(
    sheet: Sheet,
    layout: Layout,
    options: ReadingOptions,
    problems: Problems,
    wanted: Wanted = NOTHING,
) -> Pupils:
    """Type and check every column, and raise all the problems together."""
    if sheet.cells.empty:
        raise InputError(f"{sheet.place} has no pupils: there is no row below the headers.")
    kinds = declared_kinds(sheet, options)
    usable = [header for header in sheet.headers if kinds.get(header) != "unused"]
    naming = Naming(wanted, problems, *locate_roles(layout, usable, kinds, problems))
    naming.name_columns(layout, usable)
    roles = naming.roles
    if "student_id" not in roles:
        problems.raise_if_any()
    pupils = _Table(CellReader(sheet, options, problems), naming, kinds).read()
    checked = [name for name in naming.headers if name in roles or name in naming.answers]
    check_students(
        pupils.students[checked],
        pupils.prior_scale,
        problems,
        lambda n: sheet.cells[naming.headers[n]],
    )
    problems.raise_if_any()
    _note_gaps(pupils, problems)
    return pupils


@dataclass
class _Table:
    reader: CellReader
    naming: Naming
    kinds: dict[str, str]

    def read(self) -> Pupils:
        cells = self.reader.sheet.cells
        if self.naming.is_study:
            roles = self.naming.roles
            schools = read_ids(cells[roles["school_id"]], Problems(""))
            if "cohort" in roles:
                # Ranks and ages are relative to a pupil's own year group, so each cohort of a
                # school is treated as a school of its own.
                schools += "\n" + read_ids(cells[roles["cohort"]], Problems(""))
            self.reader = replace(self.reader, schools=schools)
        prior = read_prior(self.naming.subjects, self.reader) if self.naming.subjects else None
        columns = {name: self._column(name, prior) for name in self.naming.headers}
        values = {name: column.values for name, column in columns.items()}
        tags, flags = {}, dict[str, pd.Series]()
        for name, column in columns.items():
            if column.kind == "tags" and column.values.dtype == object:
                own = {name + TAG + tag: _has(column.values, tag) for tag in tags_in(column.values)}
                joined = column.values.map("; ".join).astype("str")
                values[name] = joined.mask(joined == "")
                tags[name], flags = list(own), own | flags
        for name, added in (flags | dict.fromkeys(ALWAYS, np.nan)).items():
            values.setdefault(name, added)
        return Pupils(
            students=pd.DataFrame(values, copy=False),
            columns=columns,
            headers=self.naming.headers,
            roles=self.naming.roles,
            names=self.naming.names,
            tags=tags,
            prior=prior,
            prior_scale="raw" if self.reader.options.prior_scale == "raw" else "quantile",
        )

    def _column(self, name: str, prior: Prior | None) -> Column:
        reader, header = self.reader, self.naming.headers[name]
        role = name if name in self.naming.roles else None
        if role in (*LABELS, "class"):
            ids = read_ids(reader.sheet.cells[header], reader.problems)
            if role == "assigned_class":
                # "NA" and the like mean that no class was assigned, unless a class has that name.
                attended = reader.sheet.cells[self.naming.roles.get("class_id", header)]
                ids = ids.mask(is_missing(ids) & ~ids.isin(attended) | (ids == ""))
            return Column(ids, "id" if role == "student_id" else "label", "")
        if prior and name == "prior":
            return replace(prior.subjects[header], values=prior.values)
        if prior and header in self.naming.subjects and name not in self.naming.wanted.learned:
            return prior.subjects[header]
        cells = reader.cells(header)
        if role == "female":
            values = self._sex(cells)
            return Column(values, "sex", sex_in_words(cells, values))
        if role == "previous_class":
            return reader.read(
                read_ids(cells, reader.problems), "label", self.naming.levels(name) or ()
            )
        if role == "randomized" or self.naming.answers.get(name) == "own":
            column = reader.read(cells, "yes-no")
            faulty = column.values.isna() & ~is_missing(cells) & bool(role)
            return replace(column, values=column.values.mask(faulty, 0))
        if self.naming.answers.get(name) == "levels":
            complaint = "is not 1 (none), 2 (one or two) or 3 (most)."
            return Column(reader.words(cells, LEVELS, complaint), "number", "three levels")
        if role in ("outcome", "n_friends", "weight") or name in self.naming.answers:
            return reader.read(cells, "number")
        return self._other(name, cells)

    def _sex(self, cells: pd.Series) -> pd.Series:
        options = self.reader.options
        if self.reader.has_codes(cells):
            labelled = read_sex(cells, ReadingOptions(), trial := Problems(""))
            if not trial and (options.female_code, options.male_code) == (None, None):
                return labelled
            cells = self.reader.codes(cells)
        needed = self.naming.is_study or "female" in self.naming.names.values()
        return read_sex(cells, options, self.reader.problems, needed=needed)

    def _other(self, name: str, cells: pd.Series) -> Column:
        reader, declared = self.reader, self.kinds.get(str(cells.name))
        if (levels := self.naming.levels(name)) is not None:
            return reader.read(cells, "label", levels)
        if self.naming.is_derived(name):
            tag = name.partition(TAG)[2]
            return Column(_has(reader.read(cells, "tags").values, tag), "yes-no", "tags")
        kind = declared or reader.infer(cells)
        if kind == "date" and name in map(self.naming.names.get, self.naming.wanted.amounts):
            return Column(reader.numbers(cells, _NO_DATES), "number", "numbers")
        if name in map(self.naming.names.get, self.naming.wanted.learned):
            return self._learned(cells, kind)
        if not declared and name not in self.naming.names.values():
            return self._unused(cells, kind)
        is_code = name in map(self.naming.names.get, self.naming.wanted.codes)
        if is_code and not declared and kind in ("number", "date"):
            kind = "label"
        if kind != "number" or declared:
            return reader.read(cells, kind)
        values = reader.numbers(cells, self.naming.wanted.text_advice)
        if name not in STANDARD.values():
            # Ask whether whole numbers are codes for groups. A roster is asked only from six
            # distinct values, because class lists balance up to five as categories anyway.
            reader.doubt_codes(str(cells.name), values, fewest=3 if self.naming.is_study else 6)
        return Column(values, "number", "numbers")

    def _learned(self, cells: pd.Series, kind: str) -> Column:
        """Read a model's numeric feature, which the file may hold as numbers or as yes and no."""
        if kind not in ("number", "label", "tags"):
            return self.reader.read(cells, kind)
        flags, strange = translate(cells, YES_NO)
        numbers = self.reader.as_numbers(cells).values
        if flags.notna().any() and numbers.dropna().isin((0, 1)).all():
            self.reader.numbers(cells.where(strange, ""))
            return Column(flags, "yes-no", "yes or no")
        return self.reader.read(cells, "number")

    def _unused(self, cells: pd.Series, kind: str) -> Column:
        """Read a column that nothing uses. Its faults are not reported."""
        quiet = replace(self.reader, problems=Problems(""))
        if kind in ("date", "tags"):
            meaning = "dates" if kind == "date" else kind
            return replace(quiet.read(cells, "label"), kind=kind, meaning=meaning)
        # In a study, an unused column of numeric codes is read as numbers and not as labels,
        # because step 2 (the peer effect) may later use any numeric column.
        as_before = (
            self.naming.is_study and kind == "label" and cells.str.fullmatch("[0-9.]*").all()
        )
        column = quiet.read(cells, "number" if as_before else kind)
        if kind != "number" or not quiet.problems:
            return column
        stray = cells[column.values.isna() & ~is_missing(cells)]
        if stray.empty:
            return column
        self.reader.problems.note(
            f"{self.reader.sheet.place}, row {stray.index[0]}, column {quoted(cells.name)}: "
            f"{quoted(stray.iloc[0])} is not clearly a number, so the column counts as categories."
        )
        return quiet.read(cells, "label")


def _has(tags: pd.Series, tag: str) -> pd.Series:
    return tags.map(lambda own: fold(tag) in map(fold, own)).astype(float)


def _note_gaps(pupils: Pupils, problems: Problems) -> None:
    prior = ["prior"] if pupils.prior else []
    used = [*pupils.roles, *prior, *pupils.names.values()]
    for name in dict.fromkeys(used):
        count = int(pupils.students[name].isna().sum())
        if count and name not in pupils.tags and name != "previous_class":
            lack = "Another or unknown sex" if name == "female" else f"No value for {name}"
            problems.note(f"{lack}: {counted(count, 'pupil')}.")
