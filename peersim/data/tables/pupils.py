"""From the text of a student table or a roster to typed columns under canonical names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from peersim.data import survey
from peersim.data.columns.headers import NAME_ROLES, Layout, several, snake_case
from peersim.data.columns.ids import read_ids
from peersim.data.columns.kinds import CellReader, Column, tags_in
from peersim.data.columns.numbers import is_missing
from peersim.data.columns.prior import Prior, read_prior
from peersim.data.columns.sex import read_sex, sex_in_words
from peersim.data.columns.words import LEVELS, YES_NO, fold, translate
from peersim.data.options import ReadingOptions
from peersim.data.validation import IDS, check_students
from peersim.errors import InputError
from peersim.files.problems import Problems, counted, listed, option, quoted
from peersim.files.sheet import Sheet
from peersim.files.spelling import key, matching

# The tables of step 2 look for these, so any spelling of them gets the canonical one.
_STANDARD = {
    key(name): name
    for name in (
        *("age", "rural", "local", "minority", "father_education", "mother_education"),
        *("persistence", "teacher_female", "teacher_experience"),
    )
}
_ALWAYS = ("female", "prior")
_TAG = ": "
"""Stands between a column and one of its tags, in the name of that tag's yes/no column."""


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """The columns that will be used, so they must exist and be sound.

    Attributes:
        names: By role, or by header in any case.
        learned: A model's features. They hold numbers, unless they are among `categories`.
        categories: Columns to read as text, each with the levels whose spelling to follow.
        text_advice: Added to the message about text in a column of mostly numbers.
    """

    names: Sequence[str] = ()
    learned: Sequence[str] = ()
    categories: Mapping[str, Sequence[str]] = field(default_factory=dict)
    text_advice: str = ""


NOTHING = Wanted()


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
    roles, subjects = _locate(layout, usable, kinds, problems)
    table = _Table(CellReader(sheet, options, problems), wanted, kinds, roles, subjects)
    table.name_columns(layout, usable)
    if "student_id" not in roles:
        problems.raise_if_any()
    pupils = table.read()
    checked = [name for name in table.headers if name in roles or name in table.answers]
    check_students(
        pupils.students[checked],
        pupils.prior_scale,
        problems,
        lambda n: sheet.cells[table.headers[n]],
    )
    problems.raise_if_any()
    _note_gaps(pupils, problems)
    return pupils


def declared_kinds(sheet: Sheet, options: ReadingOptions) -> dict[str, str]:
    """`read_as` under the file's own headers."""
    kinds = {}
    for name, kind in options.read_as.items():
        if len(found := matching(name, sheet.headers)) != 1:
            raise InputError(
                f"{option('read_as', {name: kind})}: {sheet.place} has not just one column "
                f"{quoted(name)}. The columns are {listed(sheet.headers, 40)}."
            )
        kinds[found[0]] = kind
    return kinds


def _locate(
    layout: Layout, headers: list[str], kinds: Mapping[str, str], problems: Problems
) -> tuple[dict[str, str], list[str]]:
    """The header of each role, and the headers of the prior, of which there may be several."""
    subjects = several(layout.chosen.get("prior", ""), headers)
    elsewhere = (*NAME_ROLES, "status", *["prior"] * bool(subjects))
    roles = layout.locate(headers, problems, [r for r in layout.roles if r not in elsewhere])
    for role, header in list(roles.items()):
        own = "label" if role in (*IDS, "class", "previous_class") else "number"
        if kinds.get(header, own) == own:
            continue
        if role in ("class", "previous_class"):
            del roles[role]
        else:
            problems.add(f"is {role}, so it cannot be read as {kinds[header]}.", column=header)
    return roles, subjects or [roles[role] for role in ("prior",) if role in roles]


@dataclass
class _Table:
    reader: CellReader
    wanted: Wanted
    kinds: dict[str, str]
    roles: dict[str, str]
    subjects: list[str]
    headers: dict[str, str] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    answers: dict[str, str] = field(default_factory=dict)

    def name_columns(self, layout: Layout, usable: list[str]) -> None:
        """Find the header behind each canonical name, and the name of each wanted column."""
        self.headers = dict(self.roles) | dict(zip(["prior"], self.subjects, strict=False))
        wanted = self.wanted
        for name in dict.fromkeys((*wanted.learned, *wanted.names, *wanted.categories)):
            self._find(name, layout, usable)
        taken = {header for name, header in self.headers.items() if not self._is_derived(name)}
        for header in usable:
            if header not in taken:
                name = _canonical(header)
                while name in self.headers or name in _ALWAYS:
                    name += " (unused)"
                self.headers[name] = header
        # A roster's survey answers, if it has any, are not used.
        for question in survey.find_questions(pd.Index(self.headers)) if self._is_study else ():
            self.answers |= {question.own_column: "own", question.answer_column: question.form}

    def read(self) -> Pupils:
        cells = self.reader.sheet.cells
        if self._is_study:
            schools = read_ids(cells[self.roles["school_id"]], Problems(""))
            self.reader = replace(self.reader, schools=schools)
        prior = read_prior(self.subjects, self.reader) if self.subjects else None
        columns = {name: self._column(name, prior) for name in self.headers}
        values = {name: column.values for name, column in columns.items()}
        tags = {}
        for name, column in columns.items():
            if column.kind == "tags" and column.values.dtype == object:
                own = column.values
                flags = {name + _TAG + tag: _has(own, tag) for tag in tags_in(own)}
                joined = own.map("; ".join).astype("str")
                tags[name], values = list(flags), flags | values | {name: joined.mask(joined == "")}
        order = [*self.headers, *(name for name in values if name not in self.headers)]
        lacking = {name: np.nan for name in _ALWAYS if name not in values}
        return Pupils(
            students=pd.DataFrame({name: values[name] for name in order}).assign(**lacking),
            columns=columns,
            headers=self.headers,
            roles=self.roles,
            names=self.names,
            tags=tags,
            prior=prior,
            prior_scale="raw" if self.reader.options.prior_scale == "raw" else "quantile",
        )

    @property
    def _is_study(self) -> bool:
        return "school_id" in self.roles

    def _is_derived(self, name: str) -> bool:
        """Whether a column is a tag, or the prior of several subjects, and not a header's own."""
        is_tag = name in self.wanted.learned and not matching(name, [self.headers[name]])
        return (name == "prior" and len(self.subjects) > 1) or (is_tag and _TAG in name)

    def _find(self, name: str, layout: Layout, usable: list[str]) -> None:
        problems, learned = self.reader.problems, name in self.wanted.learned
        if role := matching(
            name, [role for role in self.headers if role in (*self.roles, "prior")]
        ):
            self.names[name] = role[0]
            return
        found = matching(name, usable)
        if not found and learned:
            found = matching(name.partition(_TAG)[0], usable) if _TAG in name else []
            if len(found) == 1:
                self.headers[name] = found[0]
        if len(found) == 1:
            own = (n for n, h in self.headers.items() if h == found[0] and not self._is_derived(n))
            column = name if name in self.headers else next(own, name)
            # A model from before this role existed knows the column by its header.
            self.names[name] = name if learned and column == "previous_class" else column
            self.headers.setdefault(self.names[name], found[0])
        elif found:
            problems.add(f"the columns {listed(found)} could each be {name}. Rename all but one.")
        elif name not in _ALWAYS:
            problems.add(
                f"there is no column {quoted(name)}. The columns are {listed(usable, 40)}."
            )
        elif name not in (*layout.required, *layout.chosen) and not layout.candidates(name, usable):
            layout.ask_for(name, usable, problems)

    def _column(self, name: str, prior: Prior | None) -> Column:
        reader, header = self.reader, self.headers[name]
        role = name if name in self.roles else None
        if role in (*IDS, "class"):
            ids = read_ids(reader.sheet.cells[header], reader.problems)
            return Column(ids, "id" if role == "student_id" else "label", "")
        if prior and name == "prior":
            return replace(prior.subjects[header], values=prior.values)
        if prior and header in self.subjects and name not in self.wanted.learned:
            return prior.subjects[header]
        cells = reader.cells(header)
        if role == "female":
            values = self._sex(cells)
            return Column(values, "sex", sex_in_words(cells, values))
        if role == "previous_class":
            return reader.read(read_ids(cells, reader.problems), "label", self._levels(name) or ())
        if role == "randomized" or self.answers.get(name) == "own":
            column = reader.read(cells, "yes-no")
            faulty = column.values.isna() & ~is_missing(cells) & bool(role)
            return replace(column, values=column.values.mask(faulty, 0))
        if self.answers.get(name) == "levels":
            complaint = "is not 1 (none), 2 (one or two) or 3 (most)."
            return Column(reader.words(cells, LEVELS, complaint), "number", "three levels")
        if role in ("outcome", "n_friends") or name in self.answers:
            return reader.read(cells, "number")
        return self._other(name, cells)

    def _sex(self, cells: pd.Series) -> pd.Series:
        options, codes = self.reader.options, self.reader.sheet.codes.get(str(cells.name))
        if codes is not None:
            labelled = read_sex(cells, ReadingOptions(), trial := Problems(""))
            if not trial and (options.female_code, options.male_code) == (None, None):
                return labelled
        needed = self._is_study or "female" in self.names.values()
        cells = cells if codes is None else codes
        return read_sex(cells, options, self.reader.problems, needed=needed)

    def _levels(self, name: str) -> Sequence[str] | None:
        found = (v for asked, v in self.wanted.categories.items() if self.names.get(asked) == name)
        return next(found, None)

    def _other(self, name: str, cells: pd.Series) -> Column:
        reader, declared = self.reader, self.kinds.get(str(cells.name))
        if (levels := self._levels(name)) is not None:
            return reader.read(cells, "label", levels)
        if self._is_derived(name):
            tag = name.partition(_TAG)[2]
            return Column(_has(reader.read(cells, "tags").values, tag), "yes-no", "tags")
        kind = declared or reader.infer(cells)
        if name in map(self.names.get, self.wanted.learned):
            return self._learned(cells, kind)
        if not declared and name not in self.names.values():
            return self._unused(cells, kind)
        if kind != "number" or declared:
            return reader.read(cells, kind)
        values = reader.numbers(cells, self.wanted.text_advice)
        if name not in _STANDARD.values():
            # Up to five whole numbers are each spread evenly over the classes in any case.
            reader.doubt_codes(str(cells.name), values, fewest=3 if self._is_study else 6)
        return Column(values, "number", "numbers")

    def _learned(self, cells: pd.Series, kind: str) -> Column:
        """A feature that was a number in training. Among yes and no, only a stray cell is wrong."""
        if kind not in ("number", "label", "tags"):
            return self.reader.read(cells, kind)
        flags, strange = translate(cells, YES_NO)
        numbers = self.reader.as_numbers(cells).values
        if flags.notna().any() and numbers.dropna().isin((0, 1)).all():
            self.reader.numbers(cells.where(strange, ""))
            return Column(flags, "yes-no", "yes or no")
        return self.reader.read(cells, "number")

    def _unused(self, cells: pd.Series, kind: str) -> Column:
        """Nothing in a column that is not used can stop the reading."""
        quiet = replace(self.reader, problems=Problems(""))
        if kind in ("date", "tags"):
            meaning = "dates" if kind == "date" else kind
            return replace(quiet.read(cells, "label"), kind=kind, meaning=meaning)
        # Step 2 may come to use any column of numbers, so a study keeps them so.
        as_before = self._is_study and kind == "label" and cells.str.fullmatch("[0-9.]*").all()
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


def _canonical(header: str) -> str:
    name = snake_case(header)
    if name.startswith((survey.OWN, survey.LEVELS, survey.COUNTS)):
        return name
    return _STANDARD.get(key(header), header)


def _has(tags: pd.Series, tag: str) -> pd.Series:
    return tags.map(lambda own: fold(tag) in map(fold, own)).astype(float)


def _note_gaps(pupils: Pupils, problems: Problems) -> None:
    used = [*pupils.roles, *["prior"] * bool(pupils.prior), *pupils.names.values()]
    for name in dict.fromkeys(used):
        count = int(pupils.students[name].isna().sum())
        if count and name not in pupils.tags and name != "previous_class":
            lack = "Another or unknown sex" if name == "female" else f"No value for {name}"
            problems.note(f"{lack}: {counted(count, 'pupil')}.")
