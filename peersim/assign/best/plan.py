"""How many annealing runs a school gets, how long, and how hot."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from peersim.arrays import FloatArray
from peersim.assign.options import SearchOptions
from peersim.assign.rules.constraints import Constraints


class _Budget(NamedTuple):
    """The number of runs, the work for each pupil in a run, and its first temperature.

    A unit of work is one swap tried. The unit of temperature is the mean change of fitness that a
    random move makes.
    """

    restarts: int
    work_per_pupil: int
    first_temperature: float


# The budget by number of classes. With few classes a run soon settles in one of a few local optima,
# so the work goes into many short runs.
_FEW_CLASSES = {
    2: _Budget(32, 200, 0.16),
    3: _Budget(12, 1800, 0.2),
    4: _Budget(6, 6000, 0.25),
    5: _Budget(4, 14_000, 0.2),
}
_TINY_SCHOOL = 30
_MAX_WORK = 25_000_000
# The temperature at which cooling ends, since hardly any move is accepted below it. The first is
# for an equity weight of 0 and the second for 0.5 or more; weights between are interpolated.
_LAST_TEMPERATURE = 0.022
_LAST_TEMPERATURE_WITH_EQUITY = 0.007
# After cooling, a run ends with a few still colder stages (a quench), at these fractions of the
# last temperature.
_QUENCH = (0.7, 0.45, 0.25, 0.1)
_STAGES = 100
# In a large school each stage moves pupils only among some "active" classes, which hold about this
# many pupils at most. A move takes time in proportion to that number.
_MAX_ACTIVE_PUPILS = 800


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
    # With many classes, one long run beats several short ones.
    restarts, work, hot = _FEW_CLASSES.get(classes, _Budget(2, 4500 * classes, 0.13))
    # `draws` random moves follow each shortlist of promising swaps, which holds single pupils only.
    # More are drawn the more pupils must stay together, and in a tiny school, so that every
    # assignment can be reached.
    draws = 2 + round(60 * np.mean(constraints.blocks.size > 1))
    if pupils <= _TINY_SCHOOL:
        restarts, work, hot, draws = 32, 500 * classes, 0.35, 200
    length = options.effort * min(work * pupils, _MAX_WORK)
    if constraints.links.soft and pupils > _TINY_SCHOOL:
        # The runs are shortened to make up for the time that soft rules take: they need a search of
        # their own first, and slow down the steps before and after the annealing.
        length *= 2 / 3
    active = min(classes, max(2, _MAX_ACTIVE_PUPILS * classes // pupils))
    stages = (
        _STAGES if active == classes else max(_STAGES, round(4 * length / _MAX_ACTIVE_PUPILS**2))
    )
    schedule = _schedule(hot, stages, equity)
    return Plan(options.restarts or restarts, schedule, math.ceil(length / stages), active, draws)


def _schedule(hot: float, stages: int, equity: float) -> FloatArray:
    cold = float(np.interp(equity, (0, 0.5), (_LAST_TEMPERATURE, _LAST_TEMPERATURE_WITH_EQUITY)))
    quench = cold * np.repeat(_QUENCH, max(stages // _STAGES, 1))
    return np.concatenate([np.geomspace(hot, cold, stages - len(quench)), quench])
