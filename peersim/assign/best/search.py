"""The annealing runs of `method="best"`, and where they start."""

import numpy as np

from peersim.arrays import IntArray
from peersim.assign.balance.runs import STAGES, Run
from peersim.assign.balance.soft_rules import TEMPERATURES, meet_soft_rules, missed_by
from peersim.assign.best.plan import plan_search
from peersim.assign.kernel.moving.moves import new_state
from peersim.assign.kernel.scoring.fitness import Objective, new_scorer
from peersim.assign.kernel.scoring.ranking import Rank
from peersim.assign.kernel.searches.annealing import anneal, new_chain
from peersim.assign.kernel.signals import Signal
from peersim.assign.options import SearchOptions
from peersim.assign.restarts import Progress, part, run_restarts
from peersim.assign.rules.constraints import Constraints
from peersim.assign.sampling import draw
from peersim.seeds import derive_seed

Result = tuple[Rank, IntArray]
_SOFT_STEPS = 2
# Unless the caller sets `restarts`, no more runs are made once this many have tied for the best
# result. Stopping after fewer would miss optima that a run seldom finds.
_AGREEING_RUNS = 16


def search_best(
    objective: Objective,
    constraints: Constraints,
    options: SearchOptions,
    seed: int,
    progress: Progress,
) -> IntArray:
    plan = plan_search(constraints, options, objective.penalty.overall)
    starts = draw(constraints, plan.restarts, seed)
    if constraints.links.soft:
        starts = _soft_starts(constraints, starts, options, seed, part(progress, 0, 0.3))
        progress = part(progress, 0.3, 1)
    slots = int(np.sort(constraints.sizes)[-plan.active :].sum())
    order, boys = _by_sex_and_prior(objective, constraints)
    classes = constraints.classes

    def run(restart: int, signal: Signal) -> Result:
        state = new_state(starts[restart], classes, derive_seed(seed, "best", restart), plan.active)
        scorer, counts = new_scorer(objective, classes, slots), constraints.rule_counts()
        chain = new_chain(starts[restart], order, boys, plan.draws)
        return anneal(scorer, counts, state, chain, plan.schedule, plan.work, signal), chain.best

    def settled(results: list[Result]) -> bool:
        ranks = [_best_first(result) for result in results]
        return options.restarts is None and ranks.count(min(ranks)) >= _AGREEING_RUNS

    stages = len(plan.schedule)
    results = run_restarts(run, len(starts), options.threads, stages, progress, settled)
    return min(results, key=_best_first)[1]


def _soft_starts(
    constraints: Constraints,
    starts: IntArray,
    options: SearchOptions,
    seed: int,
    progress: Progress,
) -> IntArray:
    """Starts that are all as good on the soft rules as can be found, and differ if that is easy."""
    if (best := constraints.example) is None:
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


def _best_first(result: Result) -> tuple[float, int, float]:
    """A key to sort by, in which rounding makes no difference."""
    shortfall, missed, fitness = result[0]
    return round(shortfall, 9), missed, -round(fitness, 10)
