"""How many annealing runs a school gets, how long, and how hot."""

import math
from dataclasses import dataclass

import numpy as np

from peersim.arrays import FloatArray
from peersim.assign.options import SearchOptions
from peersim.assign.rules.constraints import Constraints

# Restarts, the work for a pupil in each, and the first temperature. With few classes a run soon
# settles in one of a few basins, so more runs help. With many, one long run beats several short.
_FEW_CLASSES = {2: (32, 200, 0.16), 3: (12, 1800, 0.2), 4: (6, 6000, 0.25), 5: (4, 14_000, 0.2)}
_WORK_PER_CLASS, _HOT = 4500, 0.13
# The same for a round of runs that start where ascents ended, with their stages.
_POLISHING, _POLISHING_STAGES = (5, 28, 0.045), 16
# An ascent sees less clearly where pupils have fewer likely friends than this, or under more rules.
# Then these runs are up to so many times as long.
_MANY_FRIENDS, _MOST_POLISHING = 25, 3
_LONGEST_RUN = 25_000_000
# Temperatures are in typical changes of fitness. Little moves below these, without and with equity.
_COLD, _COLD_WITH_EQUITY = 0.022, 0.007
_QUENCH = (0.7, 0.45, 0.25, 0.1)
_STAGES = 100
# Making a move takes time in proportion to the active pupils, but they mix best if all are.
_SLOTS = 800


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
    schedule = _schedule(hot, stages, equity)
    return Plan(options.restarts or restarts, schedule, math.ceil(length / stages), active, draws)


def plan_polishing(
    constraints: Constraints, options: SearchOptions, equity: float, likely_friends: float
) -> Plan:
    """A round's short and cool runs, for two classes whose starts are near an optimum."""
    restarts, work, hot = _POLISHING
    quotas = constraints.bounds.low.shape[1]
    needed = max(1, _MANY_FRIENDS / likely_friends, math.sqrt(quotas))
    more = min(needed, _MOST_POLISHING)
    length = options.effort * more * work * constraints.pupils / _POLISHING_STAGES
    schedule = _schedule(hot, _POLISHING_STAGES, equity)
    return Plan(restarts, schedule, math.ceil(length), active=2, draws=2)


def _schedule(hot: float, stages: int, equity: float) -> FloatArray:
    cold = float(np.interp(equity, (0, 0.5), (_COLD, _COLD_WITH_EQUITY)))
    quench = cold * np.repeat(_QUENCH, max(stages // _STAGES, 1))
    return np.concatenate([np.geomspace(hot, cold, stages - len(quench)), quench])
