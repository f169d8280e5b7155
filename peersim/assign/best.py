"""`method="best"`: how many annealing runs a school gets, how long, and how hot."""

import math
from dataclasses import dataclass

import numpy as np

from peersim.arrays import FloatArray, IntArray
from peersim.assign.balance.runs import STAGES, Run
from peersim.assign.balance.soft_rules import TEMPERATURES, meet_soft_rules, missed_by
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

# Restarts, the work for a pupil in each, and the first temperature. With few classes a run soon
# settles in one of a few basins, so more runs help. With many, one long run beats several short.
_FEW_CLASSES = {2: (32, 200, 0.16), 3: (12, 1800, 0.2), 4: (6, 6000, 0.25), 5: (4, 14_000, 0.2)}
_WORK_PER_CLASS, _HOT = 4500, 0.13
# No more runs are made once so many have ended at the best rank. With fewer, rare optima are lost.
_AGREEING_RUNS = 16
_LONGEST_RUN = 25_000_000
# Temperatures are in typical changes of fitness. Little moves below these, without and with equity.
_COLD, _COLD_WITH_EQUITY = 0.022, 0.007
_QUENCH = (0.7, 0.45, 0.25, 0.1)
_STAGES = 100
# Making a move takes time in proportion to the active pupils, but they mix best if all are.
_SLOTS = 800
_SOFT_STEPS = 2


@dataclass(frozen=True, eq=False)
class Plan:
    """`restarts` runs with so much `work` at each temperature of `schedule`.

    `active` classes take part at a time. After each shortlist come `draws` random moves.
    """

    restarts: int
    schedule: FloatArray
    work: int
    active: int
    draws: int


def plan_search(constraints: Constraints, options: SearchOptions, equity: float) -> Plan:
    pupils, classes = constraints.pupils, constraints.classes
    restarts, work, hot = _FEW_CLASSES.get(classes, (2, _WORK_PER_CLASS * classes, _HOT))
    # Only random moves take blocks along, and only they reach every list of a tiny school.
    draws = 2 + round(60 * np.mean(constraints.blocks.size > 1))
    if pupils <= 30:
        restarts, work, hot, draws = 32, 500 * classes, 0.35, 200
    length = options.effort * min(work * pupils, _LONGEST_RUN)
    if constraints.links.soft and pupils > 30:
        # A search for the soft rules comes first, and rules slow down everything around the search.
        length *= 2 / 3
    active = min(classes, max(2, _SLOTS * classes // pupils))
    stages = _STAGES if active == classes else max(_STAGES, round(4 * length / _SLOTS**2))
    cold = float(np.interp(equity, (0, 0.5), (_COLD, _COLD_WITH_EQUITY)))
    quench = cold * np.repeat(_QUENCH, stages // _STAGES)
    schedule = np.concatenate([np.geomspace(hot, cold, stages - len(quench)), quench])
    return Plan(options.restarts or restarts, schedule, math.ceil(length / stages), active, draws)


def search_best(
    objective: Objective,
    constraints: Constraints,
    options: SearchOptions,
    seed: int,
    progress: Progress,
) -> IntArray:
    plan = plan_search(constraints, options, objective.penalty.overall)
    starts = draw(constraints, plan.restarts, seed)
    slots = int(np.sort(constraints.sizes)[-plan.active :].sum())
    order, boys = _by_sex_and_prior(objective, constraints)
    classes = constraints.classes
    if constraints.links.soft:
        starts = _soft_starts(constraints, starts, options, seed, part(progress, 0, 0.3))
        progress = part(progress, 0.3, 1)

    def run(restart: int, signal: Signal) -> tuple[Rank, IntArray]:
        state = new_state(starts[restart], classes, derive_seed(seed, "best", restart), plan.active)
        scorer, counts = new_scorer(objective, classes, slots), constraints.rule_counts()
        walk = new_walk(starts[restart], order, boys, plan.draws)
        return anneal(scorer, counts, state, walk, plan.schedule, plan.work, signal), walk.best

    def settled(results: list[tuple[Rank, IntArray]]) -> bool:
        ranks = [_order(result) for result in results]
        return options.restarts is None and ranks.count(min(ranks)) >= _AGREEING_RUNS

    stages = len(plan.schedule)
    results = run_restarts(run, plan.restarts, options.threads, stages, progress, settled)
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
