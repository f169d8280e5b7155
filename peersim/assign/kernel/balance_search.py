"""Annealing without a model: the most wishes met, and then the most even classes."""

import math

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.compiling import entry
from peersim.assign.kernel.moves import Indices, Seating, copy, draw_move, take_seats
from peersim.assign.kernel.random import exponential
from peersim.assign.kernel.rule_counts import (
    Bounds,
    Ledger,
    draw_wish_move,
    excess_change,
    make_move,
    move_totals,
    recount,
    recount_bounds,
    rule_change,
)

# In wishes.
_UNEVENNESS_PRICE, _FIRST_FAULT_PRICE, _WINDFALL = 0.05, 2.0, 2.0


@entry
def even_out(
    ledger: Ledger,
    seating: Seating,
    movable: Indices,
    goals: Bounds,
    totals: FloatArray,
    heat: FloatArray,
    steps: int,
    best: IntArray,
) -> tuple[int, float]:
    """Write the best labels to `best`; return the wishes they miss and how far `goals` are off.

    Args:
        movable: The pupils who are not pinned.
        totals: Scratch, shaped as `goals.low`.
        heat: The temperatures, in wishes, at each of which `steps` steps are taken.
    """
    take_seats(seating, ledger.blocks)
    faults, unmet = recount(ledger, seating.labels)
    uneven = recount_bounds(goals, totals, seating.labels)
    fewest, least, price = unmet, uneven, _FIRST_FAULT_PRICE
    copy(seating.labels, best)
    for temperature in heat:
        for step in range(steps):
            if fewest == 0 and least == 0.0:
                return fewest, least
            if unmet > 0 and step % 4 > 0 and len(movable) > 0:
                move = draw_wish_move(ledger, seating, movable)
            else:
                move = draw_move(seating, ledger.blocks)
            allowed = temperature * exponential(seating.stream)
            limit = math.inf if faults > 0.0 else (allowed + _WINDFALL) / price
            more_faults, more_unmet = rule_change(ledger, seating, move, limit)
            more_uneven = excess_change(goals, totals, seating, move)
            cost = price * more_faults + more_unmet + _UNEVENNESS_PRICE * more_uneven
            if cost > allowed or more_faults > limit:
                continue
            move_totals(goals, totals, seating, move)
            make_move(ledger, seating, move)
            faults, unmet, uneven = faults + more_faults, unmet + more_unmet, uneven + more_uneven
            if faults == 0.0 and (unmet < fewest or (unmet == fewest and uneven < least)):
                fewest, least = unmet, uneven
                copy(seating.labels, best)
        price = price * 1.25 if faults > 0.0 else max(price / 1.25, 0.5)
    return fewest, least
