"""Running counts of broken rules and unmet wishes, and what a move would do to them."""

from typing import NamedTuple

import numpy as np

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.compiling import expanded, inlined, inner, signed, unsigned
from peersim.assign.kernel.moves import Blocks, Indices, Move, State, exchange_slots, move_to
from peersim.assign.kernel.random import below


class Bounds(NamedTuple):
    """Each class's total of each column of `values` (n, Q) lies from `low` to `high` (K, Q)."""

    values: FloatArray
    low: FloatArray
    high: FloatArray


# The runs of `Links.other` that each pupil has, in order.
APART, TOGETHER, WISHES, WISHED_BY = range(4)
_LOOKS = 4


class Links(NamedTuple):
    """Pupil i's partners of kind k are `other[start[4 * i + k] : start[4 * i + k + 1]]`."""

    start: Indices
    other: Indices
    wishes: bool


class RuleCounts(NamedTuple):
    """The rules, with each class's `totals` (K, Q) and each pupil's count of wishes `met`."""

    blocks: Blocks
    bounds: Bounds
    links: Links
    totals: FloatArray
    met: IntArray


def new_counts(blocks: Blocks, bounds: Bounds, links: Links) -> RuleCounts:
    met = np.zeros(len(blocks.pin), dtype=np.int64)
    return RuleCounts(blocks, bounds, links, np.zeros(bounds.low.shape), met)


@expanded
def _run(links: Links, pupil: int, kind: int) -> range:
    return range(links.start[4 * pupil + kind], links.start[4 * pupil + kind + 1])


@inlined
def _in_class(links: Links, labels: Indices, pupil: int, kind: int, label: int) -> int:
    count = 0
    for index in _run(links, pupil, kind):
        count += labels[links.other[index]] == label
    return count


@inner
def recount(counts: RuleCounts, labels: Indices) -> tuple[float, int]:
    """Count afresh. Returns the faults, and the pupils with no wish met."""
    faults, unmet = recount_bounds(counts.bounds, counts.totals, labels), 0
    for pupil in range(len(labels)):
        faults += 0.5 * _in_class(counts.links, labels, pupil, APART, labels[pupil])
        counts.met[pupil] = _in_class(counts.links, labels, pupil, WISHES, labels[pupil])
        unmet += len(_run(counts.links, pupil, WISHES)) > 0 and counts.met[pupil] == 0
    return faults, unmet


@expanded
def recount_bounds(bounds: Bounds, totals: FloatArray, labels: Indices) -> float:
    """Fill `totals`, and return how far they are out of bounds."""
    excess = 0.0
    for column in range(totals.shape[1]):
        for label in range(len(totals)):
            totals[label, column] = 0.0
        for pupil in range(len(labels)):
            totals[labels[pupil], column] += bounds.values[pupil, column]
        for label in range(len(totals)):
            excess += _excess(bounds, label, column, totals[label, column])
    return excess


@expanded
def _excess(bounds: Bounds, label: int, column: int, total: float) -> float:
    return max(bounds.low[label, column] - total, total - bounds.high[label, column], 0.0)


@expanded
def _inflow(bounds: Bounds, state: State, count: int, column: int) -> float:
    """What the first class of a move gains in a column, and so what the second loses."""
    values, pupil, leaving = bounds.values, state.pupil, state.leaving
    if count == 1:
        return values[pupil[leaving[1, 0]], column] - values[pupil[leaving[0, 0]], column]
    flow = 0.0
    for index in range(count):
        flow += values[pupil[leaving[1, index]], column] - values[pupil[leaving[0, index]], column]
    return flow


@inlined
def excess_change(bounds: Bounds, totals: FloatArray, state: State, move: Move) -> float:
    first, second, count = unsigned(move[0]), unsigned(move[1]), move[2]
    change = 0.0
    for column in range(totals.shape[1]):
        flow = _inflow(bounds, state, count, column)
        ours, theirs = totals[first, column], totals[second, column]
        change += _excess(bounds, first, column, ours + flow) - _excess(bounds, first, column, ours)
        change += _excess(bounds, second, column, theirs - flow)
        change -= _excess(bounds, second, column, theirs)
    return change


@expanded
def move_totals(bounds: Bounds, totals: FloatArray, state: State, move: Move) -> None:
    for column in range(totals.shape[1]):
        flow = _inflow(bounds, state, move[2], column)
        totals[move[0], column] += flow
        totals[move[1], column] -= flow


@inlined
def draw_wish_move(counts: RuleCounts, state: State, movable: Indices) -> Move:
    """A move that takes a pupil of `movable`, by preference one with no wish met, to a friend."""
    links, pupil = counts.links, movable[unsigned(below(state.stream, len(movable)))]
    for _ in range(_LOOKS):
        if counts.met[pupil] == 0:
            break
        pupil = movable[unsigned(below(state.stream, len(movable)))]
    wishes = _run(links, pupil, WISHES)
    first = second = signed(state.labels[pupil])
    if len(wishes) > 0:
        friend = links.other[wishes.start + below(state.stream, len(wishes))]
        second = signed(state.labels[friend])
    if first == second or state.free[second] == 0:
        return first, second, 0
    return move_to(state, counts.blocks, pupil, second)


@expanded
def rule_change(counts: RuleCounts, state: State, move: Move, limit: float) -> tuple[float, int]:
    """What a move would add to the faults, and to the pupils with no wish met.

    If the bounds alone add more faults than `limit`, the rest is not worked out.
    """
    faults = excess_change(counts.bounds, counts.totals, state, move)
    if len(counts.links.other) == 0 or faults > limit:
        return faults, 0
    pairs, unmet = _relabel(counts.links, counts.met, state, move)
    _relabel(counts.links, counts.met, state, (move[1], move[0], move[2]))
    return faults + pairs, unmet


@expanded
def make_move(counts: RuleCounts, state: State, move: Move) -> None:
    move_totals(counts.bounds, counts.totals, state, move)
    _relabel(counts.links, counts.met, state, move)
    exchange_slots(state, move)


@inner
def _relabel(links: Links, met: IntArray, state: State, move: Move) -> tuple[int, int]:
    """Give the movers their new labels, one by one, counting pairs and wishes on the way."""
    labels, pairs, unmet = state.labels, 0, 0
    for side in range(2):
        old, new = (move[0], move[1]) if side == 0 else (move[1], move[0])
        for index in range(move[2]):
            pupil = state.pupil[state.leaving[side, index]]
            labels[pupil] = new
            for kind, sign in ((APART, 1), (TOGETHER, -1)):
                for link in _run(links, pupil, kind):
                    label = labels[links.other[link]]
                    pairs += sign * ((label == new) - (label == old))
            for link in _run(links, pupil, WISHED_BY):
                other = links.other[link]
                before = met[other]
                met[other] += (labels[other] == new) - (labels[other] == old)
                unmet += (met[other] == 0) - (before == 0)
            before = met[pupil]
            met[pupil] = _in_class(links, labels, pupil, WISHES, new)
            unmet += (met[pupil] == 0) - (before == 0)
    return pairs, unmet
