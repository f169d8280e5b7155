"""Making and improving a record's lists. Locked pupils stay, and a locked class takes no others."""

from collections import Counter
from dataclasses import replace

from peersim.assign.restarts import Progress
from peersim.assign.rules.definition import RuleRow
from peersim.school.assign import improve, make
from peersim.school.record.lists import place
from peersim.school.record.reading import fitted, placement_of
from peersim.school.record.schema import Key, Record
from peersim.school.record.versions import keep_unsaved, keep_version
from peersim.school.year_group import YearGroup

LOCKED = "locked"
"""The source of the rules that stand for locks."""


def search(record: Record, year: YearGroup, afresh: bool, progress: Progress) -> dict[Key, Key]:
    """Each pupil's class in new lists, or in the record's own after a few moves."""
    if afresh:
        found = make(with_locks(record, year), progress=progress)
    else:
        year, held = _with_sizes(record, year), record.held
        locked = [pupil in held for pupil in record.pupils]
        found = improve(year, placement_of(record, year), locked, progress)
    classes = list(record.classes)
    return dict(zip(record.pupils, (classes[at] for at in found.labels.tolist()), strict=True))


def with_result(record: Record, found: dict[Key, Key], title: str, afresh: bool) -> Record:
    moved = {pupil: home for pupil, home in record.placed.items() if found[pupil] != home}
    record = place(keep_unsaved(record), found).but(moved={} if afresh else moved)
    return keep_version(record, title=title)


def with_locks(record: Record, year: YearGroup) -> YearGroup:
    """The year group with each lock as a rule. Raises InputError if the sizes do not add up."""
    year, held, classes = _with_sizes(record, year), record.held, list(record.classes)
    pins = [
        RuleRow("pin", at, classes.index(record.placed[pupil]), 0, LOCKED)
        for at, pupil in enumerate(record.pupils)
        if pupil in held
    ]
    return replace(year, rule_rows=(*year.rule_rows, *pins)) if pins else year


def _with_sizes(record: Record, year: YearGroup) -> YearGroup:
    members = Counter(record.placed.values())
    wanted = [members[key] if one.locked else one.size for key, one in record.classes.items()]
    sizes = fitted(wanted, len(record.pupils))
    return year if sizes == year.plan.sizes else replace(year, plan=replace(year.plan, sizes=sizes))
