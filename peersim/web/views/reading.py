"""How a file was read, and what its readers ask."""

import re
from collections.abc import Sequence
from typing import Any

from peersim.errors import InputError
from peersim.files.problems import quoted
from peersim.files.questions import Question
from peersim.files.sheet import Sheet
from peersim.importing.roster.column_uses import ColumnUse
from peersim.school.options import ListOptions
from peersim.school.year_group import YearGroup
from peersim.web.answers import AUTOMATIC, SUBJECT
from peersim.web.views.words import for_staff

USES = {
    "Who the pupil is": {
        "student_id": "Pupil’s id",
        "name": "Name",
        "first_name": "First name",
        "last_name": "Last name",
        "status": "Pupil, leaver or staff",
    },
    "Always balanced": {
        "female": "Sex",
        "prior": "Attainment",
        SUBJECT: "One of several subjects",
    },
    "Can be balanced": {
        "previous_class": "Previous class",
        "class": "Class",
        "label": "Groups",
        "number": "Numbers",
        "yes-no": "Yes or no",
        "tags": "Tags",
        "date": "Dates",
        "day-first": "Dates, day first",
        "month-first": "Dates, month first",
    },
    "Rules": {
        "apart": "Must be apart from",
        "avoid": "Apart if possible from",
        "together": "Must be with",
        "wish": "Wishes to be with",
        "with_one_of": "Must be with one of",
        "pin": "Must be in class",
        "not_in": "Must not be in class",
    },
    "Other": {"unused": "Not used", AUTOMATIC: "Let peersim decide"},
}
_SAMPLES = 4
_LABELS = {use: label for group in USES.values() for use, label in group.items()}


def columns(sheet: Sheet, year: YearGroup | None, options: ListOptions) -> dict[str, Any]:
    uses = {use.header: use for use in year.roster.columns} if year else {}
    subjects = sum(use.role == "prior" for use in uses.values()) > 1
    roles = {header: role for role, header in options.columns.items() if header}
    chosen = {**options.read_as, **options.rule_columns, **roles}
    rows = [
        {
            "header": header,
            "sample": cells[cells != ""].unique()[:_SAMPLES].tolist(),
            "use": _use(uses.get(header), chosen.get(header), subjects),
            "text": for_staff(uses[header].sentence) if header in uses else "",
        }
        for header, cells in sheet.cells.items()
    ]
    return {"columns": rows, "uses": [[title, list(one.items())] for title, one in USES.items()]}


def question(asked: Question, stops: bool) -> dict[str, Any]:
    headers = list(asked.cells[0]) if asked.cells else []
    headers.sort(key=lambda header: header != asked.column)
    rows = zip(asked.rows, asked.cells, strict=False)
    choices = [{"label": for_staff(c.label), "options": dict(c.changes)} for c in asked.choices]
    return {
        "text": for_staff(asked.text),
        "stops": stops,
        "place": asked.place,
        "headers": headers,
        "rows": [[row, *(cells[header] for header in headers)] for row, cells in rows],
        "choices": choices,
        "order": asked.order,
    }


def name_in(asked: Question) -> str | None:
    """The name in doubt, if the answer is a pupil."""
    alias = next((name for c in asked.choices for name in c.changes.get("aliases", ())), None)
    return alias and re.sub(r"\s*\(row [^()]*\)$", "", alias)


def unasked(error: InputError | None, shown: Sequence[str]) -> str:
    """The lines of an error that are not already `shown`, or asked as a question."""
    questions = error.questions if error else ()
    texts = [*shown, *(one.text.partition(": ")[2] or one.text for one in questions)]
    places = [(q.place, f"column {quoted(q.column)}:") for q in questions if q.rows]
    lines = [
        line
        for line in str(error or "").splitlines()
        if not any(text in line for text in texts)
        and not any(line.startswith(place) and column in line for place, column in places)
    ]
    return for_staff("\n".join(line for line in lines if not (texts and line.endswith(":"))))


def _use(read: ColumnUse | None, chosen: str | None, subjects: bool) -> str:
    if read and read.role == "prior" and subjects:
        return SUBJECT
    role, kind = (read.role, read.kind.replace("levels", "label")) if read else (None, None)
    return next((use for use in (role, chosen, kind) if use and use in _LABELS), AUTOMATIC)
