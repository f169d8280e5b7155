"""Running counts of broken rules, and what a move would do to them.

Hard rules count as `faults`. Soft rules count as `missed`, a number with three digits in base
`BASE`: the pairs who avoid each other and share a class, the pupils with no wish met, and the
excess over soft bounds. The digits are in the school's order of priority, so less is always better.
"""

import math
from typing import NamedTuple

import numpy as np

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.compiling import inlined, inner, signed, unsigned
from peersim.assign.kernel.moving.moves import Blocks, Indices, Move, State, exchange_slots, move_to
from peersim.assign.kernel.random import below
from peersim.assign.kernel.records import by_reference


@by_reference
class Bounds(NamedTuple):
    """Each class's total of each column of `values` (n, Q) lies from `low` to `high` (K, Q).

    Where `low` is `NOT_ONE`, the total may be anything up to `high` but 1.
    """

    values: FloatArray
    low: FloatArray
    high: FloatArray


# The kinds of link between pupils, in the order in which `Links.other` holds them.
APART, TOGETHER, AVOID, WISHES, WISHED_BY = range(5)
RUNS = 5
NOT_ONE = -(2.0**60)
_BITS = 20
BASE = 2**_BITS
# `draw_wish_move` draws another random pupil up to this many times, to find one with no wish met.
_REDRAWS = 4


@by_reference
class Links(NamedTuple):
    """Pupil i's partners of kind k are a slice of `other` that begins at `start[RUNS * i + k]`.

    Attributes:
        soft: Whether there is any soft rule.
        avoid_unit, wish_unit, balance_unit: What each adds to `missed`: a power of `BASE`.
    """

    start: Indices
    other: Indices
    soft: bool
    avoid_unit: int
    wish_unit: int
    balance_unit: int


@by_reference
class RuleCounts(NamedTuple):
    """The rules, with each class's `totals` (K, Q) and each pupil's count of wishes `met`."""

    blocks: Blocks
    bounds: Bounds
    links: Links
    totals: FloatArray
    met: IntArray
    soft_bounds: Bounds
    soft_totals: FloatArray


def new_counts(blocks: Blocks, bounds: Bounds, links: Links, soft: Bounds) -> RuleCounts:
    met, totals = np.zeros(len(blocks.pin), dtype=np.int64), np.zeros(bounds.low.shape)
    return RuleCounts(blocks, bounds, links, totals, met, soft, np.zeros(soft.low.shape))


@inlined
def digits(missed: int) -> tuple[int, int, int]:
    """What is missed of the first, the second and the third aim."""
    return missed >> 2 * _BITS, (missed >> _BITS) & (BASE - 1), missed & (BASE - 1)


@inlined
def links_of(links: Links, pupil: int, kind: int) -> range:
    return range(links.start[RUNS * pupil + kind], links.start[RUNS * pupil + kind + 1])


@inlined
def has_links(links: Links, pupil: int) -> bool:
    return links.start[RUNS * pupil] < links.start[RUNS * pupil + RUNS]


@inlined
def in_class(links: Links, labels: Indices, pupil: int, kind: int, label: int) -> int:
    count = 0
    for index in links_of(links, pupil, kind):
        count += labels[links.other[index]] == label
    return count


@inner
def recount(counts: RuleCounts, labels: Indices) -> tuple[float, int]:
    """Count afresh. Returns the violations of hard rules, and the soft rules missed."""
    faults, unmet, ends = recount_bounds(counts.bounds, counts.totals, labels, False), 0, 0
    for pupil in range(len(labels)):
        faults += 0.5 * in_class(counts.links, labels, pupil, APART, labels[pupil])
        ends += in_class(counts.links, labels, pupil, AVOID, labels[pupil])
        counts.met[pupil] = in_class(counts.links, labels, pupil, WISHES, labels[pupil])
        unmet += len(links_of(counts.links, pupil, WISHES)) > 0 and counts.met[pupil] == 0
    excess = signed(recount_bounds(counts.soft_bounds, counts.soft_totals, labels, True))
    missed = ends // 2 * counts.links.avoid_unit + unmet * counts.links.wish_unit
    return faults, missed + excess * counts.links.balance_unit


@inner
def recount_bounds(bounds: Bounds, totals: FloatArray, labels: Indices, whole: bool) -> float:
    """Fill `totals`, and return how far they are out of bounds."""
    excess = 0.0
    for column in range(totals.shape[1]):
        for label in range(len(totals)):
            totals[label, column] = 0.0
        for pupil in range(len(labels)):
            totals[labels[pupil], column] += bounds.values[pupil, column]
        for label in range(len(totals)):
            excess += excess_of(bounds, label, column, totals[label, column], whole)
    return excess


@inlined
def excess_of(bounds: Bounds, label: int, column: int, total: float, whole: bool) -> float:
    """How far a total is out of bounds; rounded up if `whole`, as soft bounds are counted."""
    low = bounds.low[label, column]
    if low == NOT_ONE and total == 1.0:
        return 1.0
    excess = max(low - total, total - bounds.high[label, column], 0.0)
    return float(math.ceil(excess)) if whole else excess


@inlined
def excess_added(
    bounds: Bounds,
    totals: FloatArray,
    first: int,
    second: int,
    column: int,
    flow: float,
    whole: bool,
) -> float:
    """How much further a column is out of bounds once `flow` has gone from `second` to `first`."""
    ours, theirs = totals[first, column], totals[second, column]
    before = excess_of(bounds, first, column, ours, whole)
    before += excess_of(bounds, second, column, theirs, whole)
    after = excess_of(bounds, first, column, ours + flow, whole)
    return after + excess_of(bounds, second, column, theirs - flow, whole) - before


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
def excess_change(
    bounds: Bounds, totals: FloatArray, state: State, move: Move, whole: bool
) -> float:
    first, second, count = unsigned(move[0]), unsigned(move[1]), move[2]
    change = 0.0
    for column in range(totals.shape[1]):
        flow = _inflow(bounds, state, count, column)
        change += excess_added(bounds, totals, first, second, column, flow, whole)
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
    faults = excess_change(counts.bounds, counts.totals, state, move, False)
    if not (len(counts.links.other) > 0 or counts.links.soft) or faults > limit:
        return faults, 0
    pairs, missed = _relabel(counts.links, counts.met, state, move)
    _relabel(counts.links, counts.met, state, (move[1], move[0], move[2]))
    excess = signed(excess_change(counts.soft_bounds, counts.soft_totals, state, move, True))
    return faults + pairs, missed + excess * counts.links.balance_unit


@inlined
def make_move(counts: RuleCounts, state: State, move: Move) -> None:
    move_totals(counts.bounds, counts.totals, state, move)
    move_totals(counts.soft_bounds, counts.soft_totals, state, move)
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
    if not has_links(links, pupil):
        return 0, 0
    pairs = sharing = unmet = 0
    for kind, broken, shared in ((APART, 1, 0), (TOGETHER, -1, 0), (AVOID, 0, 1)):
        for link in links_of(links, pupil, kind):
            label = labels[links.other[link]]
            joined = (label == new) - (label == old)
            pairs, sharing = pairs + broken * joined, sharing + shared * joined
    for link in links_of(links, pupil, WISHED_BY):
        other = links.other[link]
        before = met[other]
        met[other] += (labels[other] == new) - (labels[other] == old)
        unmet += (met[other] == 0) - (before == 0)
    before = met[pupil]
    met[pupil] = in_class(links, labels, pupil, WISHES, new)
    unmet += (met[pupil] == 0) - (before == 0)
    return pairs, sharing * links.avoid_unit + unmet * links.wish_unit
