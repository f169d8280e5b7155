"""Running counts of broken rules, and what a move would do to them.

Hard rules count as `faults`. Soft rules count as `missed`: one for each pupil with no wish met, and
`SHARING` for each pair who avoid each other and share a class, so that pairs always come first.
"""

from typing import NamedTuple

import numpy as np

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.compiling import inlined, inner, signed, unsigned
from peersim.assign.kernel.moving.moves import Blocks, Indices, Move, State, exchange_slots, move_to
from peersim.assign.kernel.random import below
from peersim.assign.kernel.records import by_reference


@by_reference
class Bounds(NamedTuple):
    """Each class's total of each column of `values` (n, Q) lies from `low` to `high` (K, Q)."""

    values: FloatArray
    low: FloatArray
    high: FloatArray


# The kinds of link between pupils, in the order in which `Links.other` holds them.
APART, TOGETHER, AVOID, WISHES, WISHED_BY = range(5)
RUNS = 5
SHARING = 2**24
# How often a pupil is drawn again, in search of one with no wish met.
_REDRAWS = 4


@by_reference
class Links(NamedTuple):
    """Pupil i's partners of kind k are a slice of `other` that begins at `start[RUNS * i + k]`."""

    start: Indices
    other: Indices
    soft: bool


@by_reference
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


@inlined
def links_of(links: Links, pupil: int, kind: int) -> range:
    return range(links.start[RUNS * pupil + kind], links.start[RUNS * pupil + kind + 1])


@inlined
def in_class(links: Links, labels: Indices, pupil: int, kind: int, label: int) -> int:
    count = 0
    for index in links_of(links, pupil, kind):
        count += labels[links.other[index]] == label
    return count


@inner
def recount(counts: RuleCounts, labels: Indices) -> tuple[float, int]:
    """Count afresh. Returns the violations of hard rules, and the soft rules missed."""
    faults, unmet, ends = recount_bounds(counts.bounds, counts.totals, labels), 0, 0
    for pupil in range(len(labels)):
        faults += 0.5 * in_class(counts.links, labels, pupil, APART, labels[pupil])
        ends += in_class(counts.links, labels, pupil, AVOID, labels[pupil])
        counts.met[pupil] = in_class(counts.links, labels, pupil, WISHES, labels[pupil])
        unmet += len(links_of(counts.links, pupil, WISHES)) > 0 and counts.met[pupil] == 0
    return faults, ends // 2 * SHARING + unmet


@inner
def recount_bounds(bounds: Bounds, totals: FloatArray, labels: Indices) -> float:
    """Fill `totals`, and return how far they are out of bounds."""
    excess = 0.0
    for column in range(totals.shape[1]):
        for label in range(len(totals)):
            totals[label, column] = 0.0
        for pupil in range(len(labels)):
            totals[labels[pupil], column] += bounds.values[pupil, column]
        for label in range(len(totals)):
            excess += excess_of(bounds, label, column, totals[label, column])
    return excess


@inlined
def excess_of(bounds: Bounds, label: int, column: int, total: float) -> float:
    return max(bounds.low[label, column] - total, total - bounds.high[label, column], 0.0)


@inlined
def excess_added(
    bounds: Bounds, totals: FloatArray, first: int, second: int, column: int, flow: float
) -> float:
    """How much further a column is out of bounds once `flow` has gone from `second` to `first`."""
    ours, theirs = totals[first, column], totals[second, column]
    before = excess_of(bounds, first, column, ours) + excess_of(bounds, second, column, theirs)
    after = excess_of(bounds, first, column, ours + flow)
    return after + excess_of(bounds, second, column, theirs - flow) - before


@inlined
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
        change += excess_added(bounds, totals, first, second, column, flow)
    return change


@inlined
def move_totals(bounds: Bounds, totals: FloatArray, state: State, move: Move) -> None:
    for column in range(totals.shape[1]):
        flow = _inflow(bounds, state, move[2], column)
        totals[move[0], column] += flow
        totals[move[1], column] -= flow


@inlined
def draw_wish_move(counts: RuleCounts, state: State, movable: Indices) -> Move:
    """A move that takes a pupil of `movable`, by preference one with no wish met, to a friend."""
    links, pupil = counts.links, movable[unsigned(below(state.stream, len(movable)))]
    for _ in range(_REDRAWS):
        if counts.met[pupil] == 0:
            break
        pupil = movable[unsigned(below(state.stream, len(movable)))]
    wishes = links_of(links, pupil, WISHES)
    first = second = signed(state.labels[pupil])
    if len(wishes) > 0:
        friend = links.other[wishes.start + below(state.stream, len(wishes))]
        second = signed(state.labels[friend])
    if first == second or state.free[second] == 0:
        return first, second, 0
    return move_to(state, counts.blocks, pupil, second)


@inlined
def rule_change(counts: RuleCounts, state: State, move: Move, limit: float) -> tuple[float, int]:
    """What a move would add to the faults, and to what is missed.

    If the bounds alone add more faults than `limit`, the rest is not worked out.
    """
    faults = excess_change(counts.bounds, counts.totals, state, move)
    if len(counts.links.other) == 0 or faults > limit:
        return faults, 0
    pairs, missed = _relabel(counts.links, counts.met, state, move)
    _relabel(counts.links, counts.met, state, (move[1], move[0], move[2]))
    return faults + pairs, missed


@inlined
def make_move(counts: RuleCounts, state: State, move: Move) -> None:
    move_totals(counts.bounds, counts.totals, state, move)
    _relabel(counts.links, counts.met, state, move)
    exchange_slots(state, move)


@inner
def _relabel(links: Links, met: IntArray, state: State, move: Move) -> tuple[int, int]:
    """Give the movers their new labels, one by one, counting pairs and wishes on the way."""
    pairs = missed = 0
    for side in range(2):
        old, new = (move[0], move[1]) if side == 0 else (move[1], move[0])
        for index in range(move[2]):
            pupil = state.pupil[state.leaving[side, index]]
            change = relabel_pupil(links, met, state.labels, pupil, old, new)
            pairs, missed = pairs + change[0], missed + change[1]
    return pairs, missed


@inlined
def relabel_pupil(
    links: Links, met: IntArray, labels: Indices, pupil: int, old: int, new: int
) -> tuple[int, int]:
    """Move one pupil. Returns what that adds to the broken pairs, and to what is missed."""
    labels[pupil] = new
    pairs = missed = 0
    for kind, broken, shared in ((APART, 1, 0), (TOGETHER, -1, 0), (AVOID, 0, SHARING)):
        for link in links_of(links, pupil, kind):
            label = labels[links.other[link]]
            joined = (label == new) - (label == old)
            pairs, missed = pairs + broken * joined, missed + shared * joined
    for link in links_of(links, pupil, WISHED_BY):
        other = links.other[link]
        before = met[other]
        met[other] += (labels[other] == new) - (labels[other] == old)
        missed += (met[other] == 0) - (before == 0)
    before = met[pupil]
    met[pupil] = in_class(links, labels, pupil, WISHES, new)
    return pairs, missed + (met[pupil] == 0) - (before == 0)
