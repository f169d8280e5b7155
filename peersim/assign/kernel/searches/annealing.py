"""Simulated annealing on the fitness, with shortlisted moves and random ones.

Hard rules can cut the feasible lists into sets that no swap joins, so the walk may break a
hard or soft rule, or miss a safeguard at a price. Each price adapts until it is paid now and then.
Only lists that keep every hard rule are ever recorded.
"""

import math
from typing import NamedTuple

import numpy as np

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.compiling import entry, inlined, inner, signed
from peersim.assign.kernel.moving.moves import (
    Indices,
    Move,
    State,
    copy,
    draw_group_move,
    draw_move,
    fill_slots,
)
from peersim.assign.kernel.moving.rule_counts import (
    SHARING,
    RuleCounts,
    draw_wish_move,
    make_move,
    recount,
    rule_change,
)
from peersim.assign.kernel.random import LARGEST_EXPONENTIAL, below, exponential, shuffle
from peersim.assign.kernel.records import by_reference
from peersim.assign.kernel.scoring.fitness import (
    NOISE,
    Scorer,
    current_score,
    move_scorer,
    rebuild_scorer,
    try_move,
)
from peersim.assign.kernel.scoring.ranking import Rank, current_rank, outranks
from peersim.assign.kernel.searches.shortlist import (
    Shortlist,
    fill_shortlist,
    listed_swap,
    new_shortlist,
)
from peersim.assign.kernel.signals import Signal, carry_on

_FAULT, _SHORTFALL, _MISSED = range(3)
# A price rises after a stage in which it was paid for more than this share of the steps.
_PRICE_STEP, _OFTEN = 1.25, 1 / 8
# Stages after which a walk that has found no way back is put back.
_PATIENCE = 5
# Circles of friends form early, and single swaps cannot take one to another class.
_GROUP_ODDS = 16
# Work is counted in tries of a plain swap, so that a run takes about as long for any school.
_SHORTLIST_WORK, _MOVE_WORK, _TALLY_WORK = 28, 9, 3
# No move is expected to gain more than this many typical changes.
_LARGEST_GAIN = 4.0


@by_reference
class Walk(NamedTuple):
    """What a run remembers.

    Attributes:
        best: (n,) the best labels so far.
        fallback: (n,) the latest valid labels: as good as those in all but fitness.
        prices, paid: (3,) each price, and for how many steps of this stage it was paid.
        order: The pupils who are not pinned, with like next to like. The first `boys` are boys.
        movable, classes: Scratch, for those of them in active classes, and for the classes.
        draws: How many random moves follow each shortlist.
    """

    best: IntArray
    fallback: IntArray
    prices: FloatArray
    paid: IntArray
    order: IntArray
    boys: int
    movable: Indices
    classes: Indices
    shortlist: Shortlist
    draws: int


def new_walk(labels: IntArray, order: IntArray, boys: int, draws: int) -> Walk:
    sizes = np.bincount(labels)
    return Walk(
        best=labels.copy(),
        fallback=labels.copy(),
        prices=np.zeros(3),
        paid=np.zeros(3, dtype=np.int64),
        order=order,
        boys=boys,
        movable=order.astype(np.uint32),
        classes=np.arange(len(sizes), dtype=np.uint32),
        shortlist=new_shortlist(sizes.max()),
        draws=draws,
    )


@entry
def anneal(
    scorer: Scorer,
    counts: RuleCounts,
    state: State,
    walk: Walk,
    schedule: FloatArray,
    work: int,
    signal: Signal,
) -> Rank:
    """Do so much `work` at each temperature of `schedule`, given in typical changes of fitness.

    If only some classes can be active, each stage draws its own.
    """
    partial = len(state.active) < len(walk.classes)
    for first in range(0, len(walk.classes), len(state.active)):
        _activate(scorer, counts, state, walk.classes, first)
    record = current_rank(scorer, recount(counts, state.labels)[1])
    typical = _typical_change(scorer, counts, state)
    walk.prices[_FAULT] = walk.prices[_MISSED] = largest_gain = _LARGEST_GAIN * typical
    walk.prices[_SHORTFALL] = 1.0 / len(state.labels)
    failed_stages = 0
    for relative in schedule:
        if not carry_on(signal):
            break
        temperature = relative * typical
        record, ok = _stage(scorer, counts, state, walk, record, temperature, largest_gain, work)
        if ok:
            copy(state.labels, walk.fallback)
        failed_stages = 0 if ok else failed_stages + 1
        if failed_stages >= (1 if partial else _PATIENCE):
            failed_stages = 0
            copy(walk.fallback, state.labels)
            _activate(scorer, counts, state, state.active, signed(0))
        if partial:
            shuffle(state.stream, walk.classes)
            _activate(scorer, counts, state, walk.classes, signed(0))
    return record


@inner
def _activate(
    scorer: Scorer, counts: RuleCounts, state: State, classes: Indices, first: int
) -> None:
    """Activate as many of `classes` as have slots, from `first` on and round again."""
    for index in range(len(state.active)):
        state.active[index] = classes[(first + index) % len(classes)]
    fill_slots(state, counts.blocks)
    rebuild_scorer(scorer, state)


@inner
def _typical_change(scorer: Scorer, counts: RuleCounts, state: State) -> float:
    fitness, total, count = current_score(scorer)[0], 0.0, 0
    for _ in range(400):
        move = draw_move(state, counts.blocks)
        if move[2] > 0:
            total += abs(try_move(scorer, state, move, True)[0] - fitness)
            count += 1
    return total / count if total > count * NOISE else 0.1 / len(state.labels)


@inlined
def _adapt_prices(walk: Walk, steps: int, temperature: float) -> None:
    for kind in range(3):
        factor = _PRICE_STEP if walk.paid[kind] > _OFTEN * steps else 1.0 / _PRICE_STEP
        walk.prices[kind] = min(max(walk.prices[kind] * factor, temperature), 1e3)
        walk.paid[kind] = 0


@inner
def _list_movable(walk: Walk, labels: Indices, active: Indices) -> tuple[Indices, int]:
    count = boys = 0
    for place, pupil in enumerate(walk.order):
        for label in active:
            if labels[pupil] == label:
                walk.movable[count] = pupil
                count, boys = count + 1, boys + (place < walk.boys)
    return walk.movable[:count], boys


@inlined
def _draw(counts: RuleCounts, state: State, movable: Indices, boys: int) -> Move:
    kind = below(state.stream, _GROUP_ODDS)
    if kind == 0:
        return draw_group_move(state, counts.blocks, movable, boys)
    if counts.links.soft and kind % 4 == 3:
        return draw_wish_move(counts, state, movable)
    return draw_move(state, counts.blocks)


@inlined
def _count_paid(walk: Walk, faults: float, rank: Rank, record: Rank) -> bool:
    """Count the prices that the present lists pay, and say whether there is one."""
    walk.paid[_FAULT] += faults > 0.0
    walk.paid[_SHORTFALL] += rank[0] > 0.0
    walk.paid[_MISSED] += rank[1] > record[1]
    return faults > 0.0 or rank[0] > 0.0 or rank[1] > record[1]


@inlined
def _weigh(
    scorer: Scorer, state: State, walk: Walk, move: Move, before: float, needed: float
) -> tuple[bool, float, int]:
    """Whether a move gains what it needs, the shortfall after it, and the work that this took."""
    # A shortfall only adds to the cost, so most moves are refused before it is worked out.
    fitness, shortfall = try_move(scorer, state, move, False)
    work = _TALLY_WORK * (move[2] > 1)
    if scorer.objective.guarded and fitness - before >= needed:
        work += _TALLY_WORK
        fitness, shortfall = try_move(scorer, state, move, True)
    return not fitness - before < needed + walk.prices[_SHORTFALL] * shortfall, shortfall, work


@inlined
def _in_wishes(missed: int, record: int) -> int:
    """A pair that shares a class costs two wishes, and no wishes won can make up for it."""
    sharing, unmet = missed // SHARING, missed % SHARING
    return 2 * sharing + (max(unmet, record % SHARING) if sharing > record // SHARING else unmet)


@inlined
def _is_valid(faults: float, rank: tuple[float, ...], record: Rank) -> bool:
    # Until the safeguards have been met there is no level of wishes worth going back to.
    return faults == 0.0 and (record[0] > 0.0 or (rank[0] == 0.0 and rank[1] <= record[1]))


@inlined
def _stage(
    scorer: Scorer,
    counts: RuleCounts,
    state: State,
    walk: Walk,
    record: Rank,
    temperature: float,
    largest_gain: float,
    work: int,
) -> tuple[Rank, bool]:
    """Metropolis steps at one temperature. Returns the record, and whether the end is valid."""
    faults, missed = recount(counts, state.labels)
    rank = current_rank(scorer, missed)
    movable, boys = _list_movable(walk, state.labels, state.active)
    shortlist, most_cost = walk.shortlist, largest_gain + LARGEST_EXPONENTIAL * temperature
    steps = listed = draws = 0
    while work > 0 and len(movable) > 0:
        if draws == 0:
            listed = fill_shortlist(shortlist, scorer, state, counts.blocks, movable, temperature)
            work, draws = work - _SHORTLIST_WORK, walk.draws
        steps, work = steps + 1, work - 1 - counts.links.soft
        # While a price is paid, a move may win it back, so none is too costly to be weighed.
        limit = math.inf if _count_paid(walk, faults, rank, record) else most_cost
        if listed > 0:
            listed -= 1
            move, needed = listed_swap(shortlist, state, counts.blocks, listed)
        else:
            draws -= 1
            move = _draw(counts, state, movable, boys)
            needed = -temperature * exponential(state.stream)
        if move[2] == 0:
            continue
        more_faults, more_missed = rule_change(counts, state, move, limit / walk.prices[_FAULT])
        needed += walk.prices[_FAULT] * more_faults
        if more_missed != 0:
            lost = _in_wishes(rank[1] + more_missed, record[1]) - _in_wishes(rank[1], record[1])
            needed += walk.prices[_MISSED] * lost
        needed -= walk.prices[_SHORTFALL] * rank[0]
        if needed > largest_gain:
            continue
        passes, shortfall, spent = _weigh(scorer, state, walk, move, rank[2], needed)
        work -= spent + _MOVE_WORK * passes
        if not passes:
            continue
        after = (shortfall, rank[1] + more_missed)
        if _is_valid(faults, rank, record) and not _is_valid(faults + more_faults, after, record):
            copy(state.labels, walk.fallback)
        make_move(counts, state, move)
        move_scorer(scorer, state, move, True)
        faults, rank = faults + more_faults, current_rank(scorer, after[1])
        if faults == 0.0 and outranks(rank, record):
            record = rank
            copy(state.labels, walk.best)
    _adapt_prices(walk, steps, temperature)
    return record, _is_valid(faults, rank, record)
