"""What `peersim check FILE` shows: how a file was understood, and what it can be used for."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from rich.console import Console, ConsoleOptions, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from peersim.data.cohort import Cohort
from peersim.data.files import Sheet, read_sheet, sheet_names
from peersim.data.headers import ANY, NOMINATIONS, ROSTER, RULES, STUDENTS, Layout
from peersim.data.ids import read_ids
from peersim.data.nominations import locate_nominations, nominations_from, nominations_layout
from peersim.data.numerals import DecimalMark, is_missing
from peersim.data.priors import PriorScale
from peersim.data.problems import Problems, counted, listed, option
from peersim.data.pupils import Reading, read_pupils
from peersim.data.roster import roster_layout, roster_of
from peersim.data.rule_files import rules_from
from peersim.data.student_table import cohort_of
from peersim.errors import InputError

__all__ = ["FileCheck", "check_file"]

Columns = Mapping[str, str | None]
_ASSIGN = "Make class lists (peersim assign)"


@dataclass(frozen=True, kw_only=True)
class FileCheck:
    """The findings about one file. A rich console prints it.

    Attributes:
        kind: "student table", "roster", "nominations file" or "rules file".
        facts: The format, and what the file holds.
        columns: Each column's header, what it was read as, its values, and how many are missing.
        steps: Each use of such a file, with "yes", "no" or a condition, and the reason.
        problems: What must be mended, a line each.
    """

    place: str
    kind: str
    facts: tuple[str, ...] = ()
    columns: tuple[tuple[str, str, str, str], ...] = ()
    steps: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.problems

    def __rich_console__(
        self, console: Console, options: ConsoleOptions
    ) -> Iterator[RenderableType]:
        yield Text(f"{_printable(self.place)} is a {self.kind}.", style="bold")
        yield from (Text(_printable(fact)) for fact in self.facts)
        yield _table(("Column", "Read as", "Values", "Missing"), self.columns)
        if self.steps:
            yield _table(("Use", "Possible?"), self.steps)
        for title, lines, style in (
            ("Notes", self.notes, "bold"),
            ("To mend", self.problems, "bold red"),
        ):
            if lines:
                yield Text(f"\n{title}", style=style)
                yield from (Text(_printable(line), overflow="fold") for line in lines)
        if self.ok:
            yield Text("\nNo problems found.", style="bold green")


def check_file(
    path: str | Path,
    *,
    roster: str | Path | None = None,
    columns: Columns | None = None,
    prior_scale: PriorScale | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    female_code: str | None = None,
    male_code: str | None = None,
) -> FileCheck:
    """Check a student table, a roster, nominations or rules, told apart by their headers.

    Only a file in which no table is found raises InputError; other faults are in the result.

    Args:
        roster: The roster or student table whose pupils a rules or nominations file names.
            The other arguments are those of `read_roster`.
    """
    columns = columns or {}
    reading = Reading(
        prior_scale=prior_scale, decimal=decimal, female_code=female_code, male_code=male_code
    )
    table = read_sheet(path, sheet=sheet, encoding=encoding, layout=ANY.choosing(columns))
    layout = _layout_of(table, columns)
    if roster is not None and layout.kind in (STUDENTS.kind, ROSTER.kind):
        raise InputError(
            f"{table.place} is a {layout.kind}, so {option('roster', str(roster))} does not "
            "apply: it is for rules and nominations."
        )
    ids = None if roster is None else _pupil_ids(roster, columns, encoding)
    checks: dict[str, Callable[[FileCheck], FileCheck]] = {
        STUDENTS.kind: lambda found: _check_students(found, table, layout, reading),
        ROSTER.kind: lambda found: _check_roster(found, table, layout, reading),
        NOMINATIONS.kind: lambda found: _check_nominations(found, table, columns, ids),
        RULES.kind: lambda found: _check_rules(found, table, ids),
    }
    found = _first_look(path, table, layout)
    try:
        return checks[layout.kind](found)
    except InputError as error:
        found = replace(found, problems=tuple(str(error).splitlines()))
    if layout.kind == STUDENTS.kind and _serves_as_roster(table, columns, reading):
        return replace(found, steps=((_ASSIGN, "yes: the problems below concern only a study"),))
    return found


def _serves_as_roster(sheet: Sheet, columns: Columns, reading: Reading) -> bool:
    try:
        roster_of(sheet, roster_layout(columns), reading)
    except InputError:
        return False
    return True


def _layout_of(sheet: Sheet, columns: Columns) -> Layout:
    def has(role: str) -> bool:
        return bool(ANY.choosing(columns).candidates(role, sheet.headers))

    if not (has("female") or has("prior")):
        if has("friend_id") and not has("rule"):
            return nominations_layout(columns)
        if has("rule") or has("other"):
            return RULES
    study = any(columns.get(role) for role in ("school_id", *STUDENTS.optional))
    if study or (has("school_id") and has("class_id")):
        return STUDENTS.choosing(columns)
    return roster_layout(columns)


def _first_look(path: str | Path, sheet: Sheet, layout: Layout) -> FileCheck:
    """What the headers alone tell, which is worth showing even if the cells are at fault."""
    roles = {
        header: role for role in layout.roles for header in layout.candidates(role, sheet.headers)
    }
    where = "" if sheet.header_row is None else f"; headers in row {sheet.header_row}"
    facts = [f"Format: {sheet.form}{where}; {counted(len(sheet.cells), 'row')} of data."]
    if len(names := sheet_names(path)) > 1:
        facts.append(f"Sheets: {listed(names)}. Check another with {option('sheet', 'NAME')}.")
    columns = tuple(
        (header, roles.get(header, ""), *_describe(cells.mask(cells == "")))
        for header, cells in sheet.cells.items()
    )
    return FileCheck(
        place=sheet.place, kind=layout.kind, facts=tuple(facts), columns=columns, notes=sheet.notes
    )


def _check_students(found: FileCheck, sheet: Sheet, layout: Layout, reading: Reading) -> FileCheck:
    problems = sheet.problems()
    pupils = read_pupils(sheet, layout, reading, problems)
    cohort = cohort_of(pupils, problems)
    size = (
        f"{counted(len(cohort), 'pupil')} in {counted(len(cohort.classes), 'class')} "
        f"of {counted(len(cohort.schools), 'school')}."
    )
    answers = [name for q in cohort.questions for name in (q.own_column, q.answer_column)]
    return replace(
        found,
        facts=(*found.facts, size),
        columns=_typed_columns(sheet, cohort.students, pupils.headers, (*layout.roles, *answers)),
        steps=_steps(cohort),
        notes=cohort.notes,
    )


def _steps(cohort: Cohort) -> tuple[tuple[str, str], ...]:
    """Each use of a student table, with the first reason that stands in its way."""
    study = cohort.students[cohort.in_study]
    split = (study.groupby("school_id")["class_id"].nunique() > 1).any()
    randomized = "randomized " if "randomized" in study else ""
    no_split = "" if split else f"no: no school has two {randomized}classes"
    has_outcome = "outcome" in study and study["outcome"].notna().any()
    no_outcome = "" if has_outcome else "no: there is no outcome"
    friends = (
        "" if cohort.questions else "named friends (data.nominations=FILE) or a model (model=DIR)"
    )
    needs = " and ".join(filter(None, (friends, "" if has_outcome else "a given beta=NUMBER")))
    learn = (
        f"yes, from {counted(len(cohort.questions), 'question')}"
        if cohort.questions
        else "with data.nominations=FILE: there are no self_NAME and friends_NAME columns"
    )
    causal = "yes" if randomized else "yes; causal only if classes were formed at random"
    estimate = (
        f"classmates' average only; the effect of friends needs {friends}" if friends else causal
    )
    return (
        ("Step 1: learn friendships", learn),
        ("Step 2: estimate the peer effect", no_outcome or no_split or estimate),
        ("Step 3: simulate assignments", no_split or (f"with {needs}" if needs else "yes")),
        (
            _ASSIGN,
            "yes" if len(cohort.schools) == 1 else "one school at a time, each in its own file",
        ),
    )


def _check_roster(found: FileCheck, sheet: Sheet, layout: Layout, reading: Reading) -> FileCheck:
    roster = roster_of(sheet, layout, reading)
    placed = "class" in roster.students and (roster.students["class"] != "").all()
    has = {
        "school_id": STUDENTS.candidates("school_id", sheet.headers),
        "class_id": "class" in roster.students,
    }
    lacking = [role for role, present in has.items() if not present] or ["class_id"]
    steps = (
        (_ASSIGN, "yes; with --model, if the model's features are among these columns"),
        ("Score class lists (peersim score)", "yes" if placed else "no: every pupil needs a class"),
        ("Steps 1 to 3 of a study", f"no: a student table also needs {' and '.join(lacking)}"),
    )
    return replace(
        found,
        facts=(*found.facts, f"{counted(len(roster), 'pupil')}."),
        columns=_typed_columns(sheet, roster.students, roster.headers, layout.roles),
        steps=steps,
        notes=roster.notes,
    )


def _check_nominations(
    found: FileCheck, sheet: Sheet, columns: Columns, ids: pd.Series | None
) -> FileCheck:
    problems = sheet.problems()
    pupil, friends = locate_nominations(sheet, columns, problems)
    known = ids
    if known is None:
        known = _ids_in(sheet, [pupil, *friends])
        known = known[~is_missing(known) | known.isin(sheet.cells[pupil])]
    pairs = nominations_from(sheet, known, columns, problems)
    size = (
        f"{counted(len(pairs), 'nomination')} by {counted(len(np.unique(pairs[:, 0])), 'pupil')}."
    )
    use = "yes, as data.nominations=FILE beside a student table"
    return replace(
        found,
        facts=(*found.facts, size),
        steps=(("Step 1: learn friendships", use),),
        notes=(*problems.notes, *_unchecked(ids)),
    )


def _check_rules(found: FileCheck, sheet: Sheet, ids: pd.Series | None) -> FileCheck:
    named = [
        header
        for role in ("student_id", "other")
        for header in RULES.candidates(role, sheet.headers)
    ]
    rules = rules_from(sheet, _ids_in(sheet, named) if ids is None else ids)
    kinds = pd.Series([rule.rule for rule in rules]).value_counts()
    size = "Rules: " + (", ".join(f"{count:,} {rule}" for rule, count in kinds.items()) or "none")
    return replace(
        found,
        facts=(*found.facts, f"{size}."),
        steps=((_ASSIGN, "yes, as --rules FILE; that command finds any rules that conflict"),),
        notes=(*found.notes, *_unchecked(ids)),
    )


def _pupil_ids(path: str | Path, columns: Columns, encoding: str | None) -> pd.Series:
    layout = ROSTER.choosing({"student_id": columns.get("student_id")})
    sheet = read_sheet(path, encoding=encoding, layout=layout)
    problems = sheet.problems()
    header = layout.locate(sheet.headers, problems, ["student_id"])
    problems.raise_if_any()
    return read_ids(sheet.cells[header["student_id"]], problems).drop_duplicates()


def _ids_in(sheet: Sheet, headers: list[str]) -> pd.Series:
    """Without a roster, every id in the file is taken to be a pupil's."""
    columns = [read_ids(sheet.cells[header], Problems("")) for header in headers]
    ids = pd.concat([pd.Series(dtype="str"), *columns])
    return ids[ids != ""].drop_duplicates()


def _unchecked(ids: pd.Series | None) -> tuple[str, ...]:
    advice = (
        f"The ids were not checked against any pupils. For that, add {option('roster', 'FILE')}."
    )
    return (advice,) if ids is None else ()


def _typed_columns(
    sheet: Sheet, students: pd.DataFrame, headers: Mapping[str, str], roles: tuple[str, ...]
) -> tuple[tuple[str, str, str, str], ...]:
    names = {header: name for name, header in headers.items()}
    rows = []
    for header in sheet.headers:
        name, values = names[header], students[names[header]]
        numbers = is_numeric_dtype(values)
        meaning = name if name in roles else "numbers" if numbers else "categories"
        shown, missing = _describe(values if numbers else values.mask(values == ""))
        if name == "female":
            shown = f"{counted((values == 1).sum(), 'girl')}, {counted((values == 0).sum(), 'boy')}"
        rows.append((header, meaning, shown, missing))
    return tuple(rows)


def _describe(values: pd.Series) -> tuple[str, str]:
    known = values.dropna()
    missing = f"{len(values) - len(known):,}"
    if known.empty or not is_numeric_dtype(known):
        return listed(known.unique(), 3), missing
    known = known.astype(float)
    return f"{known.min():.4g} to {known.max():.4g}, mean {known.mean():.4g}", missing


def _table(titles: tuple[str, ...], rows: tuple[tuple[str, ...], ...]) -> Padding:
    table = Table(box=None, pad_edge=False)
    for title in titles:
        table.add_column(title, overflow="fold")
    for row in rows:
        table.add_row(*(Text(_printable(cell)) for cell in row))
    return Padding(table, (1, 0, 0, 0), expand=False)


def _printable(text: str) -> str:
    """A file's text must not steer the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)
