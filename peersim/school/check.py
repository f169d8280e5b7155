"""What `peersim check FILE` shows: how a file was understood, and what it can be used for."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from peersim.data.cohort import Cohort
from peersim.errors import InputError
from peersim.files.paths import expand_home
from peersim.files.problems import Problems, counted, listed, option
from peersim.files.sheet import Sheet, read_sheet, read_sheets, sheet_names
from peersim.files.spelling import matching
from peersim.importing.column_roles import Wanted
from peersim.importing.columns.headers import ANY, NOMINATIONS, ROSTER, RULES, STUDENTS, Layout
from peersim.importing.columns.ids import read_ids
from peersim.importing.columns.numbers import is_missing
from peersim.importing.forms.headers import FORM, is_form
from peersim.importing.names.directory import Directory
from peersim.importing.names.options import NamingOptions
from peersim.importing.options import RosterOptions
from peersim.importing.pupil_table import read_pupils
from peersim.importing.roster.class_sheets import read_roster_file
from peersim.importing.roster.identity import identify
from peersim.importing.roster.reading import Roster, roster_from, roster_layout
from peersim.importing.rules.groups import GroupRule
from peersim.importing.study.nominations import (
    locate_nominations,
    nominations_from,
    nominations_layout,
)
from peersim.importing.study.previous_ties import PREVIOUS_TIES
from peersim.importing.study.students import cohort_of
from peersim.importing.vocabulary.meaning import UNCLEAR
from peersim.school.check_findings import (
    ASSIGN,
    FileCheck,
    describe_values,
    typed_columns,
    unchecked,
)
from peersim.school.options import ListOptions

__all__ = ["FileCheck", "check_file"]

Columns = Mapping[str, str | None]
_FORM = Layout(kind=FORM.kind, required=())


@dataclass(frozen=True, kw_only=True)
class CheckOptions(RosterOptions, NamingOptions):
    """All that can be said of how to read a file.

    Attributes:
        together_by, apart_by: Columns of shared codes.
        group_rules: Those that a workbook stores, whose columns count as used.
    """

    together_by: tuple[str, ...] = ()
    apart_by: tuple[str, ...] = ()
    group_rules: tuple[GroupRule, ...] = ()


def check_file(path: str | Path, *, roster: str | Path | None = None, **reading: Any) -> FileCheck:
    """Check a student table, a roster, a friends file or rules, told apart by their headers.

    The class sheets of a workbook from peersim are checked as one roster, unless `sheet` is given.
    InputError is raised only if no such table is found; other faults are in the result.

    Args:
        roster: The roster or student table whose pupils a rules or friends file names.
        reading: A field of `ListOptions` about reading, such as `columns`, `sheet` or `aliases`.
    """
    given = {name: value for name, value in reading.items() if value is not None}
    table, layout, options = _open(path, given, of_others=roster is not None)
    if roster is not None and layout.kind in (STUDENTS.kind, ROSTER.kind):
        raise InputError(
            f"{table.place} is a {layout.kind}, so {option('roster', str(roster))} does not "
            "apply: it is for rules and nominations."
        )
    pupils = None if roster is None else _pupils(roster, options)
    found = _first_look(path, table, layout)
    try:
        if layout.kind == STUDENTS.kind:
            return _check_students(found, table, layout, options)
        if layout.kind == ROSTER.kind:
            return _check_roster(found, table, options)
        if layout.kind == NOMINATIONS.kind:
            return _check_nominations(found, table, options, pupils)
        return _check_requests(found, table, options, pupils)
    except InputError as error:
        found = replace(found, problems=tuple(str(error).splitlines()), questions=error.questions)
    if layout.kind == STUDENTS.kind and _serves_as_roster(table, options):
        return replace(found, steps=((ASSIGN, "yes: the problems below concern only a study"),))
    return found


def _open(
    path: str | Path, given: dict[str, Any], of_others: bool
) -> tuple[Sheet, Layout, CheckOptions]:
    """The table, read as the kind that its headers show, and the options that apply to it."""
    options = CheckOptions(**given)
    if options.sheet is None and sheet_names(path):
        # These are imported late because they load the class-list search, which is slow to import.
        from peersim.school.record.options import list_options
        from peersim.school.workbook.edits import read_class_sheets
        from peersim.school.workbook.hidden import read_record

        record = read_record(expand_home(path))
        if record and (lists := read_class_sheets(expand_home(path), record, list_options(record))):
            stored = {f.name: getattr(list_options(record), f.name) for f in fields(CheckOptions)}
            saved = CheckOptions(**stored).answered(given)
            return lists.sheet, roster_layout(saved.columns), saved
    anything = ANY.choosing(options.columns)
    try:
        table = read_sheet(path, sheet=options.sheet, encoding=options.encoding, layout=anything)
    except InputError:
        # `read_sheet` fails if several sheets have the expected headers, or the user named several.
        # A roster may span sheets, so go on if the sheet with the most known headers is a roster.
        # `read_roster_file` reads them all below.
        sheets = read_sheets(path, anything).values() if sheet_names(path) else ()
        best = max(sheets, key=lambda sheet: anything.recognised(sheet.headers), default=None)
        if best is None or _layout_of(best, options.columns).kind != ROSTER.kind:
            raise
        table = best
    layout = _layout_of(table, options.columns)
    if options.friend_columns or (of_others and layout.kind == ROSTER.kind):
        layout = _by_headers(table, options) or layout
    if layout.kind == FORM.kind:
        sheet = options.sheet or options.friends_sheet
        table = read_sheet(path, sheet=sheet, encoding=options.encoding, layout=FORM)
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

    if has("other") and matching("tie", sheet.headers):
        return PREVIOUS_TIES
    if not has("prior") and not has("rule") and is_form(sheet):
        return _FORM
    if not (has("female") or has("prior")):
        if has("friend_id") and not has("rule"):
            return nominations_layout(columns)
        # A rules file is known by a column of other pupils, or by the very header "rule". Synonyms
        # of that header do not count, since a plain list of names may have a column "Type".
        if has("other") or matching("rule", sheet.headers):
            return RULES
    study = any(
        columns.get(role) for role in STUDENTS.roles if role not in (*ROSTER.roles, "class_id")
    )
    if study or (has("school_id") and has("class_id")):
        return STUDENTS.choosing(columns)
    return roster_layout(columns)


def _by_headers(sheet: Sheet, options: CheckOptions) -> Layout | None:
    """The kind of a file that is said to be about a roster's pupils, and is no roster itself."""
    from peersim.importing.rules.columns import rule_named

    if options.friend_columns:
        return _FORM
    if any(ANY.candidates(role, sheet.headers) for role in ("female", "prior")):
        return None
    is_hard = (
        rule_named(header) not in (None, UNCLEAR, "wish", "avoid") for header in sheet.headers
    )
    return RULES if ANY.candidates("rule", sheet.headers) or any(is_hard) else _FORM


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
            ASSIGN,
            "yes" if len(cohort.schools) == 1 else "one school at a time, each in its own file",
        ),
    )


def _roster(sheet: Sheet, options: CheckOptions) -> Roster:
    from peersim.school.groups import columns_of

    by_code = ListOptions(together_by=options.together_by, apart_by=options.apart_by)
    names, codes = columns_of((*by_code.group_rules, *options.group_rules), sheet.headers)
    return roster_from(sheet, options, Wanted(names=names, codes=codes))


def _check_roster(found: FileCheck, sheet: Sheet, options: CheckOptions) -> FileCheck:
    from peersim.importing.rules.columns import ANY_CLASSES
    from peersim.school.requests.reading import read_requests

    roster, of_workbook = _roster(sheet, options), sheet.all_pupils
    stored = () if of_workbook else None
    requests = read_requests(roster, options, class_names=ANY_CLASSES, stored=stored)
    roster = requests.roster
    placed = "class" in roster.students and (roster.students["class"] != "").all()
    has = {
        "school_id": STUDENTS.candidates("school_id", sheet.headers),
        "class_id": "class" in roster.students,
        "female": "female" in roster.headers,
    }
    lacking = [role for role, present in has.items() if not present] or ["class_id"]
    steps = (
        (ASSIGN, "yes; with --model, if the model's features are among these columns"),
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
        questions=(*roster.questions, *requests.questions),
        steps=steps,
        notes=(*roster.notes, *requests.notes),
    )


def _check_nominations(
    found: FileCheck, sheet: Sheet, options: CheckOptions, pupils: Directory | None
) -> FileCheck:
    """Check a file of nominations by ids, as a study reads it, or else as a friends file."""
    problems, columns = sheet.problems(), options.columns
    try:
        known = _ids_in(sheet, columns) if pupils is None else pd.Series(pupils.ids, dtype="str")
        pairs = nominations_from(sheet, known, columns, problems)
    except InputError:
        if pupils is None or columns.keys() & NOMINATIONS.roles:
            raise
        return _check_requests(found, sheet, options, pupils)
    size = (
        f"{counted(len(pairs), 'nomination')} by {counted(len(np.unique(pairs[:, 0])), 'pupil')}."
    )
    use = "yes, as data.nominations=FILE beside a student table"
    return replace(
        found,
        facts=(*found.facts, size),
        steps=(("Step 1: learn friendships", use), (ASSIGN, "yes, as --friends FILE")),
        notes=(*problems.notes, unchecked()) if pupils is None else tuple(problems.notes),
    )


def _ids_in(sheet: Sheet, columns: Columns) -> pd.Series:
    """Without a roster, every id in the file is taken to be a pupil's."""
    pupil, friends = locate_nominations(sheet, columns, sheet.problems())
    ids = pd.concat([read_ids(sheet.cells[header], Problems("")) for header in (pupil, *friends)])
    named = ~is_missing(ids) | ids.isin(sheet.cells[pupil])
    return ids[named & (ids != "")].drop_duplicates()


def _pupils(path: str | Path, options: CheckOptions) -> Directory:
    """The pupils of `--roster`. Only ids and names are needed, so other faults are ignored."""
    columns = {role: name for role, name in options.columns.items() if role in ROSTER.roles}
    options, layout = replace(options, columns=columns, sheet=None), roster_layout(columns)
    sheet = read_roster_file(path, layout, options)
    with suppress(InputError):
        return Directory.of(roster_from(sheet, options))
    problems = sheet.problems()
    who = identify(sheet, layout, sheet.headers, problems)
    if not who.id_header and not who.name_roles:
        layout.ask_for("student_id", sheet.headers, problems)
    problems.raise_if_any()
    ids = read_ids(who.ids(sheet), problems) if who.id_header else who.names["name"]
    return Directory(ids[~ids.duplicated()], who.names["name"][~ids.duplicated()])


def _check_requests(
    found: FileCheck, sheet: Sheet, options: CheckOptions, pupils: Directory | None
) -> FileCheck:
    # This is imported late because it loads the class-list search, which is slow to import.
    from peersim.school.requests.check import check_friends, check_rules, check_ties

    checks = {RULES.kind: check_rules, PREVIOUS_TIES.kind: check_ties}
    return checks.get(found.kind, check_friends)(found, sheet, pupils, options)
