"""Annealing without a model: the most wishes met, and then the most even classes."""

import math

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.compiling import entry
from peersim.assign.kernel.moves import Indices, State, copy, draw_move, fill_slots
from peersim.assign.kernel.random import exponential
from peersim.assign.kernel.rule_counts import (
    Bounds,
    RuleCounts,
    draw_wish_move,
    excess_change,
    make_move,
    move_totals,
    recount,
    recount_bounds,
    rule_change,
)

# In wishes.
_UNEVENNESS_PRICE, _FIRST_FAULT_PRICE, _LARGEST_GAIN = 0.05, 2.0, 2.0


@entry
def search_balance(
    counts: RuleCounts,
    state: State,
    movable: Indices,
    goals: Bounds,
    totals: FloatArray,
    schedule: FloatArray,
    steps: int,
    best: IntArray,
) -> tuple[int, float]:
    """Write the best labels to `best`; return the wishes they miss and how far `goals` are off.

    Args:
        movable: The pupils who are not pinned.
        totals: Scratch, shaped as `goals.low`.
        schedule: The temperatures, in wishes, at each of which `steps` steps are taken.
    """
    fill_slots(state, counts.blocks)
    faults, unmet = recount(counts, state.labels)
    uneven = recount_bounds(goals, totals, state.labels)
    fewest, least, price = unmet, uneven, _FIRST_FAULT_PRICE
    copy(state.labels, best)
    for temperature in schedule:
        for step in range(steps):
            if fewest == 0 and least == 0.0:
                return fewest, least
            if unmet > 0 and step % 4 > 0 and len(movable) > 0:
                move = draw_wish_move(counts, state, movable)
            else:
                move = draw_move(state, counts.blocks)
            allowed = temperature * exponential(state.stream)
            limit = math.inf if faults > 0.0 else (allowed + _LARGEST_GAIN) / price
            more_faults, more_unmet = rule_change(counts, state, move, limit)
            more_uneven = excess_change(goals, totals, state, move)
            cost = price * more_faults + more_unmet + _UNEVENNESS_PRICE * more_uneven
            if cost > allowed or more_faults > limit:
                continue
            move_totals(goals, totals, state, move)
            make_move(counts, state, move)
            faults, unmet, uneven = faults + more_faults, unmet + more_unmet, uneven + more_uneven
            if faults == 0.0 and (unmet < fewest or (unmet == fewest and uneven < least)):
                fewest, least = unmet, uneven
                copy(state.labels, best)
        price = price * 1.25 if faults > 0.0 else max(price / 1.25, 0.5)
    return fewest, least
