"""Warnings about what the search had to give up, because the rules left no room for it."""

from peersim.assign import RuleReport
from peersim.files.problems import counted, quoted
from peersim.school.plan import Placement
from peersim.school.year_group import YearGroup


def given_up(year: YearGroup, placement: Placement, report: RuleReport) -> list[str]:
    if not placement.as_searched:
        return []
    warnings = []
    if report.broken and year.options.break_fewest:
        warnings.append(
            f"THESE LISTS BREAK {counted(len(report.broken), 'hard rule').upper()}. No lists were "
            "found that keep them all, and you asked for those that break the fewest. Read the "
            "broken rules before you use the lists."
        )
    if year.roster.levels.keys() - year.working_rules.balance.keys():
        warnings.append(
            f"No way was found to give each class its share of every level of "
            f"{quoted(year.roster.headers['prior'])} within your rules, so the levels are only as "
            "even as those allow."
        )
    return warnings
