"""The paper's algorithm (GA, and AFGA when equity has weight), for any number of classes."""

from typing import NamedTuple

import numpy as np

from peersim.arrays import IntArray
from peersim.assign.kernel.compiling import entry, expanded, inlined, signed
from peersim.assign.kernel.fitness import Scorer, move_scorer, rebuild_scorer, standing, try_move
from peersim.assign.kernel.moves import Indices, Move, Seating, copy, draw_move, take_seats
from peersim.assign.kernel.random import uniform
from peersim.assign.kernel.ranking import Rank, outranks
from peersim.assign.kernel.rule_counts import Ledger, make_move, recount, rule_change

# The paper draws until a mutation is feasible, which never ends if none is.
_MUTATION_DRAWS = 1000


class Notes(NamedTuple):
    """What the rounds remember.

    Attributes:
        chosen: The seats of a round's best move so far.
        tried: (n, n) the number of the latest lists on which each pair of seats was tried.
    """

    chosen: Indices
    tried: Indices


def new_notes(seating: Seating) -> Notes:
    pupils = len(seating.labels)
    return Notes(np.empty_like(seating.leaving), np.zeros((pupils, pupils), dtype=np.uint32))


@entry
def evolve(
    scorer: Scorer,
    ledger: Ledger,
    seating: Seating,
    rounds: int,
    candidates: int,
    mutation: float,
    notes: Notes,
    best: IntArray,
) -> Rank:
    """Write the best labels seen to `best`."""
    take_seats(seating, ledger.blocks)
    rebuild_scorer(scorer, seating)
    unmet = recount(ledger, seating.labels)[1]
    fitness, shortfall = standing(scorer)
    rank = record = (shortfall, unmet, fitness)
    copy(seating.labels, best)
    lists = signed(1)
    for _ in range(rounds):
        mutates = uniform(seating.stream) < mutation
        draws = _MUTATION_DRAWS if mutates else candidates
        move, unmet = _select(scorer, ledger, seating, rank, draws, mutates, notes, lists)
        if move[2] == 0:
            continue
        lists += 1
        _copy_move(notes.chosen, seating.leaving, move[2])
        make_move(ledger, seating, move)
        move_scorer(scorer, seating, move, False)
        fitness, shortfall = standing(scorer)
        rank = (shortfall, unmet, fitness)
        if outranks(rank, record):
            record = rank
            copy(seating.labels, best)
    return record


@expanded
def _select(
    scorer: Scorer,
    ledger: Ledger,
    seating: Seating,
    rank: Rank,
    draws: int,
    mutates: bool,
    notes: Notes,
    lists: int,
) -> tuple[Move, int]:
    """The best improving move drawn, or for a mutation the first feasible one."""
    winner, leader = (0, 0, 0), rank
    for _ in range(draws):
        move = draw_move(seating, ledger.blocks)
        if move[2] == 1 and not mutates:
            # Had this swap improved these lists before, an earlier round would have left them.
            pair = seating.leaving[0, 0], seating.leaving[1, 0]
            if notes.tried[pair] == lists:
                continue
            notes.tried[pair] = lists
        faults, unmet = rule_change(ledger, seating, move, 0.0)
        if move[2] == 0 or faults > 0.0:
            continue
        fitness, shortfall = try_move(scorer, seating, move, scorer.objective.guarded)
        candidate = (shortfall, rank[1] + unmet, fitness)
        if mutates or outranks(candidate, leader):
            winner, leader = move, candidate
            _copy_move(seating.leaving, notes.chosen, move[2])
            if mutates:
                break
    return winner, leader[1]


@inlined
def _copy_move(source: Indices, target: Indices, count: int) -> None:
    for index in range(count):
        target[0, index], target[1, index] = source[0, index], source[1, index]
