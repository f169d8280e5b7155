"""Annealing runs from given lists."""

import numpy as np

from peersim.arrays import IntArray
from peersim.assign.best.plan import Plan
from peersim.assign.kernel.moving.moves import new_state
from peersim.assign.kernel.scoring.fitness import Objective, new_scorer
from peersim.assign.kernel.scoring.ranking import Rank
from peersim.assign.kernel.searches.annealing import anneal, new_chain
from peersim.assign.kernel.signals import Signal
from peersim.assign.options import SearchOptions
from peersim.assign.restarts import Progress, run_restarts
from peersim.assign.rules.constraints import Constraints
from peersim.seeds import derive_seed

Result = tuple[Rank, IntArray]
# Unless the caller sets `restarts`, no more runs are made once this many have tied for the best
# result. Stopping after fewer would miss optima that a run seldom finds.
_AGREEING_RUNS = 16


def anneal_each(
    objective: Objective,
    constraints: Constraints,
    options: SearchOptions,
    plan: Plan,
    starts: IntArray,
    seed: int,
    progress: Progress,
) -> list[Result]:
    slots = int(np.sort(constraints.sizes)[-plan.active :].sum())
    order, boys = _by_sex_and_prior(objective, constraints)
    classes = constraints.classes

    def run(restart: int, signal: Signal) -> Result:
        state = new_state(starts[restart], classes, derive_seed(seed, "best", restart), plan.active)
        scorer, counts = new_scorer(objective, classes, slots), constraints.rule_counts()
        chain = new_chain(starts[restart], order, boys, plan.draws)
        return anneal(scorer, counts, state, chain, plan.schedule, plan.work, signal), chain.best

    def settled(results: list[Result]) -> bool:
        ranks = [best_first(result) for result in results]
        return options.restarts is None and ranks.count(min(ranks)) >= _AGREEING_RUNS

    stages = len(plan.schedule)
    return run_restarts(run, len(starts), options.threads, stages, progress, settled)


def _by_sex_and_prior(objective: Objective, constraints: Constraints) -> tuple[IntArray, int]:
    """The pupils who are not pinned, by sex and then prior, and how many of them are boys."""
    sex = np.ones(constraints.pupils) if constraints.female is None else constraints.female
    order = np.lexsort((objective.prior, sex))
    order = order[constraints.blocks.pin[order] < 0]
    return order, int((sex[order] == 0).sum())


def best_first(result: Result) -> tuple[float, int, float]:
    """A key to sort by, in which rounding makes no difference."""
    shortfall, missed, fitness = result[0]
    return round(shortfall, 9), missed, -round(fitness, 10)
