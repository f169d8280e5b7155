"""What each rule costs: how many more pupils would have a friend without it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from peersim.arrays import IntArray
from peersim.assign import RuleConflict, SearchOptions
from peersim.assign.balance.runs import first_lists
from peersim.assign.balance.soft_rules import meet_soft_rules
from peersim.assign.restarts import Progress, part
from peersim.assign.rules.checking import report_on, without_wish
from peersim.assign.rules.constraints import Constraints
from peersim.assign.rules.definition import count_rules
from peersim.files.problems import counted
from peersim.school.groups import called
from peersim.school.plan import Placement
from peersim.school.year_group import YearGroup


class RuleCost(NamedTuple):
    """Without the `rule`, which is in words, a search gave so many more `pupils` a friend."""

    rule: str
    pupils: int

    @property
    def sentence(self) -> str:
        return f"Without {self.rule}, {counted(self.pupils, 'more pupil')} would have a friend."


def rule_costs(
    year: YearGroup, placement: Placement, progress: Progress = None
) -> tuple[RuleCost, ...]:
    """The cost of each rule, the dearest first; none if every pupil has a wish met.

    Each takes a search for wishes from these lists, with that rule alone lifted. So does the
    comparison, in which none is lifted, so that no rule is blamed for what more searching gives.
    An exception from `progress` stops the work.
    """
    if not without_wish(year.constraints, placement.labels)[1]:
        return ()
    options = SearchOptions(effort=year.options.effort, threads=year.options.threads)
    lifted, seed = list(_lifted(year)), year.options.seed

    def search(constraints: Constraints, start: IntArray, step: int) -> IntArray:
        span = part(progress, step / (len(lifted) + 1), (step + 1) / (len(lifted) + 1))
        if report_on(start, constraints, with_sizes=True).broken:
            start = first_lists(constraints, seed)
        return meet_soft_rules(constraints, start, options, seed, span)

    def friendless(labels: IntArray) -> int:
        return len(without_wish(year.constraints, labels)[1])

    kept, costs = search(year.working_constraints, placement.labels, 0), []
    for step, (rule, without) in enumerate(lifted, 1):
        try:
            labels = search(without.working_constraints, kept, step)
        except RuleConflict:
            # Lifting a never-alone rule can tighten a spread rule that had been relaxed for it. The
            # rules may then conflict, and no cost is reported for this one.
            continue
        costs.append(RuleCost(rule, max(friendless(kept) - friendless(labels), 0)))
    return tuple(sorted(costs, key=lambda cost: -cost.pupils))


def _lifted(year: YearGroup) -> Iterator[tuple[str, YearGroup]]:
    """Each rule in words, and the year group without it. Rules about pupils go by their kind."""
    options = year.options
    for rule in dict.fromkeys((*options.group_rules, *year.group_rules)):
        others = options.with_group_rules(x for x in options.group_rules if x != rule)
        listed = tuple(x for x in year.group_rules if x != rule)
        yield called(rule), replace(year, options=others, group_rules=listed)
    if any(quota.rule == "sex" for quota in year.constraints.quotas):
        yield "the sex rule", replace(year, options=replace(options, sex_tolerance=None))
    for kind, count in count_rules(row for row in year.rule_rows if row.rule != "wish").items():
        rows = tuple(row for row in year.rule_rows if row.rule != kind)
        yield f"the {counted(count, f'“{kind}” rule')}", replace(year, rule_rows=rows)
    if options.priority.index("balance") < options.priority.index("wishes"):
        order = (*(aim for aim in options.priority if aim != "balance"), "balance")
        yield (
            "ranking balance above wishes",
            replace(year, options=replace(options, priority=order)),
        )
