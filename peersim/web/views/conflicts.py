"""Why no lists can be made, as a sentence and a short list."""

from typing import Any

from peersim.assign.rules.conflicts import Conflict
from peersim.assign.rules.definition import Rule, describe
from peersim.assign.rules.feasibility.plain import plain_conflict
from peersim.assign.rules.kinds import KINDS
from peersim.errors import InputError
from peersim.school.record.rules import rule_rows
from peersim.school.record.schema import Record
from peersim.school.searching import with_locks
from peersim.school.wording.summary import capitalised
from peersim.web.opening import Opened
from peersim.web.views.words import class_title, for_staff


def view(record: Record, opened: Opened) -> dict[str, Any]:
    """Only what can be seen at once. A search may still find that the rules cannot all hold."""
    try:
        found = plain_conflict(with_locks(record, opened.year).constraints)
        _ = opened.year.prediction
    except InputError as error:
        return {"text": for_staff(str(error)), "lines": [], "rules": False}
    if found is None:
        return {"text": "", "lines": [], "rules": False}
    return {"text": found.summary, "lines": lines(record, opened, found), "rules": True}


def as_message(record: Record, opened: Opened, conflict: Conflict) -> str:
    listed = (f"• {line['text']}" for line in lines(record, opened, conflict))
    return "\n".join([conflict.summary, *listed])


def lines(record: Record, opened: Opened, conflict: Conflict) -> list[dict[str, Any]]:
    """Each demand to blame, with the keys of the record's rules that make it."""
    rows, pupils, held = rule_rows(record, record.pupils), list(record.pupils), record.held
    shown: list[dict[str, Any]] = []
    for demand in conflict.shown:
        if not isinstance(demand, Rule):
            shown.append({"text": capitalised(for_staff(demand.demand())), "keys": []})
            continue
        others = demand.pupils[1:] if KINDS[demand.kind].merges else (demand.other,)
        keys = [key for key, row in rows.items() if row[:2] == demand[:2] and row.other in others]
        if demand.kind == "pin" and not keys and (pupil := pupils[demand.pupil]) in held:
            home = class_title(record.classes[record.placed[pupil]].name)
            shown.append({"text": f"{opened.name(pupil)} is locked in {home}", "keys": []})
        else:
            shown.append(
                {"text": describe(opened.year.rules, demand, with_row=False), "keys": keys}
            )
    if more := len(conflict.demands) - len(shown):
        shown.append({"text": f"And {more:,} more", "keys": []})
    closed = [class_title(one.name) for one in record.classes.values() if one.locked]
    if conflict.kind != "contradiction":
        shown += [
            {"text": f"{title} is locked, so its size is fixed", "keys": []} for title in closed
        ]
    return shown
