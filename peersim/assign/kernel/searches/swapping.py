"""What single swaps would do to given lists."""

import math
from typing import NamedTuple

import numpy as np

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.compiling import entry, inlined, signed
from peersim.assign.kernel.moving.moves import Move, State, fill_slots
from peersim.assign.kernel.moving.rule_counts import RuleCounts, recount, rule_change
from peersim.assign.kernel.records import by_reference
from peersim.assign.kernel.scoring.fitness import Scorer, current_score, rebuild_scorer, try_move

ROUNDING = 1e-10


@by_reference
class SwapTable(NamedTuple):
    """Swaps, and what each would add to the four costs.

    Attributes:
        pairs: (m, 2) the pupils.
        costs: (m, 4) faults, shortfall, soft rules missed and lost fitness, in order of priority.
    """

    pairs: IntArray
    costs: FloatArray


@entry
def try_swaps(
    scorer: Scorer,
    counts: RuleCounts,
    state: State,
    pins: FloatArray,
    firsts: IntArray,
    seconds: IntArray,
    least: float,
    table: SwapTable,
) -> int:
    """List the swaps of one of `firsts` with one of `seconds`, and return how many there are.

    Args:
        pins: (n, K) the pins that each pupil would break in each class.
        least: With NaN, every swap is listed. Otherwise `seconds` must begin with `firsts`, and
            only swaps that improve the lists are listed; if in fitness alone, by more than this.
    """
    fill_slots(state, counts.blocks)
    rebuild_scorer(scorer, state)
    recount(counts, state.labels)
    now, listed, every = current_score(scorer), 0, math.isnan(least)
    for at in range(len(firsts)):
        one = firsts[at]
        for other in seconds[0 if every else at + 1 :]:
            move = (signed(state.labels[one]), signed(state.labels[other]), signed(1))
            if move[0] == move[1]:
                continue
            state.leaving[0, 0], state.leaving[1, 0] = state.slot[one], state.slot[other]
            pinned = pins[one, move[1]] - pins[one, move[0]]
            pinned += pins[other, move[0]] - pins[other, move[1]]
            faults, missed = rule_change(counts, state, move, np.inf)
            costs = table.costs[listed]
            costs[0], costs[2] = faults + pinned, missed
            if _scored(scorer, state, move, now, least, costs):
                table.pairs[listed, 0], table.pairs[listed, 1] = one, other
                listed += 1
    return listed


@inlined
def _scored(
    scorer: Scorer,
    state: State,
    move: Move,
    now: tuple[float, float],
    least: float,
    costs: FloatArray,
) -> bool:
    """Fill in shortfall and fitness, unless the swap is first seen to be of no use.

    The shortfall takes ten times as long as the fitness, and most swaps need neither.
    """
    every, mends = math.isnan(least), costs[0] < -ROUNDING
    if not every and (costs[0] > ROUNDING or (costs[2] > 0 and now[1] == 0.0 and not mends)):
        return False
    for_fitness = not (every or mends) and costs[2] == 0 and now[1] == 0.0
    guarded = scorer.objective.guarded
    for turn in range(0 if for_fitness or not guarded else 1, 2 if guarded else 1):
        fitness, shortfall = try_move(scorer, state, move, turn == 1)
        costs[1], costs[3] = shortfall - now[1], now[0] - fitness
        if for_fitness and -costs[3] <= least + ROUNDING:
            return False
    if every or mends or abs(costs[1]) > ROUNDING:
        return every or mends or costs[1] < 0
    return costs[2] < 0 or (costs[2] == 0 and -costs[3] > least + ROUNDING)
