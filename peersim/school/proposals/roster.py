"""What a roster would do: who joins, who leaves, what changes, and the rules in its columns."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from peersim.assign.inputs import fewest_classes
from peersim.errors import InputError
from peersim.files.questions import Question
from peersim.files.sheet import Sheet
from peersim.importing.options import RosterOptions
from peersim.importing.roster.reading import Roster
from peersim.importing.rules.columns import source_of
from peersim.school import sources
from peersim.school.options import ListOptions
from peersim.school.proposals.draft import Draft, Proposal
from peersim.school.proposals.merging import fates, merged
from peersim.school.proposals.requests import with_class_names, with_requests
from peersim.school.record.classes import count_classes
from peersim.school.record.options import following, lasting, with_options
from peersim.school.record.reading import roster_of, rule_columns, sheet_of
from peersim.school.record.recording import left_out_of, table_of
from peersim.school.record.schema import Key, Record
from peersim.school.workbook.template import RULES_SHEET, rules_in_template, unread_rules
from peersim.school.year_group import read_year

READING = (*(item.name for item in fields(RosterOptions)), "rule_columns")
"""The options that say what a roster's cells mean."""

_USUAL_SIZE = 30


def with_roster(proposal: Proposal, draft: Draft, path: Path | None) -> Record:
    """Without a `path`, the record's own cells are read again, for a new column of rules."""
    before, proposal.options = proposal.before, draft.answered({})
    raw = sources.open_pupils(path, proposal.options, "") if path else sheet_of(before)
    proposal.sheet = sheet = draft.corrected(raw, names=False)
    proposal.doubts += [Question(text=x) for x in (*sheet.warnings, *unread_rules(path, None))]
    roles = _roles(before)
    lacking = {header: None for header in before.table.headers if header not in sheet.headers}
    renamed = {old: new for old, new in draft.columns.items() if new in sheet.headers}
    proposal.options = _options(before, draft, lacking | renamed, roles)
    proposal.year = read_year(sheet, None, proposal.options, None)
    roster = proposal.year.roster
    proposal.doubts += roster.questions
    proposal.notes += roster.notes
    table, rows = table_of(roster)
    known = {} if path else {row.id: key for row, key in zip(rows, before.pupils, strict=True)}
    names = [h for h, role in roles.items() if "name" in role and any(row.name for row in rows)]
    names += before.table.headers if before.table.headers == ("student_id",) else ()
    record, keys = merged(proposal, draft, table, rows, known=known, replaced=names)
    if path:
        leavers = (one for one in record.absent if one.row is None)
        record = record.but(absent=(*leavers, *left_out_of(roster)))
    reading = lasting(_options(before, draft, fates(proposal.lacking), roles))
    others = {name: value for name, value in record.options.items() if name not in READING}
    record = with_options(record, others | {x: reading[x] for x in READING if x in reading})
    unused = {h for h, kind in proposal.options.read_as.items() if kind == "unused"}
    idle = {
        k: rule.but(aside=True) for k, rule in record.groups.items() if unused & {*rule.columns}
    }
    record = record.but(groups=record.groups | idle)
    record = with_class_names(_with_first_classes(record, roster), draft)
    rules = None
    if template := rules_in_template(path):
        options = replace(proposal.options, rules_sheet=RULES_SHEET)
        rules = sources.read_table("rules", template, options)
    return _with_column_rules(proposal, draft, record, [keys[row.id] for row in rows], rules)


def _roles(record: Record) -> dict[str, str]:
    """The role of each of the record's columns that has one."""
    with suppress(InputError):
        if record.pupils:
            reading = {name: record.options[name] for name in READING if name in record.options}
            uses = roster_of(record, Draft(role="roster").answered(reading)).roster.columns
            return {u.header: "name" if u.kind == "name" else u.role for u in uses if u.role}
    return {}


def _options(
    record: Record, draft: Draft, fate: Mapping[str, str | None], roles: Mapping[str, str]
) -> ListOptions:
    """The record's way of reading its columns, as far as they stay, and then the answers."""
    own: dict[str, Any] = {name: record.options[name] for name in READING if name in record.options}
    own["rule_columns"] = own.get("rule_columns", {}) | rule_columns(record)
    fate = {**fate, **dict.fromkeys(draft.reread)}
    kept = following(own, list(record.table.headers), fate)
    if not any(fate.get(header, header) for header, role in roles.items() if role == "prior"):
        kept = {name: value for name, value in kept.items() if not name.startswith("prior_")}
    return draft.answered(kept)


def _with_first_classes(record: Record, roster: Roster) -> Record:
    """As many classes as last year, or as seem needed."""
    if record.classes:
        return record
    old = roster.students.get("previous_class", roster.students.get("class"))
    count = 0 if old is None else old[old != ""].nunique()
    usual = max(fewest_classes(len(roster), _USUAL_SIZE), min(2, len(roster)))
    return count_classes(record, count=count if usual <= count <= 2 * usual else usual)


def _with_column_rules(
    proposal: Proposal, draft: Draft, record: Record, keys: list[Key], rules: Sheet | None
) -> Record:
    """Only the cells that have changed are read, so that what was settled or edited stays so."""
    assert proposal.year is not None
    roster, before, fate = proposal.year.roster, proposal.before, fates(proposal.lacking)
    kinds = {**proposal.options.rule_columns, **record.options.get("rule_columns", {})}
    cells, unchanged = draft.corrected(roster.sheet).cells, set()
    for old, kind in rule_columns(before).items():
        if (header := fate.get(old, old)) in cells and kinds.get(str(header)) == kind:
            same = [
                key in before.pupils and before.pupils[key].cells.get(old, "") == text
                for key, text in zip(keys, roster.sheet.cells[header], strict=True)
            ]
            cells[header] = cells[header].mask(same, "")
            source = source_of(str(header))
            unchanged |= {(source, key) for key, alike in zip(keys, same, strict=True) if alike}
    unchanged |= {(source_of(h), key) for h in cells for key in record.pupils.keys() - set(keys)}
    options = replace(proposal.options, rule_columns={h: k for h, k in kinds.items() if h in cells})
    record, requests = with_requests(
        proposal,
        record,
        replace(roster, sheet=replace(roster.sheet, cells=cells)),
        keys,
        options,
        replaced=[*map(source_of, cells), *([""] if rules else [])],
        unchanged=unchanged,
        rules=rules and draft.corrected(rules),
    )
    proposal.year = replace(proposal.year, roster=replace(requests.roster, sheet=roster.sheet))
    found = record.options.get("rule_columns", {}) | rule_columns(record)
    return with_options(record, record.options | {"rule_columns": found})
