"""The paper's algorithm (GA, and AFGA when equity has weight), for any number of classes."""

from typing import NamedTuple

import numpy as np

from peersim.arrays import IntArray
from peersim.assign.kernel.compiling import entry, inlined, signed
from peersim.assign.kernel.moving.moves import Indices, Move, State, copy, draw_move, fill_slots
from peersim.assign.kernel.moving.rule_counts import RuleCounts, make_move, recount, rule_change
from peersim.assign.kernel.random import uniform
from peersim.assign.kernel.records import by_reference
from peersim.assign.kernel.scoring.fitness import Scorer, move_scorer, rebuild_scorer, try_move
from peersim.assign.kernel.scoring.ranking import Rank, current_rank, outranks

# The most random swaps drawn to find a mutation that keeps the hard rules. The paper has no such
# limit, and would loop for ever if no swap kept them.
_MUTATION_DRAWS = 1000


@by_reference
class History(NamedTuple):
    """The working memory of the GA.

    Attributes:
        chosen: The slots of a round's best move so far.
        tried: (n, n) for each pair of slots, the version of the lists on which their swap was last
            tried. Each move that is made starts a new version.
    """

    chosen: Indices
    tried: Indices


def new_history(state: State) -> History:
    pupils = len(state.labels)
    return History(np.empty_like(state.leaving), np.zeros((pupils, pupils), dtype=np.uint32))


@entry
def evolve(
    scorer: Scorer,
    counts: RuleCounts,
    state: State,
    rounds: int,
    candidates: int,
    mutation: float,
    history: History,
    best: IntArray,
) -> Rank:
    """Write the best labels seen to `best`."""
    fill_slots(state, counts.blocks)
    rebuild_scorer(scorer, state)
    rank = best_rank = current_rank(scorer, recount(counts, state.labels)[1])
    copy(state.labels, best)
    version = signed(1)
    for _ in range(rounds):
        mutates = uniform(state.stream) < mutation
        draws = _MUTATION_DRAWS if mutates else candidates
        move, missed = _select(scorer, counts, state, rank, draws, mutates, history, version)
        if move[2] == 0:
            continue
        version += 1
        _copy_move(history.chosen, state.leaving, move[2])
        make_move(counts, state, move)
        move_scorer(scorer, state, move, False)
        rank = current_rank(scorer, missed)
        if outranks(rank, best_rank):
            best_rank = rank
            copy(state.labels, best)
    return best_rank


@inlined
def _select(
    scorer: Scorer,
    counts: RuleCounts,
    state: State,
    rank: Rank,
    draws: int,
    mutates: bool,
    history: History,
    version: int,
) -> tuple[Move, int]:
    """The best improving move drawn, or for a mutation the first feasible one."""
    winner, leader = (0, 0, 0), rank
    for _ in range(draws):
        move = draw_move(state, counts.blocks)
        if move[2] == 1 and not mutates:
            # Skip a swap that was already tried on this version of the lists. Either it is among
            # this round's candidates already, or it did not improve them in an earlier round.
            pair = state.leaving[0, 0], state.leaving[1, 0]
            if history.tried[pair] == version:
                continue
            history.tried[pair] = version
        faults, missed = rule_change(counts, state, move, 0.0)
        if move[2] == 0 or faults > 0.0:
            continue
        fitness, shortfall = try_move(scorer, state, move, scorer.objective.guarded)
        candidate = (shortfall, rank[1] + missed, fitness)
        if mutates or outranks(candidate, leader):
            winner, leader = move, candidate
            _copy_move(state.leaving, history.chosen, move[2])
            if mutates:
                break
    return winner, leader[1]


@inlined
def _copy_move(source: Indices, target: Indices, count: int) -> None:
    for index in range(count):
        target[0, index], target[1, index] = source[0, index], source[1, index]
