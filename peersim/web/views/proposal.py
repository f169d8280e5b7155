"""A file that awaits an answer: its questions, and all that accepting it would change."""

from collections import Counter
from typing import Any

from peersim.files.problems import counted
from peersim.files.questions import Question
from peersim.school.proposals.differences import differences
from peersim.school.proposals.draft import DROP, KEEP, Draft, Proposal
from peersim.school.proposals.merging import fates
from peersim.school.record.reading import rule_columns
from peersim.school.record.schema import Key, Pupil, Record
from peersim.web.saved.project import Project
from peersim.web.views import reading, settings
from peersim.web.views.rules import rule_text
from peersim.web.views.words import class_title, for_staff, hints_of, labels_of, names_of

_ASKED = 40
View = dict[str, Any]


def view(project: Project, proposal: Proposal) -> View:
    draft, year, error = project.drafts[0], proposal.year, proposal.error
    stops = error.questions if error else ()
    names = [one for one in stops if reading.name_in(one) is not None]
    left_out = year.roster.left_out if year and draft.folder and draft.role == "roster" else ()
    # A doubt only about rows that are left out is not shown, since those rows have their own table.
    rows = {out.row for out in left_out}
    doubts = [one for one in proposal.doubts if not one.rows or {*one.rows} - rows]
    cells, is_table = _cells(proposal), draft.role == "roster" and proposal.sheet is not None
    groups = ["reading"] * (is_table or draft.role == "model") + ["file"] * bool(proposal.error)
    return {
        "role": draft.role,
        "name": draft.name,
        "first": not project.record.pupils,
        "ready": proposal.after is not None,
        "answered": bool(project.earlier),
        "problem": reading.unasked(error, [cell["line"] for cell in cells]),
        "cells": cells,
        "questions": [
            *(reading.question(one, True) for one in stops if reading.name_in(one) is None),
            *(reading.question(one, False) for one in doubts if reading.name_in(one) is None),
        ],
        **_names(proposal, names),
        "same": _same(draft, proposal),
        "lacking": _lacking(proposal),
        "changes": _changes(draft, proposal),
        "left_out": [
            {"row": out.row, "who": out.name or out.student_id, "why": out.reason}
            for out in left_out
        ],
        "notes": [
            for_staff(note)
            for note in proposal.notes
            if not any(one.text in note for one in proposal.doubts)
        ],
        "reading": _columns(proposal) if is_table else None,
        "settings": [
            one for part in settings.view(proposal.options, *groups).values() for one in part
        ],
    }


def loses_rules(proposal: Proposal) -> bool:
    assert proposal.after is not None
    return bool(differences(proposal.before, proposal.after, {}).rules_gone)


def _columns(proposal: Proposal) -> View:
    assert proposal.sheet is not None
    found = rule_columns(proposal.after) if proposal.after else {}
    options = proposal.options.answered({"rule_columns": found})
    return reading.columns(proposal.sheet, proposal.year, options)


def _cells(proposal: Proposal) -> list[View]:
    """The cells that could not be read, to be corrected on the page."""
    sheet, shown = proposal.sheet, []
    for fault in proposal.error.cells if proposal.error and sheet else ():
        assert sheet is not None
        if (
            fault.place == sheet.place
            and fault.row in sheet.cells.index
            and fault.column in sheet.cells
        ):
            text = sheet.cells.at[fault.row, fault.column]
            shown.append(fault._asdict() | {"text": text, "why": for_staff(fault.line)})
    return shown


def _names(proposal: Proposal, asked: list[Question]) -> View:
    """A question for each cell with a name that is not one pupil's, and two answers in bulk."""
    if not asked or proposal.year is None:
        return {"names": [], "unknown_names": 0, "pupils": [], "suggested": [], "strangers": []}
    year = proposal.year
    labels = dict(zip(year.ids, labels_of(year), strict=True))
    hints = dict(zip(year.ids, hints_of(year), strict=True))
    names: list[View] = []
    for one in asked:
        name = reading.name_in(one)
        meant = (pupil for c in one.choices for pupil in c.changes["aliases"].values())
        pupils = [pupil for pupil in meant if pupil in labels]
        cell = {"place": one.place, "row": one.rows[0], "column": one.column, "name": name}
        text = f"Row {one.rows[0]}, “{one.column}”: who is “{name}”?"
        choices = [{"id": p, "name": labels[p], "hint": hints[p]} for p in pupils]
        names.append(reading.question(one, True) | {"text": text, "cell": cell, "choices": choices})
    return {
        "names": names[:_ASKED],
        "unknown_names": len(names),
        "pupils": [{"id": pupil, "name": labels[pupil], "hint": hints[pupil]} for pupil in labels],
        "suggested": [
            {"cell": one["cell"], **one["choices"][0]} for one in names if len(one["choices"]) == 1
        ],
        "strangers": [one["cell"] for one in names if not one["choices"]],
        "unsettled": [one["cell"] for one in names],
    }


def _same(draft: Draft, proposal: Proposal) -> list[View]:
    """The rows that may be a pupil who is known already."""
    if (matching := proposal.matching) is None:
        return []
    before, owners = proposal.before, {key: row for row, key in matching.same.items()}
    return [
        {
            "row": row,
            "text": _row_in_words(matching.rows[row]),
            "answer": matching.same.get(row, draft.same.get(row) and None),
            "open": row in matching.unanswered,
            "candidates": [
                {"key": key, "text": _known_in_words(before, key)}
                for key in keys
                if owners.get(key, row) == row
            ],
        }
        for row, keys in matching.candidates.items()
        if row in matching.unanswered or row in draft.same
    ]


def _row_in_words(pupil: Pupil) -> str:
    others = [
        text for text in pupil.cells.values() if text not in (*pupil.name.split(), pupil.name)
    ]
    name = pupil.name or pupil.id
    return f"{name} ({', '.join(text[:20] for text in others[:5])})" if others else name


def _known_in_words(record: Record, key: Key) -> str:
    home = f", in {class_title(record.classes[record.placed[key]].name)}" if record.placed else ""
    return _row_in_words(record.pupils[key]) + home


def _lacking(proposal: Proposal) -> list[View]:
    choices = [[KEEP, "Keep the values that I have"], [DROP, "Drop the column"]]
    choices += [[header, f"It is now called “{header}”"] for header in proposal.fresh]
    return [{"header": h, "fate": fate, "choices": choices} for h, fate in proposal.lacking.items()]


def _changes(draft: Draft, proposal: Proposal) -> View | None:
    before, after = proposal.before, proposal.after
    if after is None:
        return None
    found = differences(before, after, fates(proposal.lacking))
    old, new, held = names_of(before), names_of(after), before.held
    kinds = (before.rules, before.groups)
    ruled = Counter(pupil for rules in kinds for key in rules for pupil in rules[key].pupils)
    # New pupils are paired with their rows by position and not by id, because the record may number
    # pupils who share a name differently, and so give them other ids.
    rows = proposal.matching.rows.items() if proposal.matching else ()
    known = proposal.matching.same if proposal.matching else {}
    new_rows = [row for row, _ in rows if row not in known]

    def home(record: Record, key: Key) -> str:
        return class_title(record.classes[record.placed[key]].name) if record.placed else ""

    def leaver(key: Key) -> View:
        parts = [home(before, key), "locked" if key in held else ""]
        parts.append(f"named in {counted(ruled[key], 'rule')}" if ruled[key] else "")
        return {"key": key, "name": old[key], "text": ", ".join(filter(None, parts))}

    def renaming(key: Key) -> str:
        now = class_title(after.classes[key].name)
        return f"{class_title(before.classes[key].name)} → {now}" if key in before.classes else now

    moved = [
        f"{new[key]}: {home(before, key) or 'no class'} → {home(after, key)}"
        + (", although locked" if key in held else "")
        for key in found.moved
    ]
    changed = [
        f"{old[key]}: " + "; ".join(f"{h} “{was}” → “{now}”" for h, was, now in cells)
        for key, cells in found.changed.items()
    ]
    fresh = [header for header in proposal.fresh if header not in proposal.lacking.values()]
    lists = {
        "Changed": changed,
        "Moved": moved,
        "Staying, although not in this file": [new[key] for key in draft.stay if key in new],
        "New columns": fresh if before.pupils else [],
        "New or renamed classes": [*map(renaming, found.classes)] if before.classes else [],
        "Rules and wishes that go": [rule_text(before, old, key) for key in found.rules_gone],
        "New rules and wishes": [rule_text(after, new, key) for key in found.rules_added],
    }
    joining = [
        {"name": new[key], "text": home(after, key), "row": row}
        for key, row in zip(found.joining, new_rows, strict=True)
    ]
    others = before.model != after.model or before.ties != after.ties
    return {
        "pupils": len(after.pupils),
        "joining": joining,
        "leaving": [*map(leaver, found.leaving)],
        "lists": [[title, items] for title, items in lists.items() if items],
        "other": "peersim will use it to predict friendships." if others and before.pupils else "",
    }
