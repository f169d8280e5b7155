"""Simulated annealing on the fitness.

Hard rules can cut the feasible lists into islands that no swap joins, so the walk may break a
rule, lose a wish or miss a safeguard at a price. Each price adapts until it is paid about half of
the time. Only lists that keep every hard rule are ever recorded.
"""

import math
from typing import NamedTuple

import numpy as np

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.chance import LONGEST, exponential, shuffle
from peersim.assign.kernel.compiling import entry, expanded, inlined, inner, signed
from peersim.assign.kernel.fitness import (
    NOISE,
    Scorer,
    move_scorer,
    rebuild_scorer,
    standing,
    try_move,
)
from peersim.assign.kernel.ledger import Ledger, draw_wish_move, make_move, recount, rule_change
from peersim.assign.kernel.ranking import Rank, outranks
from peersim.assign.kernel.seating import (
    Indices,
    Move,
    Seating,
    copy,
    draw_group_move,
    draw_move,
    draw_near_move,
    take_seats,
)

_FAULT, _SHORTFALL, _WISH = range(3)
_PRICE_STEP = 1.25
# Stages after which a walk that has found no way back is put back.
_PATIENCE = 5
# Five steps in eight try pupils who are much alike: once it is cold, few others can trade places.
_NEAR_STEPS, _REACH = 5, 0.05
# Circles of friends form early, and single swaps cannot take one to another class.
_GROUP_PERIOD = 64
# Making a move costs as much as trying this many. A stage that makes many ends early, so that a
# run takes about as long for any utilities.
_MOVE_COST, _WORK = 9, 1.7
# No move is expected to gain more than this many typical changes.
_WINDFALL = 4.0


class Walk(NamedTuple):
    """What a run remembers.

    Attributes:
        best: (n,) the best labels so far.
        sound: (n,) the latest labels that were as good as those in all but fitness.
        prices, paid: (3,) each price, and for how many steps of this stage it was paid.
        order: The pupils who are not pinned, with like next to like.
        line, classes: Scratch, for those of them who are seated, and for the classes.
    """

    best: IntArray
    sound: IntArray
    prices: FloatArray
    paid: IntArray
    order: IntArray
    line: Indices
    classes: Indices


def new_walk(labels: IntArray, classes: int, order: IntArray) -> Walk:
    paid = np.zeros(3, dtype=np.int64)
    return Walk(
        labels.copy(),
        labels.copy(),
        np.zeros(3),
        paid,
        order,
        order.astype(np.uint32),
        np.arange(classes, dtype=np.uint32),
    )


@entry
def anneal(
    scorer: Scorer, ledger: Ledger, seating: Seating, walk: Walk, heat: FloatArray, steps: int
) -> Rank:
    """Take up to `steps` steps at each temperature of `heat`, given in typical changes of fitness.

    If only some classes can be seated, each stage draws its own.
    """
    partial = len(seating.seated) < len(walk.classes)
    for first in range(0, len(walk.classes), len(seating.seated)):
        _seat(scorer, ledger, seating, walk.classes, first)
    fitness, shortfall = standing(scorer)
    record = (shortfall, recount(ledger, seating.labels)[1], fitness)
    typical = _typical_change(scorer, ledger, seating)
    walk.prices[_FAULT] = walk.prices[_WISH] = _WINDFALL * typical
    walk.prices[_SHORTFALL] = 1.0 / len(seating.labels)
    astray = 0
    for temperature in heat:
        record, sound = _stage(scorer, ledger, seating, walk, record, temperature, typical, steps)
        astray = 0 if sound else astray + 1
        if astray >= (1 if partial else _PATIENCE):
            astray = 0
            copy(walk.sound, seating.labels)
            _seat(scorer, ledger, seating, seating.seated, signed(0))
        if partial:
            shuffle(seating.stream, walk.classes)
            _seat(scorer, ledger, seating, walk.classes, signed(0))
    return record


@inner
def _seat(scorer: Scorer, ledger: Ledger, seating: Seating, classes: Indices, first: int) -> None:
    """Seat as many of `classes` as there is room for, from `first` on and round again."""
    for index in range(len(seating.seated)):
        seating.seated[index] = classes[(first + index) % len(classes)]
    take_seats(seating, ledger.blocks)
    rebuild_scorer(scorer, seating)


@inner
def _typical_change(scorer: Scorer, ledger: Ledger, seating: Seating) -> float:
    fitness, total, count = standing(scorer)[0], 0.0, 0
    for _ in range(400):
        move = draw_move(seating, ledger.blocks)
        if move[2] > 0:
            total += abs(try_move(scorer, seating, move, True)[0] - fitness)
            count += 1
    return total / count if total > count * NOISE else 0.1 / len(seating.labels)


@inlined
def _adapt_prices(walk: Walk, steps: int, temperature: float) -> None:
    for kind in range(3):
        factor = _PRICE_STEP if 2 * walk.paid[kind] > steps else 1.0 / _PRICE_STEP
        walk.prices[kind] = min(max(walk.prices[kind] * factor, temperature), 1e3)
        walk.paid[kind] = 0


@inner
def _line_up(walk: Walk, labels: Indices, seated: Indices) -> int:
    count = 0
    for pupil in walk.order:
        for label in seated:
            if labels[pupil] == label:
                walk.line[count] = pupil
                count += 1
    return count


@expanded
def _draw(ledger: Ledger, seating: Seating, line: Indices, reach: int, step: int) -> Move:
    if reach > 0 and step % _GROUP_PERIOD == 0:
        return draw_group_move(seating, ledger.blocks, line)
    if reach > 0 and step % 8 < _NEAR_STEPS:
        return draw_near_move(seating, ledger.blocks, line, reach)
    if ledger.links.wishes and step % 8 == 7 and len(line) > 0:
        return draw_wish_move(ledger, seating, line)
    return draw_move(seating, ledger.blocks)


@inlined
def _is_sound(faults: float, rank: Rank, record: Rank) -> bool:
    # Until the safeguards have been met there is no level of wishes worth going back to.
    return faults == 0.0 and (record[0] > 0.0 or (rank[0] == 0.0 and rank[1] <= record[1]))


@expanded
def _stage(
    scorer: Scorer,
    ledger: Ledger,
    seating: Seating,
    walk: Walk,
    record: Rank,
    heat: float,
    typical: float,
    steps: int,
) -> tuple[Rank, bool]:
    """Metropolis steps at one temperature. Returns the record, and whether the end is sound."""
    faults, unmet = recount(ledger, seating.labels)
    fitness, shortfall = standing(scorer)
    prices, temperature = walk.prices, heat * typical
    line = walk.line[: _line_up(walk, seating.labels, seating.seated)]
    reach = int(_REACH * len(line))
    taken = made = 0
    while taken < steps and taken + _MOVE_COST * made < _WORK * steps:
        taken += 1
        walk.paid[_FAULT] += faults > 0.0
        walk.paid[_SHORTFALL] += shortfall > 0.0
        walk.paid[_WISH] += unmet > record[1]
        move = _draw(ledger, seating, line, reach, taken)
        if move[2] == 0:
            continue
        in_debt = faults > 0.0 or shortfall > 0.0 or unmet > record[1]
        limit = (
            math.inf if in_debt else (_WINDFALL * typical + LONGEST * temperature) / prices[_FAULT]
        )
        more_faults, more_unmet = rule_change(ledger, seating, move, limit)
        needed = -temperature * exponential(seating.stream)
        needed += prices[_FAULT] * more_faults + prices[_WISH] * more_unmet
        needed -= prices[_SHORTFALL] * shortfall
        if needed > _WINDFALL * typical:
            continue
        # A shortfall only adds to the cost, so most moves are refused before it is worked out.
        new_fitness, new_shortfall = try_move(scorer, seating, move, False)
        if scorer.objective.guarded and new_fitness - fitness >= needed:
            new_fitness, new_shortfall = try_move(scorer, seating, move, True)
        if new_fitness - fitness < needed + prices[_SHORTFALL] * new_shortfall:
            continue
        if _is_sound(faults, (shortfall, unmet, fitness), record) and not _is_sound(
            faults + more_faults, (new_shortfall, unmet + more_unmet, new_fitness), record
        ):
            copy(seating.labels, walk.sound)
        made += 1
        make_move(ledger, seating, move)
        move_scorer(scorer, seating, move, True)
        faults, unmet = faults + more_faults, unmet + more_unmet
        fitness, shortfall = standing(scorer)
        if faults == 0.0 and outranks((shortfall, unmet, fitness), record):
            record = (shortfall, unmet, fitness)
            copy(seating.labels, walk.best)
    sound = _is_sound(faults, (shortfall, unmet, fitness), record)
    if sound:
        copy(seating.labels, walk.sound)
    _adapt_prices(walk, taken, temperature)
    return record, sound
