"""Warnings about the rules that a workbook stores, but that are not in force."""

from collections.abc import Collection

from peersim.assign.rules.kinds import KINDS
from peersim.files.problems import counted, shortened
from peersim.school.groups import called
from peersim.school.options import ListOptions
from peersim.school.record.options import list_options
from peersim.school.record.schema import GroupRule, PupilRule, Record
from peersim.school.requests.reading import is_from_column


def unused_as_roster(record: Record, options: ListOptions, replaced: Collection[str]) -> list[str]:
    """For a workbook that is given as a roster. Files were given for the `replaced` sources."""
    of_lists = (rule for rule in record.groups.values() if rule.pupils)
    rules: list[PupilRule | GroupRule] = [*record.rules.values(), *of_lists]
    count = sum(not (x.aside or x.source in replaced or is_from_column(x.source)) for x in rules)
    unused = _lost(record, options)
    if count:
        unused.insert(0, f"{counted(count, 'rule')} about pupils")
    if not unused:
        return []
    return [
        f"The workbook was read as a roster alone, so its own rules were not used: "
        f"{shortened(unused, 8)}. Give them again, or make the new lists in peersim serve."
    ]


def replaced_by_options(record: Record, options: ListOptions) -> list[str]:
    lost = shortened(_lost(record, options), 8)
    said = f"The options that were given replace these rules of the workbook: {lost}."
    return [f"{said} To keep one, give it again too."] if lost else []


def without_friends(record: Record, ids: Collection[str]) -> list[str]:
    """For pupils among `ids` who had to be with one of some others, all of whom have left."""
    present = {key for key, pupil in record.pupils.items() if pupil.id in ids}
    rules = [x for x in record.rules.values() if KINDS[x.kind].merges and not x.aside]
    bereft = {x.pupil for x in rules} & present - {x.pupil for x in rules if x.other in present}
    names = [one.name or one.id for key, one in record.pupils.items() if key in bereft]
    said = "These pupils no longer have a friend for certain, since those friends have left"
    return [f"{said}: {shortened(names, 12)}."] if names else []


def _lost(record: Record, options: ListOptions) -> list[str]:
    return [called(x) for x in list_options(record).group_rules if x not in options.group_rules]
