"""Step 2: how the files were read, what the readers ask, and what has been answered."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from peersim.files.problems import quoted
from peersim.files.questions import Question
from peersim.importing.names.options import NamingOptions
from peersim.importing.options import RosterOptions
from peersim.importing.roster.column_uses import ColumnUse
from peersim.importing.rules.columns import source_of
from peersim.school.options import ListOptions
from peersim.web.choices import AUTOMATIC, SUBJECT
from peersim.web.opening import Opened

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
        "prior": "Prior achievement",
        SUBJECT: "One subject of the prior",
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
        "pin": "Must be in class",
        "not_in": "Must not be in class",
    },
    "Other": {"unused": "Not used", AUTOMATIC: "Let peersim decide"},
}
READING = (*(item.name for group in (RosterOptions, NamingOptions) for item in fields(group)),)
_SAMPLES, _ASKED = 4, 40
_LABELS = {use: label for group in USES.values() for use, label in group.items()}


def view(opened: Opened) -> dict[str, Any]:
    year, error = opened.year, opened.error
    stops = error.questions if error else ()
    # A sheet that was not read may hold pupils, so that is shown as prominently as a question.
    doubts = [Question(text=text) for text in (opened.sheet.warnings if opened.sheet else ())]
    doubts += [*year.roster.questions, *year.questions] if year else []
    gone = year.roster.left_out if year else ()
    names = [question for question in stops if _alias(question) is not None]
    # Rows that are left out have a table of their own.
    in_table = {(opened.sheet and opened.sheet.place, out.row) for out in gone}
    asked = [q for q in doubts if not q.rows or {(q.place, row) for row in q.rows} - in_table]
    notes = (*year.roster.notes, *year.notes) if year else ()
    return {
        "ready": error is None,
        "problem": _unasked(str(error or ""), stops),
        "questions": [
            *(_question(question, True) for question in stops if _alias(question) is None),
            *(_question(question, False) for question in asked),
        ],
        "names": [_question(question, True) for question in names[:_ASKED]],
        "unknown_names": len(names),
        "suggestions": any(len(question.choices) > 1 for question in names),
        "columns": _columns(opened),
        "uses": [[title, list(group.items())] for title, group in USES.items()],
        "left_out": [
            {
                "row": out.row,
                "who": out.name or out.student_id,
                "why": out.reason,
                "keep": {"keep": [f"row={out.row}"]},
            }
            for out in gone
        ],
        "notes": [note for note in notes if not any(q.text in note for q in doubts)],
        "answers": _answers(opened.options, everything=error is not None),
    }


def _unasked(message: str, questions: Sequence[Question]) -> str:
    """The lines of an error that are not already shown as a question."""
    texts = [question.text.partition(": ")[2] or question.text for question in questions]
    columns = [(q.place, f"column {quoted(q.column)}:") for q in questions if q.rows]
    lines = [
        line
        for line in message.splitlines()
        if not any(text in line for text in texts)
        and not any(line.startswith(place) and column in line for place, column in columns)
    ]
    return "\n".join(line for line in lines if not (texts and line.endswith(":")))


def _question(question: Question, stops: bool) -> dict[str, Any]:
    headers = list(question.cells[0]) if question.cells else []
    headers.sort(key=lambda header: header != question.column)
    rows = zip(question.rows, question.cells, strict=False)
    return {
        "text": question.text,
        "stops": stops,
        "place": question.place,
        "headers": headers,
        "rows": [[row, *(cells[header] for header in headers)] for row, cells in rows],
        "choices": [{"label": c.label, "options": dict(c.changes)} for c in question.choices],
        "order": question.order,
        "alias": _alias(question),
    }


def _alias(question: Question) -> str | None:
    """The name in doubt, if any pupil at all could be the answer."""
    return next((name for c in question.choices for name in c.changes.get("aliases", ())), None)


def _columns(opened: Opened) -> list[dict[str, Any]]:
    if (sheet := opened.sheet) is None:
        return []
    year, chosen = opened.year, _chosen(opened.options)
    uses = {use.header: use for use in year.roster.columns} if year else {}
    subjects = sum(use.role == "prior" for use in uses.values()) > 1
    kinds = {row.source: row.rule for row in opened.every_rule}
    return [
        {
            "header": header,
            "sample": cells[cells != ""].unique()[:_SAMPLES].tolist(),
            "use": kinds.get(source_of(header))
            or _use(uses.get(header), chosen.get(header), subjects),
            "text": uses[header].sentence if header in uses else "",
        }
        for header, cells in sheet.cells.items()
    ]


def _chosen(options: ListOptions) -> dict[str, str]:
    roles = {header: role for role, header in options.columns.items() if header}
    return {**options.read_as, **options.rule_columns, **roles}


def _use(read: ColumnUse | None, chosen: str | None, subjects: bool) -> str:
    if read and read.role == "prior" and subjects:
        return SUBJECT
    role, kind = (read.role, read.kind.replace("levels", "label")) if read else (None, None)
    return next((use for use in (role, chosen, kind) if use and use in _LABELS), AUTOMATIC)


def _answers(options: ListOptions, everything: bool) -> list[dict[str, Any]]:
    """While the files cannot be read, any choice that names a column may be to blame."""
    usual, answers = ListOptions(), []
    for name in (*READING, *(("balance", "at_most", "protect", "beta_by") if everything else ())):
        value, label = getattr(options, name), name.replace("_", " ").capitalize()
        entries: dict[str | None, Any] = {} if value == getattr(usual, name) else {None: value}
        if isinstance(value, Mapping):
            entries = {key: _entry(name, key, one) for key, one in value.items()}
        elif name == "prior_levels" and value:
            entries = {None: " < ".join(value)}
        elif isinstance(value, tuple):
            entries = {one: one for one in value}
        answers += [
            {"name": name, "entry": entry, "text": label if text is True else f"{label}: {text}"}
            for entry, text in entries.items()
        ]
    return answers


def _entry(name: str, key: str, value: str) -> str:
    header, use = (value, key) if name == "columns" else (key, value)
    return f"“{header}” → {_LABELS.get(use, use) or 'none'}"
