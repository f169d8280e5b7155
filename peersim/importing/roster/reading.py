"""From a roster's file to its pupils, with a record of how each column was read."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from peersim.errors import InputError
from peersim.files.limits import MAX_SCHOOL
from peersim.files.problems import Problems, column_option, listed, option, quoted
from peersim.files.questions import Choice, Question, Row
from peersim.files.sheet import Sheet
from peersim.files.spelling import matching, tokens
from peersim.importing.column_roles import NOTHING, Wanted, declared_kinds
from peersim.importing.columns.headers import NAME_ROLES, ROSTER, STUDENTS, Layout, role_choices
from peersim.importing.columns.kinds import CellReader, Column
from peersim.importing.columns.sex import looks_like_sex
from peersim.importing.options import RosterOptions
from peersim.importing.pupil_table import Pupils, read_pupils
from peersim.importing.roster.column_uses import ColumnUse, column_uses
from peersim.importing.roster.identity import ID, Identity, identify, unique_ids
from peersim.importing.roster.kept_cells import kept_cells
from peersim.importing.roster.left_out.findings import Rows
from peersim.importing.roster.left_out.sorting import LeftOut, sort_out
from peersim.importing.vocabulary import words
from peersim.importing.vocabulary.meaning import meaning_of


@dataclass(frozen=True, eq=False, kw_only=True)
class Roster:
    """A roster as it was understood, and as it was written. Its frames count pupils from 0.

    Attributes:
        students: `student_id`, `female` and `prior`, which are NaN if the file has no such column;
            `class` ("" where empty) and `previous_class` if it has them; and its other columns.
        names: The `name` to show, and `first` and `last` if they stand apart; "" if unknown.
        original: The pupils' rows as they looked, with `student_id` if ids had to be made.
        sheet: The same as text, indexed by the file's rows.
        features: The columns of `students` that were asked for, in the order asked.
        headers: The file's header for each column of `students` that has one.
        kinds: What each of those holds, as in `ColumnUse`.
        columns: How each of the file's columns was read and used.
        levels: By header, a prior in words or letters, as ordered categories.
        subjects: By header, each subject's quantiles, if the prior was made from several.
        prior_scale: The unit of `students["prior"]`.
        notes: What was assumed, is missing or was left out. The questions are among them.
        questions: What was unclear, but did not stop the reading.
        warnings: Those of the notes that put the whole result in doubt.
    """

    students: pd.DataFrame
    names: pd.DataFrame
    original: pd.DataFrame
    sheet: Sheet
    features: tuple[str, ...]
    headers: Mapping[str, str]
    kinds: Mapping[str, str]
    columns: tuple[ColumnUse, ...]
    left_out: tuple[LeftOut, ...]
    levels: Mapping[str, pd.Series]
    subjects: Mapping[str, pd.Series]
    prior_scale: Literal["quantile", "raw"]
    notes: tuple[str, ...]
    questions: tuple[Question, ...]
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.students)

    @property
    def rows(self) -> tuple[Row, ...]:
        """Each pupil's row in the file."""
        return tuple(self.sheet.cells.index.tolist())

    @property
    def unused(self) -> frozenset[str]:
        """The headers that the user has said to leave alone."""
        return frozenset(use.header for use in self.columns if use.kind == "unused")

    def values(self, name: str) -> pd.Series:
        """A column of `students` as it is balanced: categories, tuples of tags, or numbers."""
        values, kind = self.students[name], self.kinds.get(name)
        if kind == "levels" and not (name == "prior" and self.subjects):
            return self.levels[self.headers[name]]
        if kind == "tags":
            return values.map(lambda tags: tuple(tags.split("; ")) if tags == tags else ())
        if kind == "yes-no":
            return values.map({0: "no", 1: "yes"})
        return values.mask(values == "").astype("category") if kind == "label" else values

    def using(self, sentences: Mapping[str, str]) -> "Roster":
        """The roster with these columns marked as read for rules, each with a sentence."""
        columns = (
            replace(use, kind="rules", used=True, sentence=sentences[use.header])
            if use.header in sentences
            else use
            for use in self.columns
        )
        return replace(self, columns=tuple(columns))


def roster_from(sheet: Sheet, options: RosterOptions, wanted: Wanted = NOTHING) -> Roster:
    """Find who the pupils are, leave out the rows that are none, and read the columns."""
    if len(sheet.cells) > MAX_SCHOOL:
        raise InputError(
            f"{sheet.place} has {len(sheet.cells):,} pupils; the limit for a roster is "
            f"{MAX_SCHOOL:,}. Make a roster for each year group."
        )
    problems, declared = sheet.problems(), declared_kinds(sheet, options)
    usable = [header for header in sheet.headers if declared.get(header) != "unused"]
    given = {**options.columns, ID: sheet.id_header} if sheet.id_header else options.columns
    layout = _with_sex(roster_layout(given), sheet, [*set(usable) - set(declared)])
    who = _who(sheet, layout, usable, problems)
    traits = {h for name in (*wanted.names, *declared) for h in matching(name, usable)}
    rows = Rows(sheet, who, layout, usable, traits)
    left_out, statuses = sort_out(rows, options, problems)
    gone = [one.row for one in left_out]
    if len(gone) == len(sheet.cells):
        problems.raise_if_any()
    sheet = replace(sheet, cells=sheet.cells.drop(index=gone))
    who = replace(who, names=who.names.drop(index=gone))
    if (ids := unique_ids(sheet, who, layout, problems)) is not None:
        sheet = replace(sheet, cells=sheet.cells.assign(**{str(ids.name): ids}))
    id_header = str(who.id_header if ids is None else ids.name)
    layout = replace(layout, chosen={**layout.chosen, ID: id_header})
    pupils = read_pupils(sheet, layout, options, problems, _with_implied(wanted, options))
    columns = column_uses(sheet, pupils, who, statuses)
    _note_gaps(sheet, pupils, columns, problems)
    warnings = tuple(_pooled_schools(sheet, columns))
    sheet, original = kept_cells(CellReader(sheet, options, problems), columns)
    return Roster(
        students=pupils.students.reset_index(drop=True),
        names=who.names.reset_index(drop=True),
        original=original,
        sheet=sheet,
        features=tuple(pupils.names[name] for name in wanted.names),
        headers=pupils.headers,
        kinds={name: column.kind for name, column in pupils.columns.items()},
        columns=columns,
        left_out=tuple(left_out),
        levels=_from_zero(pupils.prior.levels if pupils.prior else {}),
        subjects=_subjects(pupils.prior.subjects if pupils.prior else {}),
        prior_scale=pupils.prior_scale,
        notes=(*warnings, *problems.notes),
        warnings=warnings,
        questions=tuple(problems.doubts),
    )


def roster_layout(columns: Mapping[str, str | None] | None) -> Layout:
    given = columns or {}
    return ROSTER.choosing({"class" if role == "class_id" else role: given[role] for role in given})


def _with_implied(wanted: Wanted, options: RosterOptions) -> Wanted:
    """Require a prior if an option describes one, since the user then expects it to be found."""
    expected = options.prior_scale or options.prior_levels
    return replace(wanted, names=(*wanted.names, "prior")) if expected else wanted


def _with_sex(layout: Layout, sheet: Sheet, headers: list[str]) -> Layout:
    """If no header means sex, use a column whose cells are plainly girls and boys."""
    if "female" in layout.chosen or layout.candidates("female", sheet.headers):
        return layout
    own = (header for header in headers if words("rows", "staff").isdisjoint(tokens(header)))
    found = [header for header in own if looks_like_sex(sheet.cells[header])]
    return (
        replace(layout, chosen={**layout.chosen, "female": found[0]}) if len(found) == 1 else layout
    )


def _who(sheet: Sheet, layout: Layout, headers: list[str], problems: Problems) -> Identity:
    who = identify(sheet, layout, headers, problems)
    if "status" in layout.chosen:
        layout.locate(headers, problems, ["status"])
    # If no header is recognised, the first row may be a pupil, who would be lost as the header row.
    # So the user is asked which column says who the pupils are.
    unlike_cells = [h for h in headers if not (sheet.cells[h] == h).any()]
    known = who.id_header or who.name_roles or roster_layout({}).recognised(unlike_cells)
    if not known and not problems:
        _ask_who(headers, problems)
    problems.raise_if_any()
    return who


def _ask_who(headers: list[str], problems: Problems) -> None:
    """Offer the names first, since lists that have only ids would not say who is who."""
    names = {role: h for role in NAME_ROLES[::-1] if (h := _mentioning(role, headers))}
    if names.keys() & {"first_name", "last_name"}:
        names.pop("name", None)
    names = dict(sorted(names.items()))
    text = (
        f"there is no column for {ID}. The columns are {listed(headers)}. If that is a pupil, add "
        "a row of headers above it, such as Name and Sex."
    )
    found = (
        [Choice(f"the names are in {listed(names.values())}", {"columns": names})] if names else []
    )
    halves = {"first_name": "HEADER", "last_name": "HEADER"}
    problems.ask(
        Question(text=text, choices=(*found, *role_choices(ID, headers))),
        f"Otherwise give the names with {option('columns', names or halves)}, or the ids with "
        f"{column_option(ID, 'HEADER')}.",
    )


def _mentioning(role: str, headers: list[str]) -> str | None:
    """The first header in which a few words are a role's, as in "Tell us your first name"."""
    for header in headers:
        parts = tokens(header)
        runs = {"".join(parts[at : at + size]) for at in range(len(parts)) for size in (1, 2, 3)}
        if runs & words("headers", role):
            return header
    return None


def _from_zero(columns: Mapping[str, pd.Series]) -> dict[str, pd.Series]:
    return {header: values.reset_index(drop=True) for header, values in columns.items()}


def _subjects(subjects: Mapping[str, Column]) -> dict[str, pd.Series]:
    several = len(subjects) > 1
    return _from_zero({header: one.values for header, one in subjects.items() if several})


def _note_gaps(
    sheet: Sheet, pupils: Pupils, columns: tuple[ColumnUse, ...], problems: Problems
) -> None:
    """Say what cannot be balanced, and which unused columns might serve."""
    spare = [use for use in columns if not use.used and use.role is None]
    if "female" not in pupils.roles:
        text = "No column was read as the sex, so girls and boys are not balanced."
        pairs = [use.header for use in spare if sheet.cells[use.header].nunique() == 2]
        choices = role_choices("female", [h for h in pairs if sheet.cells[h].ne("").all()][:3])
        problems.doubt(Question(text=text, choices=choices), located=False)
    if pupils.prior is None:
        text = "No column was read as the prior, so achievement is not balanced."
        ids = pupils.students[ID]
        marks = [use.header for use in spare if _could_be_marks(use, sheet.cells[use.header], ids)]
        problems.doubt(Question(text=text, choices=role_choices("prior", marks[:5])), located=False)


def _pooled_schools(sheet: Sheet, columns: tuple[ColumnUse, ...]) -> Iterator[str]:
    spare = [use.header for use in columns if not use.used and use.role is None]
    for header in STUDENTS.candidates("school_id", spare):
        if len(schools := sheet.cells[header][sheet.cells[header] != ""].unique()) > 1:
            yield (
                f"Column {quoted(header)} holds {listed(schools, 3)}, but a roster is one year "
                "group: all its pupils are taken together."
            )


def _could_be_marks(use: ColumnUse, cells: pd.Series, ids: pd.Series) -> bool:
    """Whether a column could hold marks, unlike a running number, a code or other pupils' ids."""
    filled = cells[cells != ""]
    counts = cells.tolist()[:5] == list("12345") or cells.str.match("0[0-9]{2}").any()
    are_ids = filled.isin(ids).mean() > 0.8 and filled.nunique() > len(filled) / 3
    if meaning_of(use.header) or are_ids:
        return False
    return use.kind == "levels" or (use.kind == "number" and not counts)
