"""Simulated annealing on the fitness, with shortlisted moves and random ones.

Hard rules can cut the feasible lists into sets that no swap joins. So the search may break a hard
or soft rule, or miss a safeguard, for a penalty that adapts (see `penalties`). Only lists that
keep every hard rule are ever recorded as the best.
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
    RuleCounts,
    digits,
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
from peersim.assign.kernel.searches.penalties import (
    MAX_WEIGHT,
    Penalties,
    new_penalties,
    update_penalties,
)
from peersim.assign.kernel.searches.shortlist import (
    Shortlist,
    fill_shortlist,
    listed_swap,
    new_shortlist,
)
from peersim.assign.kernel.signals import Signal, begin_stage

# The kinds of violation: of hard rules, of safeguards and of soft rules.
_FAULT, _SHORTFALL, _MISSED = range(3)
# After this many stages in a row that end in lists that fail `_is_valid`, the search goes back to
# `Chain.fallback`. If only some classes are active at a time, it does so after one.
_PATIENCE = 5
# One random move in this many exchanges several pupils from each of two classes. Clusters of
# friends form early in a run, and single swaps cannot take a whole cluster to another class.
_GROUP_MOVE_ODDS = 16
# The work charged for filling a shortlist, making a move and scoring a move pupil by pupil, where
# trying one swap costs 1. Each temperature has a budget of such work, so that a run takes about as
# long for any school of its size.
_SHORTLIST_WORK = 28
_MOVE_WORK = 9
_TALLY_WORK = 3
# A move is refused without being scored if, to offset its penalties, it would have to raise the
# fitness by more than this many times the mean absolute change that a random move makes.
_LARGEST_GAIN = 4.0


@by_reference
class Chain(NamedTuple):
    """The working memory of one annealing run (its Markov chain).

    Attributes:
        best: (n,) the best labels so far.
        fallback: (n,) the latest labels that were as good as `best` in all but fitness.
        order: The pupils who are not pinned, by sex and then prior. The first `boys` are boys.
        movable, classes: Scratch, for the pupils of `order` in active classes and for the classes.
        draws: How many random moves follow each shortlist.
    """

    best: IntArray
    fallback: IntArray
    penalties: Penalties
    order: IntArray
    boys: int
    movable: Indices
    classes: Indices
    shortlist: Shortlist
    draws: int


def new_chain(labels: IntArray, order: IntArray, boys: int, draws: int) -> Chain:
    sizes = np.bincount(labels)
    return Chain(
        best=labels.copy(),
        fallback=labels.copy(),
        penalties=new_penalties(
            weights=np.zeros(3),
            min_weights=0,
            max_weights=MAX_WEIGHT,
            factor=1.25,
            target_share=1 / 8,
        ),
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
    chain: Chain,
    schedule: FloatArray,
    work: int,
    signal: Signal,
) -> Rank:
    """Anneal with a budget of `work` at each temperature, and return the rank of the best lists.

    The unit of `schedule` is the mean change of fitness that a random move makes. In a large school
    only some classes are active at a time, and each stage draws them anew.
    """
    partial = len(state.active) < len(chain.classes)
    for first in range(0, len(chain.classes), len(state.active)):
        _activate(scorer, counts, state, chain.classes, first)
    best_rank = current_rank(scorer, recount(counts, state.labels)[1])
    typical = _typical_change(scorer, counts, state)
    weights = chain.penalties.weights
    weights[_FAULT] = weights[_MISSED] = largest_gain = _LARGEST_GAIN * typical
    weights[_SHORTFALL] = 1.0 / len(state.labels)
    failed_stages = 0
    for relative in schedule:
        if not begin_stage(signal):
            break
        temperature = relative * typical
        best_rank, ok = _stage(
            scorer, counts, state, chain, best_rank, temperature, largest_gain, work
        )
        if ok:
            copy(state.labels, chain.fallback)
        failed_stages = 0 if ok else failed_stages + 1
        if failed_stages >= (1 if partial else _PATIENCE):
            failed_stages = 0
            copy(chain.fallback, state.labels)
            _activate(scorer, counts, state, state.active, signed(0))
        if partial:
            shuffle(state.stream, chain.classes)
            _activate(scorer, counts, state, chain.classes, signed(0))
    return best_rank


@inner
def _activate(
    scorer: Scorer, counts: RuleCounts, state: State, classes: Indices, first: int
) -> None:
    """Make the next of `classes` the active ones, starting at `first` and wrapping around."""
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


@inner
def _list_movable(chain: Chain, labels: Indices, active: Indices) -> tuple[Indices, int]:
    count = boys = 0
    for place, pupil in enumerate(chain.order):
        for label in active:
            if labels[pupil] == label:
                chain.movable[count] = pupil
                count, boys = count + 1, boys + (place < chain.boys)
    return chain.movable[:count], boys


@inlined
def _draw(counts: RuleCounts, state: State, movable: Indices, boys: int) -> Move:
    kind = below(state.stream, _GROUP_MOVE_ODDS)
    if kind == 0:
        return draw_group_move(state, counts.blocks, movable, boys)
    if counts.links.soft and kind % 4 == 3:
        return draw_wish_move(counts, state, movable)
    return draw_move(state, counts.blocks)


@inlined
def _count_violations(chain: Chain, faults: float, rank: Rank, best_rank: Rank) -> bool:
    """Count the violations of the present lists, and say whether there is any."""
    chain.penalties.violations[_FAULT] += faults > 0.0
    chain.penalties.violations[_SHORTFALL] += rank[0] > 0.0
    chain.penalties.violations[_MISSED] += rank[1] > best_rank[1]
    return faults > 0.0 or rank[0] > 0.0 or rank[1] > best_rank[1]


@inlined
def _evaluate(
    scorer: Scorer, state: State, chain: Chain, move: Move, before: float, needed: float
) -> tuple[bool, float, int]:
    """Whether a move gains what it needs, the shortfall after it, and the work that this took."""
    # Score the fitness first, without the slower shortfall on the safeguards. A shortfall can only
    # count against a move, so it is computed only for the few moves that pass without it.
    fitness, shortfall = try_move(scorer, state, move, False)
    work = _TALLY_WORK * (move[2] > 1)
    if scorer.objective.guarded and fitness - before >= needed:
        work += _TALLY_WORK
        fitness, shortfall = try_move(scorer, state, move, True)
    penalty = chain.penalties.weights[_SHORTFALL] * shortfall
    return not fitness - before < needed + penalty, shortfall, work


@inlined
def _soft_penalty(missed: int, best_rank: int) -> int:
    """The penalty is 2 for each miss of the first soft aim, and 1 for each of the others.

    While an aim is met less well than in the best lists, doing better on a later one earns nothing.
    """
    (first, second, third), best = digits(missed), digits(best_rank)
    if first > best[0] or second > best[1]:
        third = max(third, best[2])
    if first > best[0]:
        second = max(second, best[1])
    return 2 * first + second + third


@inlined
def _is_valid(faults: float, rank: tuple[float, ...], best_rank: Rank) -> bool:
    """Whether lists keep the hard rules, and match the best lists in safeguards and soft rules.

    While even the best lists miss a safeguard, only the hard rules count.
    """
    return faults == 0.0 and (best_rank[0] > 0.0 or (rank[0] == 0.0 and rank[1] <= best_rank[1]))


@inlined
def _stage(
    scorer: Scorer,
    counts: RuleCounts,
    state: State,
    chain: Chain,
    best_rank: Rank,
    temperature: float,
    largest_gain: float,
    work: int,
) -> tuple[Rank, bool]:
    """Metropolis steps at one temperature. Returns the best rank, and whether the end is valid."""
    faults, missed = recount(counts, state.labels)
    rank = current_rank(scorer, missed)
    movable, boys = _list_movable(chain, state.labels, state.active)
    shortlist, most_cost = chain.shortlist, largest_gain + LARGEST_EXPONENTIAL * temperature
    weights = chain.penalties.weights
    steps = listed = draws = 0
    while work > 0 and len(movable) > 0:
        if draws == 0:
            listed = fill_shortlist(shortlist, scorer, state, counts.blocks, movable, temperature)
            work, draws = work - _SHORTLIST_WORK, chain.draws
        steps, work = steps + 1, work - 1 - counts.links.soft
        # A move may mend a violation, so while there is one, no move is refused early.
        limit = math.inf if _count_violations(chain, faults, rank, best_rank) else most_cost
        if listed > 0:
            listed -= 1
            move, needed = listed_swap(shortlist, state, counts.blocks, listed)
        else:
            draws -= 1
            move = _draw(counts, state, movable, boys)
            needed = -temperature * exponential(state.stream)
        if move[2] == 0:
            continue
        more_faults, more_missed = rule_change(counts, state, move, limit / weights[_FAULT])
        needed += weights[_FAULT] * more_faults
        if more_missed != 0:
            lost = _soft_penalty(rank[1] + more_missed, best_rank[1]) - _soft_penalty(
                rank[1], best_rank[1]
            )
            needed += weights[_MISSED] * lost
        needed -= weights[_SHORTFALL] * rank[0]
        if needed > largest_gain:
            continue
        passes, shortfall, spent = _evaluate(scorer, state, chain, move, rank[2], needed)
        work -= spent + _MOVE_WORK * passes
        if not passes:
            continue
        after = (shortfall, rank[1] + more_missed)
        if _is_valid(faults, rank, best_rank) and not _is_valid(
            faults + more_faults, after, best_rank
        ):
            copy(state.labels, chain.fallback)
        make_move(counts, state, move)
        move_scorer(scorer, state, move, True)
        faults, rank = faults + more_faults, current_rank(scorer, after[1])
        if faults == 0.0 and outranks(rank, best_rank):
            best_rank = rank
            copy(state.labels, chain.best)
    update_penalties(chain.penalties, steps, temperature)
    return best_rank, _is_valid(faults, rank, best_rank)
