"""What a workbook from peersim would do.

Only what was edited in it counts. Its hidden sheet holds the record as it was written, so whatever
was changed on the page since then stays.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from peersim.importing.rules.class_names import class_name
from peersim.school.proposals.draft import Draft, Proposal
from peersim.school.proposals.merging import merged
from peersim.school.record.classes import name_classes
from peersim.school.record.lists import place, seat
from peersim.school.record.options import lasting, list_options, with_options
from peersim.school.record.pupils import rename_columns
from peersim.school.record.rules import with_groups, with_rules
from peersim.school.record.schema import Key, Pupil, Record, without
from peersim.school.score import import_lists

_FROM_OTHER_LISTS = (
    "This workbook seems to come from other lists, so all its pupils, classes and rules are "
    "proposed, and not only its edits. Its locks and versions are not taken. To have them too, "
    "open it from the first screen."
)


def with_workbook(proposal: Proposal, draft: Draft, path: Path, written: Record) -> Record:
    proposal.options = draft.answered({})
    answers = {name: getattr(proposal.options, name) for name in draft.options}
    options = list_options(written).answered(answers)
    year, _, edited = import_lists(path, options=options, left=None)
    proposal.year, proposal.notes = year, [n for n in year.notes if n.startswith("Not checked")]
    proposal.notes += year.roster.sheet.notes
    if not written.table.headers:
        written = _with_cells(written, edited, year.roster.headers["student_id"])
    if not proposal.before.pupils:
        proposal.before = written.but(model=edited.model)
    ours = proposal.before
    if not _is_from(written, ours):
        written = Record()
        proposal.notes.append(_FROM_OTHER_LISTS)
    back = _own_headers(edited, ours)
    written, edited = rename_columns(written, back), rename_columns(edited, back)
    # A column that was renamed or dropped on the page does not come back.
    lost = [header for header in written.table.headers if header not in ours.table.headers]
    edited = rename_columns(edited, dict.fromkeys(lost))
    rows = {key: _row(key, ours, written, edited) for key in edited.pupils}
    rows = without(rows, *(written.pupils.keys() - ours.pupils.keys()))
    known = {row.id: key for key, row in rows.items() if key in written.pupils}
    later = ours.pupils.keys() - written.pupils.keys() if written.pupils else ()
    table = edited.table.but(separator=ours.table.separator)
    record, keys = merged(proposal, draft, table, [*rows.values()], known=known, stay=later)
    pupils = {key: keys[row.id] for key, row in rows.items()}
    record, homes = _with_classes(record, written, edited)
    moves = {
        pupils[pupil]: homes[home]
        for pupil, home in edited.placed.items()
        if pupil in pupils and written.placed.get(pupil) != home
    }
    record = place(record, moves)
    record = seat(record, [pupil for pupil in record.pupils if pupil not in record.placed])
    if answers:
        record = with_options(record, lasting(list_options(record).answered(answers)))
    return _with_rules(record, written, edited, pupils, homes)


def _is_from(written: Record, ours: Record) -> bool:
    """Other lists from much the same roster share some keys, so a shared key is not enough."""
    theirs_only = {one.id for one in without(written.pupils, *ours.pupils).values()}
    ours_only = {one.id for one in without(ours.pupils, *written.pupils).values()}
    shares_a_key = not written.pupils.keys().isdisjoint(ours.pupils)
    return bool(ours.placed) and shares_a_key and theirs_only.isdisjoint(ours_only)


def _with_cells(written: Record, edited: Record, id_header: str) -> Record:
    """Formats 1 and 2 hold no cells, so those of the class sheets count as unchanged."""
    pupils = {
        key: edited.pupils.get(key) or one.but(cells={id_header: one.id})
        for key, one in written.pupils.items()
    }
    return written.but(
        table=edited.table, pupils=pupils, options=edited.options, ids_are_names=False
    )


def _own_headers(edited: Record, ours: Record) -> dict[str, str | None]:
    """A workbook calls a roster's own column of classes "previous ..."."""
    back: dict[str, str | None] = {}
    for header in set(edited.table.headers) - set(ours.table.headers):
        own = header
        while own.startswith("previous ") and own not in ours.table.headers:
            own = own.removeprefix("previous ")
        if own in ours.table.headers and own not in edited.table.headers:
            back[header] = own
    return back


def _row(key: Key, ours: Record, written: Record, edited: Record) -> Pupil:
    row = edited.pupils[key]
    if key not in written.pupils or key not in ours.pupils:
        return row
    then, now = written.pupils[key].cells, ours.pupils[key].cells
    texts = {
        header: (now if row.cells.get(header) == then.get(header) else row.cells).get(header)
        for header in edited.table.headers
    }
    return row.but(cells={header: text for header, text in texts.items() if text})


def _with_classes(record: Record, written: Record, edited: Record) -> tuple[Record, dict[Key, Key]]:
    """The record with the classes that were renamed or added, and the key of each in it."""
    named = {class_name(str(one.name)): key for key, one in record.classes.items()}
    filled = {home for pupil, home in edited.placed.items() if written.placed.get(pupil) != home}
    homes, names = {}, {}
    for key, one in edited.classes.items():
        if key in written.classes and key in record.classes:
            homes[key] = key
            if str(one.name) != str(written.classes[key].name):
                names[key] = one.name
        elif namesake := named.get(class_name(str(one.name))):
            homes[key] = namesake
        elif key in filled:
            record, [homes[key]] = record.adding("classes", [one])
    return name_classes(record, names), homes


def _with_rules(
    record: Record, written: Record, edited: Record, pupils: dict[Key, Key], homes: dict[Key, Key]
) -> Record:
    """A rule goes only if it was taken out of a column while its pupils stayed."""
    taken_out = [
        key
        for key, rule in written.rules.items()
        if key not in edited.rules and all(pupil in edited.pupils for pupil in rule.pupils)
    ]

    def added(rules: dict[Key, Any], before: dict[Key, Any]) -> Iterator[Any]:
        for rule in without(rules, *before).values():
            if pupils.keys() >= {*rule.pupils} and homes.keys() >= {*rule.classes}:
                yield rule.but(classes=tuple(homes[home] for home in rule.classes))

    rules = [
        rule.but(pupil=pupils[rule.pupil], other=rule.other and pupils[rule.other])
        for rule in added(edited.rules, written.rules)
    ]
    groups = [
        rule.but(pupils=tuple(pupils[pupil] for pupil in rule.pupils))
        for rule in added({} if written.pupils else edited.groups, {})
    ]
    record = with_rules(record.but(rules=without(record.rules, *taken_out)), rules, ())
    return with_groups(record, groups, ())
