"""Simulated annealing on the fitness, with moves that a scout shortlists and random ones.

Hard rules can cut the feasible lists into islands that no swap joins, so the walk may break a
rule, lose a wish or miss a safeguard at a price. Each price adapts until it is paid now and then.
Only lists that keep every hard rule are ever recorded.
"""

import math
from typing import NamedTuple

import numpy as np

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.compiling import entry, expanded, inlined, inner, signed
from peersim.assign.kernel.fitness import (
    NOISE,
    Scorer,
    move_scorer,
    rebuild_scorer,
    standing,
    try_move,
)
from peersim.assign.kernel.moves import (
    Indices,
    Move,
    Seating,
    copy,
    draw_group_move,
    draw_move,
    swap_move,
    take_seats,
)
from peersim.assign.kernel.random import LONGEST, below, exponential, shuffle
from peersim.assign.kernel.ranking import Rank, outranks
from peersim.assign.kernel.rule_counts import (
    Ledger,
    draw_wish_move,
    make_move,
    recount,
    rule_change,
)
from peersim.assign.kernel.shortlist import Scout, new_scout, shortlist

_FAULT, _SHORTFALL, _WISH = range(3)
# A price rises after a stage in which it was paid for more than this share of the steps.
_PRICE_STEP, _OFTEN = 1.25, 1 / 8
# Stages after which a walk that has found no way back is put back.
_PATIENCE = 5
# Circles of friends form early, and single swaps cannot take one to another class.
_GROUP_ODDS = 16
# Work is counted in tries of a plain swap, so that a run takes about as long for any school.
_SCOUT_WORK, _MOVE_WORK, _TALLY_WORK = 28, 9, 3
# No move is expected to gain more than this many typical changes.
_WINDFALL = 4.0


class Walk(NamedTuple):
    """What a run remembers.

    Attributes:
        best: (n,) the best labels so far.
        sound: (n,) the latest labels that were as good as those in all but fitness.
        prices, paid: (3,) each price, and for how many steps of this stage it was paid.
        order: The pupils who are not pinned, with like next to like. The first `boys` are boys.
        line, classes: Scratch, for those of them who are seated, and for the classes.
        draws: How many random moves follow each of the scout's shortlists.
    """

    best: IntArray
    sound: IntArray
    prices: FloatArray
    paid: IntArray
    order: IntArray
    boys: int
    line: Indices
    classes: Indices
    scout: Scout
    draws: int


def new_walk(labels: IntArray, order: IntArray, boys: int, draws: int) -> Walk:
    sizes = np.bincount(labels)
    return Walk(
        best=labels.copy(),
        sound=labels.copy(),
        prices=np.zeros(3),
        paid=np.zeros(3, dtype=np.int64),
        order=order,
        boys=boys,
        line=order.astype(np.uint32),
        classes=np.arange(len(sizes), dtype=np.uint32),
        scout=new_scout(sizes.max()),
        draws=draws,
    )


@entry
def anneal(
    scorer: Scorer, ledger: Ledger, seating: Seating, walk: Walk, heat: FloatArray, work: int
) -> Rank:
    """Do so much `work` at each temperature of `heat`, given in typical changes of fitness.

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
        record, sound = _stage(scorer, ledger, seating, walk, record, temperature, typical, work)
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
        factor = _PRICE_STEP if walk.paid[kind] > _OFTEN * steps else 1.0 / _PRICE_STEP
        walk.prices[kind] = min(max(walk.prices[kind] * factor, temperature), 1e3)
        walk.paid[kind] = 0


@inner
def _line_up(walk: Walk, labels: Indices, seated: Indices) -> tuple[int, int]:
    count = boys = 0
    for place, pupil in enumerate(walk.order):
        for label in seated:
            if labels[pupil] == label:
                walk.line[count] = pupil
                count, boys = count + 1, boys + (place < walk.boys)
    return count, boys


@expanded
def _draw(ledger: Ledger, seating: Seating, line: Indices, boys: int) -> Move:
    kind = below(seating.stream, _GROUP_ODDS)
    if kind == 0:
        return draw_group_move(seating, ledger.blocks, line, boys)
    if ledger.links.wishes and kind % 4 == 3:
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
    work: int,
) -> tuple[Rank, bool]:
    """Metropolis steps at one temperature. Returns the record, and whether the end is sound."""
    faults, unmet = recount(ledger, seating.labels)
    fitness, shortfall = standing(scorer)
    prices, temperature = walk.prices, heat * typical
    count, boys = _line_up(walk, seating.labels, seating.seated)
    line = walk.line[:count]
    scout, step_work = walk.scout, 1 + ledger.links.wishes
    taken = listed = draws = 0
    while work > 0 and count > 0:
        if draws == 0:
            listed = shortlist(scout, scorer, seating, ledger.blocks, line, temperature)
            work, draws = work - _SCOUT_WORK, walk.draws
        taken, work = taken + 1, work - step_work
        walk.paid[_FAULT] += faults > 0.0
        walk.paid[_SHORTFALL] += shortfall > 0.0
        walk.paid[_WISH] += unmet > record[1]
        if listed > 0:
            listed -= 1
            move = swap_move(seating, ledger.blocks, scout.pairs[listed, 0], scout.pairs[listed, 1])
            needed = scout.needs[listed]
        else:
            draws -= 1
            move = _draw(ledger, seating, line, boys)
            needed = -temperature * exponential(seating.stream)
        if move[2] == 0:
            continue
        in_debt = faults > 0.0 or shortfall > 0.0 or unmet > record[1]
        limit = (
            math.inf if in_debt else (_WINDFALL * typical + LONGEST * temperature) / prices[_FAULT]
        )
        more_faults, more_unmet = rule_change(ledger, seating, move, limit)
        needed += prices[_FAULT] * more_faults + prices[_WISH] * more_unmet
        needed -= prices[_SHORTFALL] * shortfall
        if needed > _WINDFALL * typical:
            continue
        # A shortfall only adds to the cost, so most moves are refused before it is worked out.
        new_fitness, new_shortfall = try_move(scorer, seating, move, False)
        work -= _TALLY_WORK * (move[2] > 1)
        if scorer.objective.guarded and new_fitness - fitness >= needed:
            work -= _TALLY_WORK
            new_fitness, new_shortfall = try_move(scorer, seating, move, True)
        if new_fitness - fitness < needed + prices[_SHORTFALL] * new_shortfall:
            continue
        if _is_sound(faults, (shortfall, unmet, fitness), record) and not _is_sound(
            faults + more_faults, (new_shortfall, unmet + more_unmet, new_fitness), record
        ):
            copy(seating.labels, walk.sound)
        work -= _MOVE_WORK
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
