"""What a file of rules, friends or previous ties would do. Each replaces the last of its kind."""

from collections.abc import Collection
from pathlib import Path

from peersim.errors import InputError
from peersim.files.problems import counted
from peersim.files.sheet import Sheet
from peersim.importing.roster.reading import Roster
from peersim.school import sources
from peersim.school.options import ListOptions
from peersim.school.proposals.draft import Draft, Proposal
from peersim.school.record.classes import count_classes, name_classes
from peersim.school.record.group_options import keyed_groups
from peersim.school.record.options import checked, with_options
from peersim.school.record.reading import plan_of, roster_of
from peersim.school.record.rules import keyed, with_groups, with_rules
from peersim.school.record.schema import Key, Record, without
from peersim.school.requests.reading import FRIENDS, Requests

SOURCES = {"rules": "", "friends": FRIENDS}


def with_file(proposal: Proposal, draft: Draft, path: Path) -> Record:
    record, role = with_class_names(proposal.before, draft), draft.role
    proposal.options = options = draft.answered({})
    proposal.year = year = roster_of(record, checked(record.options))
    proposal.sheet = sheet = draft.corrected(sources.read_table(role, path, options))
    if role == "previous_ties":
        ties, notes = sources.open_ties(year.roster, options, sheet)
        assert ties is not None
        proposal.notes += notes
        key_of, rows = dict(zip(year.ids, record.pupils, strict=True)), ties.to_numpy().tolist()
        return record.but(ties=tuple((key_of.get(a, a), key_of.get(b, b), t) for a, b, t in rows))
    # With all its columns marked as used, the roster is not searched for rules again.
    roster = year.roster.using(dict.fromkeys(year.roster.sheet.headers, ""))
    given = {"rules": None, "friends": None, role: sheet}
    keys, replaced = list(record.pupils), [SOURCES[role]]
    return with_requests(proposal, record, roster, keys, options, replaced, (), **given)[0]


def remove_file(record: Record, *, role: str) -> Record:
    """Take away all that a file brought."""
    record = record.but(files=without(record.files, role))
    if role in SOURCES:
        return with_groups(with_rules(record, [], [SOURCES[role]]), [], [SOURCES[role]])
    if role == "previous_ties":
        return record.but(ties=())
    if role != "model":
        raise InputError("The roster can be replaced, but not removed.")
    aims = checked(record.options).peer_aims
    return with_options(record.but(model=None), without(record.options, *aims))


def with_requests(
    proposal: Proposal,
    record: Record,
    roster: Roster,
    keys: list[Key],
    options: ListOptions,
    replaced: Collection[str],
    unchanged: Collection[tuple[str, Key]],
    rules: Sheet | None = None,
    friends: Sheet | None = None,
) -> tuple[Record, Requests]:
    """Read rules in place of those from the `replaced` sources.

    Args:
        keys: The pupil in each row of `roster`.
        unchanged: The source and the pupil of the rules that stay all the same.
    """
    others = without(record.pupils, *keys).values()
    gone = [(one.id, one.name) for one in (*record.absent, *others)]
    names = plan_of(record).own_names
    requests = sources.open_requests(roster, options, rules, friends, names, gone=gone)
    proposal.doubts += requests.questions
    proposal.notes += requests.notes
    labels = [row.other for row in requests.rule_rows if row.names_class]
    needed = 1 + max((max(x) if isinstance(x, tuple) else x for x in labels), default=0)
    if needed > len(record.classes):
        if record.placed:
            classes = counted(len(record.classes), "class")
            raise InputError(f"A rule names class {needed}, and there are only {classes}.")
        record = count_classes(record, count=needed)
    kept = [rule for rule in record.rules.values() if (rule.source, rule.pupil) in unchanged]
    read = keyed(requests.rule_rows, keys, list(record.classes))
    record = with_rules(record, [*kept, *read], replaced)
    key_of = dict(zip(roster.students["student_id"], keys, strict=True))
    groups = keyed_groups(requests.group_rules, record, key_of)
    return with_groups(record, groups, replaced), requests


def with_class_names(record: Record, draft: Draft) -> Record:
    if not draft.classes:
        return record
    record = count_classes(record, count=max(len(draft.classes), len(record.classes)))
    return name_classes(record, dict(zip(record.classes, draft.classes, strict=False)))
