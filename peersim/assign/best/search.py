"""The annealing runs of `method="best"`, and where they start."""

import numpy as np

from peersim.arrays import IntArray
from peersim.assign.balance.runs import STAGES, Run
from peersim.assign.balance.soft_rules import TEMPERATURES, meet_soft_rules, missed_by
from peersim.assign.best.plan import plan_search
from peersim.assign.best.runs import anneal_each, best_first
from peersim.assign.kernel.scoring.fitness import Objective
from peersim.assign.kernel.signals import Signal
from peersim.assign.options import SearchOptions
from peersim.assign.restarts import Progress, part, run_restarts
from peersim.assign.rules.constraints import Constraints
from peersim.assign.sampling import draw
from peersim.seeds import derive_seed

_SOFT_STEPS = 2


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
    results = anneal_each(objective, constraints, options, plan, starts, seed, progress)
    return min(results, key=best_first)[1]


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
