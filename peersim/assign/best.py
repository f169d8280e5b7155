"""`method="best"`: how many annealing runs a school gets, how long, and how hot."""

import math
from dataclasses import dataclass

import numpy as np

from peersim.arrays import FloatArray, IntArray
from peersim.assign.balanced import grant_wishes
from peersim.assign.constraints import Constraints
from peersim.assign.kernel.annealing import anneal, new_walk
from peersim.assign.kernel.fitness import Objective, new_scorer
from peersim.assign.kernel.ranking import Rank
from peersim.assign.kernel.seating import new_seating
from peersim.assign.options import SearchOptions
from peersim.assign.restarts import run_restarts
from peersim.seeds import derive_seed

# Restarts, steps a pupil in each, and the first temperature. With few classes a run soon settles
# in one of a few basins, so more runs help. With many, one long run beats several short ones.
_FEW_CLASSES = {2: (12, 300, 0.35), 3: (8, 1800, 0.35), 4: (4, 9000, 0.32), 5: (4, 12_000, 0.3)}
_LONGEST_RUN = 50_000_000
# Temperatures are in typical changes of fitness. Little moves below this one.
_COLD = 0.018
_QUENCH = (0.013, 0.009, 0.006, 0.004, 0.002)
_STAGES = 100
# The weights among this many pupils stay in a core's cache.
_SEATS = 210


@dataclass(frozen=True, eq=False)
class Plan:
    """`restarts` runs of `steps` steps at each `heat`, among `seated` classes at a time."""

    restarts: int
    heat: FloatArray
    steps: int
    seated: int


def plan_search(constraints: Constraints, options: SearchOptions) -> Plan:
    pupils, classes = constraints.pupils, constraints.classes
    restarts, steps, hot = _FEW_CLASSES.get(classes, (2, 6000 * classes, 0.2))
    if pupils <= 30:
        restarts, steps, hot = 32, 300 * classes, 0.35
    length = options.effort * min(steps * pupils, _LONGEST_RUN)
    if constraints.rules.wish and pupils > 30:
        # Following the wishes doubles the cost of a step.
        length /= 2
    seated = min(classes, max(2, _SEATS * classes // pupils))
    stages = _STAGES if seated == classes else max(_STAGES, round(length / _SEATS**2))
    quench = np.repeat(_QUENCH, stages // _STAGES)
    heat = np.concatenate([np.geomspace(hot, _COLD, stages - len(quench)), quench])
    return Plan(options.restarts or restarts, heat, math.ceil(length / stages), seated)


def search_best(
    objective: Objective,
    constraints: Constraints,
    starts: IntArray,
    options: SearchOptions,
    seed: int,
) -> IntArray:
    plan = plan_search(constraints, options)
    seats = int(np.sort(constraints.sizes)[-plan.seated :].sum())
    order = _like_by_like(objective, constraints)

    def run(restart: int) -> tuple[Rank, IntArray]:
        start, classes = starts[restart], constraints.classes
        if constraints.rules.wish:
            stream = derive_seed(seed, "wishes", restart)
            start = grant_wishes(constraints, start, options.effort, stream)
        seating = new_seating(start, classes, derive_seed(seed, "best", restart), plan.seated)
        scorer, walk = new_scorer(objective, classes, seats), new_walk(start, classes, order)
        return anneal(scorer, constraints.ledger(), seating, walk, plan.heat, plan.steps), walk.best

    return min(run_restarts(run, plan.restarts, options.threads), key=_order)[1]


def _like_by_like(objective: Objective, constraints: Constraints) -> IntArray:
    sex = np.zeros(constraints.pupils) if constraints.female is None else constraints.female
    order = np.lexsort((objective.prior, sex))
    return order[constraints.blocks.pin[order] < 0]


def _order(result: tuple[Rank, IntArray]) -> tuple[float, int, float]:
    shortfall, unmet, fitness = result[0]
    return round(shortfall, 9), unmet, -round(fitness, 10)
