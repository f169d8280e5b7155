"""What `peersim check FILE` shows: how a file was understood, and what it can be used for."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from peersim.data.cohort import Cohort
from peersim.data.columns.headers import ANY, NOMINATIONS, ROSTER, RULES, STUDENTS, Layout
from peersim.data.columns.ids import read_ids
from peersim.data.columns.numbers import is_missing
from peersim.data.options import RosterOptions
from peersim.data.tables.class_sheets import read_roster_file
from peersim.data.tables.nominations import locate_nominations, nominations_from, nominations_layout
from peersim.data.tables.pupils import read_pupils
from peersim.data.tables.roster import roster_from, roster_layout
from peersim.data.tables.students import cohort_of
from peersim.errors import InputError
from peersim.files.paths import expand_home
from peersim.files.problems import Problems, counted, listed, option
from peersim.files.sheet import Sheet, read_sheet, read_sheets, sheet_names
from peersim.files.spelling import matching
from peersim.school.check_findings import FileCheck, describe_values, typed_columns

__all__ = ["FileCheck", "check_file"]

Columns = Mapping[str, str | None]
_ASSIGN = "Make class lists (peersim assign)"


def check_file(path: str | Path, *, roster: str | Path | None = None, **reading: Any) -> FileCheck:
    """Check a student table, a roster, nominations or rules, told apart by their headers.

    The class sheets of a workbook from peersim are checked as one roster, unless `sheet` is given.
    InputError is raised only if no such table is found; other faults are in the result.

    Args:
        roster: The roster or student table whose pupils a rules or nominations file names.
        reading: Any field of `RosterOptions`, such as `columns`, `prior_scale` or `sheet`.
    """
    table, layout, options = _open(path, {k: v for k, v in reading.items() if v is not None})
    columns = options.columns
    if roster is not None and layout.kind in (STUDENTS.kind, ROSTER.kind):
        raise InputError(
            f"{table.place} is a {layout.kind}, so {option('roster', str(roster))} does not "
            "apply: it is for rules and nominations."
        )
    ids = None if roster is None else _pupil_ids(roster, columns, options.encoding)
    checks: dict[str, Callable[[FileCheck], FileCheck]] = {
        STUDENTS.kind: lambda found: _check_students(found, table, layout, options),
        ROSTER.kind: lambda found: _check_roster(found, table, layout, options),
        NOMINATIONS.kind: lambda found: _check_nominations(found, table, columns, ids),
        RULES.kind: lambda found: _check_rules(found, table, ids),
    }
    found = _first_look(path, table, layout)
    try:
        return checks[layout.kind](found)
    except InputError as error:
        found = replace(found, problems=tuple(str(error).splitlines()), questions=error.questions)
    if layout.kind == STUDENTS.kind and _serves_as_roster(table, options):
        return replace(found, steps=((_ASSIGN, "yes: the problems below concern only a study"),))
    return found


def _open(path: str | Path, given: dict[str, Any]) -> tuple[Sheet, Layout, RosterOptions]:
    """The table, read as the kind that its headers show, and the options that apply to it."""
    options = RosterOptions(**given)
    if options.sheet is None and sheet_names(path):
        # These load the search, which no other file needs.
        from peersim.school.workbook.edits import read_class_sheets
        from peersim.school.workbook.record import read_record

        record = read_record(expand_home(path))
        if record and (lists := read_class_sheets(expand_home(path), record, record.list_options)):
            saved = RosterOptions(**record.list_options.reading).answered(given)
            return lists.sheet, roster_layout(saved.columns), saved
    anything = ANY.choosing(options.columns)
    try:
        table = read_sheet(path, sheet=options.sheet, encoding=options.encoding, layout=anything)
    except InputError:
        # Several sheets may fit, or be named, because together they are one roster.
        sheets = read_sheets(path, anything).values() if sheet_names(path) else ()
        best = max(sheets, key=lambda sheet: anything.recognised(sheet.headers), default=None)
        if best is None or _layout_of(best, options.columns).kind != ROSTER.kind:
            raise
        table = best
    layout = _layout_of(table, options.columns)
    if layout.kind == ROSTER.kind:
        table = read_roster_file(path, layout, options)
    return table, layout, options


def _serves_as_roster(sheet: Sheet, options: RosterOptions) -> bool:
    try:
        roster_from(sheet, options)
    except InputError:
        return False
    return True


def _layout_of(sheet: Sheet, columns: Columns) -> Layout:
    def has(role: str) -> bool:
        return bool(ANY.choosing(columns).candidates(role, sheet.headers))

    if not (has("female") or has("prior")):
        if has("friend_id") and not has("rule"):
            return nominations_layout(columns)
        # A list of names may have a column "Type", but no rules file lacks the other pupil.
        if has("other") or matching("rule", sheet.headers):
            return RULES
    study = any(
        columns.get(role) for role in STUDENTS.roles if role not in (*ROSTER.roles, "class_id")
    )
    if study or (has("school_id") and has("class_id")):
        return STUDENTS.choosing(columns)
    return roster_layout(columns)


def _first_look(path: str | Path, sheet: Sheet, layout: Layout) -> FileCheck:
    """What the headers alone tell, which is worth showing even if the cells are at fault."""
    roles = {
        header: role
        for role in layout.roles[::-1]
        for header in layout.candidates(role, sheet.headers)
    }
    where = "" if sheet.header_row is None else f"; headers in row {sheet.header_row}"
    facts = [f"Format: {sheet.form}{where}; {counted(len(sheet.cells), 'row')} of data."]
    if len(names := sheet_names(path)) > 1:
        facts.append(f"Sheets: {listed(names)}. Check another with {option('sheet', 'NAME')}.")
    columns = tuple(
        (header, roles.get(header, ""), *describe_values(cells.mask(cells == "")))
        for header, cells in sheet.cells.items()
    )
    return FileCheck(
        place=sheet.place, kind=layout.kind, facts=tuple(facts), columns=columns, notes=sheet.notes
    )


def _check_students(
    found: FileCheck, sheet: Sheet, layout: Layout, options: RosterOptions
) -> FileCheck:
    problems = sheet.problems()
    pupils = read_pupils(sheet, layout, options, problems)
    cohort = cohort_of(pupils, problems)
    size = (
        f"{counted(len(cohort), 'pupil')} in {counted(len(cohort.classes), 'class')} "
        f"of {counted(len(cohort.schools), 'school')}."
    )
    answers = [name for q in cohort.questions for name in (q.own_column, q.answer_column)]
    read_as = {
        pupils.headers[name]: name if name in (*layout.roles, *answers) else column.kind
        for name, column in reversed(pupils.columns.items())
    }
    return replace(
        found,
        facts=(*found.facts, size),
        columns=typed_columns(sheet, cohort.students, pupils.headers, read_as),
        questions=tuple(problems.doubts),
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
    no_prior = "" if study["prior"].notna().any() else "no: there is no prior"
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
        ("Step 2: estimate the peer effect", no_prior or no_outcome or no_split or estimate),
        (
            "Step 3: simulate assignments",
            no_prior or no_split or (f"with {needs}" if needs else "yes"),
        ),
        (
            _ASSIGN,
            "yes" if len(cohort.schools) == 1 else "one school at a time, each in its own file",
        ),
    )


def _check_roster(
    found: FileCheck, sheet: Sheet, layout: Layout, options: RosterOptions
) -> FileCheck:
    roster = roster_from(sheet, options)
    placed = "class" in roster.students and (roster.students["class"] != "").all()
    has = {
        "school_id": STUDENTS.candidates("school_id", sheet.headers),
        "class_id": "class" in roster.students,
    }
    has["female"] = "female" in roster.headers
    lacking = [role for role, present in has.items() if not present] or ["class_id"]
    steps = (
        (_ASSIGN, "yes; with --model, if the model's features are among these columns"),
        ("Score class lists (peersim score)", "yes" if placed else "no: every pupil needs a class"),
        ("Steps 1 to 3 of a study", f"no: a student table also needs {' and '.join(lacking)}"),
    )
    read_as = {use.header: use.role or use.kind for use in roster.columns}
    others = f"; {counted(len(roster.left_out), 'row')} left out" if roster.left_out else ""
    return replace(
        found,
        facts=(*found.facts, f"{counted(len(roster), 'pupil')}{others}."),
        columns=typed_columns(roster.sheet, roster.students, roster.headers, read_as),
        uses={use.header: use.sentence for use in roster.columns},
        left_out=roster.left_out,
        questions=roster.questions,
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
    from peersim.assign.rules.reading import rules_from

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
