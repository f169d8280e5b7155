"""The search for gain among lists whose classes have a mix that chance could give."""

from peersim.arrays import IntArray
from peersim.assign.balance.runs import first_lists
from peersim.assign.balance.soft_rules import meet_soft_rules, missed_by
from peersim.assign.best.search import search_best
from peersim.assign.gains.safeguards import Limits
from peersim.assign.inputs import as_count, check_choice
from peersim.assign.mix.chance import ChanceMix
from peersim.assign.mix.nearest import nearest_to_chance, with_mix
from peersim.assign.objective import to_objective
from peersim.assign.options import SearchOptions
from peersim.assign.restarts import Progress, part
from peersim.assign.rules.constraints import Constraints
from peersim.assign.scoring import Goal
from peersim.assign.search import search_ga
from peersim.assign.swaps import make_good_swaps


def search_within_chance(
    mix: ChanceMix,
    goal: Goal,
    limits: Limits,
    constraints: Constraints,
    *,
    method: str,
    options: SearchOptions,
    seed: int,
    progress: Progress,
) -> IntArray:
    """As `optimize`, with the mix ranking below every rule and safeguard, and above fitness.

    Lists that meet the rules come first. The limits are widened to hold those, so the search
    always has a start, and never needs the solver.
    """
    check_choice("method", method, ("best", "ga"))
    objective, seed = to_objective(goal, limits), as_count("seed", seed)
    soft = 0.2 * constraints.links.soft
    start = first_lists(constraints, seed)
    start = meet_soft_rules(constraints, start, options, seed, part(progress, 0, soft))
    start = nearest_to_chance(
        mix, constraints, start, options, seed, part(progress, soft, soft + 0.05)
    )
    # The progress callback for the steps after the main search. It always reports 100%, and is
    # called only so that the caller can still cancel them.
    late = part(progress, 1, 1)

    def search(rules: Constraints, progress: Progress) -> IntArray:
        if method == "ga":
            return search_ga(objective, rules, options, seed)
        return search_best(objective, rules, options, seed, progress)

    def swap_from(labels: IntArray) -> IntArray:
        return make_good_swaps(objective, constraints, labels, late, mix.leads_outside)

    def unmet(labels: IntArray) -> int:
        return len(limits.missed(goal.score(labels).exposure, goal.beta))

    labels = search(with_mix(constraints, mix, start), part(progress, soft + 0.05, 1))
    if mix.outside(labels).sum() > mix.outside(start).sum():
        # The search's limits on the mix were widened to admit `start`, so its result can be outside
        # more ranges of chance than `start` is. In that case improve `start` by swaps instead,
        # unless the result misses fewer safeguards.
        labels = swap_from(labels if unmet(labels) < unmet(start) else start)
    if unmet(labels) or missed_by(constraints, labels) > missed_by(constraints, start):
        labels = swap_from(labels)
    if unmet(labels):
        labels = min(labels, search(constraints, late), key=unmet)
    return labels
