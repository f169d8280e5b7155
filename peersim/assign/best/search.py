"""The annealing runs of `method="best"`, and where they start."""

import numpy as np

from peersim.arrays import IntArray
from peersim.assign.balance.runs import STAGES, Run
from peersim.assign.balance.soft_rules import TEMPERATURES, meet_soft_rules, missed_by
from peersim.assign.best.plan import Plan, plan_polishing, plan_search
from peersim.assign.best.relaxation import can_relax, relaxed_lists
from peersim.assign.kernel.moving.moves import new_state
from peersim.assign.kernel.scoring.fitness import Objective, new_scorer
from peersim.assign.kernel.scoring.ranking import Rank
from peersim.assign.kernel.searches.annealing import anneal, new_walk
from peersim.assign.kernel.signals import Signal
from peersim.assign.options import SearchOptions
from peersim.assign.restarts import Progress, part, run_restarts
from peersim.assign.rules.constraints import Constraints
from peersim.assign.sampling import draw
from peersim.seeds import derive_seed

# No more runs are made once so many have ended at the best rank. With fewer, rare optima are lost.
_AGREEING_RUNS = 16
_SOFT_STEPS = 2


def search_best(
    objective: Objective,
    constraints: Constraints,
    options: SearchOptions,
    seed: int,
    progress: Progress,
) -> IntArray:
    if options.restarts is None and can_relax(objective, constraints):
        starts = relaxed_lists(objective, constraints, options, seed, part(progress, 0, 0.5))
        progress = part(progress, 0.5, 1)
        if len(starts):
            plan = plan_polishing(objective, constraints, options)
            starts = starts[: plan.restarts]
            return _anneal(objective, constraints, options, plan, starts, seed, progress)
    plan = plan_search(constraints, options, objective.penalty.overall)
    starts = draw(constraints, plan.restarts, seed)
    if constraints.links.soft:
        starts = _soft_starts(constraints, starts, options, seed, part(progress, 0, 0.3))
        progress = part(progress, 0.3, 1)
    return _anneal(objective, constraints, options, plan, starts, seed, progress)


def _anneal(
    objective: Objective,
    constraints: Constraints,
    options: SearchOptions,
    plan: Plan,
    starts: IntArray,
    seed: int,
    progress: Progress,
) -> IntArray:
    slots = int(np.sort(constraints.sizes)[-plan.active :].sum())
    order, boys = _by_sex_and_prior(objective, constraints)
    classes = constraints.classes

    def run(restart: int, signal: Signal) -> tuple[Rank, IntArray]:
        state = new_state(starts[restart], classes, derive_seed(seed, "best", restart), plan.active)
        scorer, counts = new_scorer(objective, classes, slots), constraints.rule_counts()
        walk = new_walk(starts[restart], order, boys, plan.draws)
        return anneal(scorer, counts, state, walk, plan.schedule, plan.work, signal), walk.best

    def settled(results: list[tuple[Rank, IntArray]]) -> bool:
        ranks = [_order(result) for result in results]
        return options.restarts is None and ranks.count(min(ranks)) >= _AGREEING_RUNS

    stages = len(plan.schedule)
    results = run_restarts(run, len(starts), options.threads, stages, progress, settled)
    return min(results, key=_order)[1]


def _soft_starts(
    constraints: Constraints,
    starts: IntArray,
    options: SearchOptions,
    seed: int,
    progress: Progress,
) -> IntArray:
    """Starts that are all as good on the soft rules as can be found, and differ if that is easy."""
    best = meet_soft_rules(constraints, starts[0], options, seed, part(progress, 0, 0.7))
    level, steps = missed_by(constraints, best), _SOFT_STEPS * options.effort
    short = Run(constraints=constraints, temperatures=TEMPERATURES, steps=steps, enough=level)

    def run(restart: int, signal: Signal) -> IntArray:
        record, found = short.improve(starts[restart], derive_seed(seed, "wishes", restart), signal)
        return found if record[0] <= level else best

    return np.array(run_restarts(run, len(starts), options.threads, STAGES, part(progress, 0.7, 1)))


def _by_sex_and_prior(objective: Objective, constraints: Constraints) -> tuple[IntArray, int]:
    """The pupils who are not pinned, by sex and then prior, and how many of them are boys."""
    sex = np.ones(constraints.pupils) if constraints.female is None else constraints.female
    order = np.lexsort((objective.prior, sex))
    order = order[constraints.blocks.pin[order] < 0]
    return order, int((sex[order] == 0).sum())


def _order(result: tuple[Rank, IntArray]) -> tuple[float, int, float]:
    shortfall, missed, fitness = result[0]
    return round(shortfall, 9), missed, -round(fitness, 10)
