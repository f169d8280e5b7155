"""From the text of a student table or a roster to typed columns under canonical names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from peersim.data import survey
from peersim.data.columns.headers import Layout, snake_case
from peersim.data.columns.ids import read_ids
from peersim.data.columns.numbers import Numbers, is_missing, read_numbers
from peersim.data.columns.prior import scale_prior
from peersim.data.columns.words import LEVELS, YES_NO, read_categories, read_sex, translate
from peersim.data.options import ReadingOptions
from peersim.data.validation import IDS, check_students
from peersim.errors import InputError
from peersim.files.problems import Problems, counted, listed, quoted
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
_SAMPLE = 200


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
        students: Indexed by the file's rows.
        headers: The file's header for each column of `students`.
        names: The column of `students` for each name that was wanted.
    """

    students: pd.DataFrame
    headers: dict[str, str]
    names: dict[str, str]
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
    roles = layout.locate(sheet.headers, problems)
    headers, names = _name_columns(sheet, roles, wanted, problems)
    if "student_id" not in roles:
        problems.raise_if_any()
    reader = _ColumnReader(sheet, options, wanted, problems, roles, headers, names)
    students = pd.DataFrame({name: reader.read(name) for name in headers})
    if "prior" in roles:
        schools = students["school_id"] if "school_id" in roles else None
        cells = sheet.cells[roles["prior"]]
        students["prior"] = scale_prior(
            students["prior"], cells, schools, options.prior_scale, problems
        )
    scale: Literal["quantile", "raw"] = "raw" if options.prior_scale == "raw" else "quantile"
    checked = students[[name for name in headers if name in roles or name in reader.answers]]
    check_students(checked, scale, problems, lambda name: sheet.cells[headers[name]])
    problems.raise_if_any()
    _note_gaps(students, [*roles, *names.values()], problems)
    return Pupils(students=students, headers=headers, names=names, prior_scale=scale)


def _name_columns(
    sheet: Sheet, roles: dict[str, str], wanted: Wanted, problems: Problems
) -> tuple[dict[str, str], dict[str, str]]:
    """The header behind each canonical name, and the canonical name of each wanted column."""
    name_of = {header: role for role, header in roles.items()}
    names = {}
    for name in dict.fromkeys((*wanted.learned, *wanted.names, *wanted.categories)):
        as_role = matching(name, roles)
        found = [roles[as_role[0]]] if as_role else matching(name, sheet.headers)
        if len(found) == 1:
            names[name] = name_of.setdefault(found[0], name)
        elif found:
            problems.add(f"the columns {listed(found)} could each be {name}. Rename all but one.")
        elif name not in ("female", "prior"):
            problems.add(
                f"there is no column {quoted(name)}. The columns are {listed(sheet.headers, 40)}."
            )
    for header in sheet.headers:
        if header not in name_of:
            name = _canonical(header)
            while name in name_of.values() or name in ("female", "prior"):
                name += " (unused)"
            name_of[header] = name
    return {name: header for header, name in name_of.items()}, names


def _canonical(header: str) -> str:
    name = snake_case(header)
    if name.startswith((survey.OWN, survey.LEVELS, survey.COUNTS)):
        return name
    return _STANDARD.get(key(header), header)


@dataclass
class _ColumnReader:
    sheet: Sheet
    options: ReadingOptions
    wanted: Wanted
    problems: Problems
    roles: dict[str, str]
    headers: dict[str, str]
    names: dict[str, str]

    def __post_init__(self) -> None:
        self.levels = {self.names.get(n): levels for n, levels in self.wanted.categories.items()}
        self.numeric = {self.names.get(name) for name in self.wanted.learned}
        # A roster's survey answers, if it has any, are not used.
        questions = (
            survey.find_questions(pd.Index(self.headers)) if "school_id" in self.roles else ()
        )
        self.answers = {q.own_column: "own" for q in questions}
        self.answers |= {q.answer_column: q.form for q in questions}

    def read(self, name: str) -> pd.Series:
        cells = self.sheet.cells[self.headers[name]]
        role = name if name in self.roles else None
        if role in (*IDS, "class"):
            return read_ids(cells, self.problems)
        if role == "female":
            return self._sex(cells)
        if role == "randomized" or self.answers.get(name) == "own":
            values = self._words(cells, YES_NO, "is not yes or no (1 or 0).")
            return values.mask(values.isna() & ~is_missing(cells), 0) if role else values
        if self.answers.get(name) == "levels":
            return self._words(cells, LEVELS, "is not 1 (none), 2 (one or two) or 3 (most).")
        if role in ("prior", "outcome", "n_friends") or name in self.answers:
            return self._numbers(cells, by_code=True).checked(self.problems)
        if name in self.levels:
            return read_categories(cells, self.levels[name])
        return self._infer(name, cells)

    def _sex(self, cells: pd.Series) -> pd.Series:
        codes = self.options.female_code, self.options.male_code
        if cells.name in self.sheet.codes:
            labelled = read_sex(cells, trial := Problems(""), None, None)
            if not trial and codes == (None, None):
                return labelled
            cells = self.sheet.codes[str(cells.name)]
        return read_sex(cells, self.problems, *codes)

    def _words(self, cells: pd.Series, meanings: Mapping[str, float], complaint: str) -> pd.Series:
        values, strange = translate(cells, meanings)
        if strange.any() and cells.name in self.sheet.codes:
            values, strange = translate(self.sheet.codes[str(cells.name)], meanings)
        self.problems.add_cells(cells[strange], complaint)
        return values

    def _numbers(self, cells: pd.Series, *, by_code: bool) -> Numbers:
        numbers = read_numbers(cells, self.sheet, self.options.decimal)
        if by_code and numbers.text.any() and cells.name in self.sheet.codes:
            return read_numbers(self.sheet.codes[str(cells.name)], self.sheet)
        return numbers

    def _infer(self, name: str, cells: pd.Series) -> pd.Series:
        """Yes and no become 1 and 0, numbers stay numbers, and the rest are categories."""
        if not translate(cells.iloc[:_SAMPLE], YES_NO)[1].any():
            flags, strange = translate(cells, YES_NO)
            if not strange.any():
                return flags
        if name in self.numeric:
            return self._flags_or_numbers(cells).checked(self.problems)
        numbers = self._numbers(cells, by_code=False)
        if numbers.text.sum() > (numbers.values.notna() | numbers.unclear).sum():
            return read_categories(cells)
        if name in self.names.values():
            return numbers.checked(self.problems, self.wanted.text_advice)
        stray = cells[numbers.text | numbers.unclear]
        if stray.empty:
            return numbers.values
        self.problems.note(
            f"{self.sheet.place}, row {stray.index[0]}, column {quoted(cells.name)}: "
            f"{quoted(stray.iloc[0])} is not clearly a number, so the column counts as categories."
        )
        return read_categories(cells)

    def _flags_or_numbers(self, cells: pd.Series) -> Numbers:
        """In a column of yes and no, only the stray cell is at fault."""
        numbers = self._numbers(cells, by_code=True)
        flags = translate(cells, YES_NO)[0]
        if not numbers.values.dropna().isin((0, 1)).all():
            return numbers
        return Numbers(cells, flags, numbers.text & flags.isna(), numbers.unclear)


def _note_gaps(students: pd.DataFrame, used: list[str], problems: Problems) -> None:
    for name in dict.fromkeys(used):
        if count := int(students[name].isna().sum()):
            lack = "Another or unknown sex" if name == "female" else f"No value for {name}"
            problems.note(f"{lack}: {counted(count, 'pupil')}.")
