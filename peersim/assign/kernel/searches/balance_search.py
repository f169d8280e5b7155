"""Annealing without a model: the fewest soft rules missed, and then the most even classes.

The walk may break any rule, the class sizes included, at a price. Each price adapts until it is
paid for part of the time. Only lists that keep every hard rule are ever recorded.
"""

from typing import NamedTuple

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.compiling import entry, inlined, inner, signed
from peersim.assign.kernel.moving.group_moves import (
    FIRST,
    MISSED,
    MOVERS,
    NET,
    PAIRS,
    SECOND,
    Lists,
    add_group,
    draw_friend,
    draw_unhappy,
    has_room,
    index_lists,
    keep_move,
    shift_totals,
    take_back,
)
from peersim.assign.kernel.moving.moves import copy
from peersim.assign.kernel.moving.rule_counts import (
    SHARING,
    Bounds,
    RuleCounts,
    recount,
    recount_bounds,
)
from peersim.assign.kernel.random import below, exponential
from peersim.assign.kernel.records import by_reference
from peersim.assign.kernel.signals import Signal, carry_on

# What has a price: totals out of bounds, broken pairs, avoiding pairs, and wishes.
_BOUNDS, _PAIRS, _SHARING, _WISHES = range(4)
# A price rises after a stage in which it was paid for more than this share of the steps.
_PRICE_STEP, _OFTEN = 1.15, (0.5, 0.3, 0.3, 0.3)
# The largest first group of a move, and how many groups are tried to even out the sizes.
_LARGEST_GROUP, _TRIES = 24, 6
_ROUNDING = 1e-9


@by_reference
class Aims(NamedTuple):
    """What counts after the rules: the cost, which is unevenness plus the price of moves.

    Attributes:
        goals, totals: Unevenness is how far `totals` (scratch) are outside `goals`.
        home, move_price: What it costs that a pupil is not in the class that `home` (n,) gives.
        enough: Lists that miss no more than this, at no cost, end the search.
        alone: Whether most moves are of single pupils. Where many pairs avoid each other, those
            who would follow a mover are soon a whole class.
    """

    goals: Bounds
    totals: FloatArray
    home: IntArray
    move_price: float
    enough: int
    alone: bool


@by_reference
class Prices(NamedTuple):
    """The four prices, the limits within which each adapts, and for how many steps it was paid."""

    now: FloatArray
    least: FloatArray
    most: FloatArray
    paid: IntArray


# The soft rules missed, and the cost.
Record = tuple[int, float]
# What is missed until lists have been found that keep the hard rules.
NONE_FOUND = 2**62 - 1


@entry
def search_balance(
    counts: RuleCounts,
    lists: Lists,
    aims: Aims,
    prices: Prices,
    schedule: FloatArray,
    steps: int,
    patience: int,
    best: IntArray,
    signal: Signal,
) -> Record:
    """Improve on `best` by a walk from `lists`. Both have pins kept and blocks whole.

    Args:
        schedule: The temperatures, at each of which `steps` steps are taken.
        patience: After so many stages worse in rules than `best`, the walk goes on from there.
    """
    _exchange(lists, best)
    excess, cost = _restart(counts, lists, aims)
    valid, failed = excess == 0.0 and lists.running[PAIRS] == 0, 0
    record = (lists.running[MISSED] if valid else NONE_FOUND, cost)
    _exchange(lists, best)
    for temperature in schedule:
        if not carry_on(signal) or (record[0] <= aims.enough and record[1] < _ROUNDING):
            break
        if failed >= patience:
            copy(best, lists.labels)
        record, valid = _stage(counts, lists, aims, prices, temperature, steps, record, best)
        failed = 0 if valid or failed >= patience else failed + 1
        _adapt_prices(prices, steps)
    return record


@inlined
def _adapt_prices(prices: Prices, steps: int) -> None:
    for kind in range(4):
        factor = _PRICE_STEP if prices.paid[kind] > _OFTEN[kind] * steps else 1.0 / _PRICE_STEP
        price = min(prices.now[kind] * factor, prices.most[kind])
        prices.now[kind], prices.paid[kind] = max(price, prices.least[kind]), 0


@inlined
def _exchange(lists: Lists, labels: IntArray) -> None:
    for pupil in range(len(labels)):
        lists.labels[pupil], labels[pupil] = labels[pupil], lists.labels[pupil]


@inner
def _restart(counts: RuleCounts, lists: Lists, aims: Aims) -> tuple[float, float]:
    """Count afresh. Returns how far the totals are out of bounds, and the cost."""
    faults, lists.running[MISSED] = recount(counts, lists.labels)
    excess = recount_bounds(counts.bounds, counts.totals, lists.labels)
    lists.running[PAIRS] = signed(faults - excess + 0.5)
    index_lists(lists, counts)
    cost = recount_bounds(aims.goals, aims.totals, lists.labels)
    for pupil in range(len(aims.home)):
        cost += aims.move_price * (lists.labels[pupil] != aims.home[pupil])
    return excess, cost


@inlined
def _stage(
    counts: RuleCounts,
    lists: Lists,
    aims: Aims,
    prices: Prices,
    temperature: float,
    steps: int,
    record: Record,
    best: IntArray,
) -> tuple[Record, bool]:
    """Metropolis steps. Returns the record, and whether the walk was ever as good in rules."""
    (excess, cost), running, valid = _restart(counts, lists, aims), lists.running, False
    for _ in range(steps):
        _count_paid(prices, running, excess, record[0])
        if excess == 0.0 and running[PAIRS] == 0 and running[MISSED] <= record[0]:
            valid = True
            if running[MISSED] < record[0] or cost < record[1] - _ROUNDING:
                record = (running[MISSED], cost)
                copy(lists.labels, best)
        budget = _price_of_links(prices, running) + temperature * exponential(lists.stream)
        # Totals that are out of bounds may be mended, which would pay for more.
        hope = budget + prices.now[_BOUNDS] * min(excess, 2.0) + 2.0 * aims.move_price
        if not _draw_move(counts, lists, aims, prices, hope):
            continue
        more_excess = shift_totals(lists, counts.bounds, counts.totals, False)
        budget -= _price_of_links(prices, running) + prices.now[_BOUNDS] * more_excess
        more_cost = shift_totals(lists, aims.goals, aims.totals, False)
        more_cost += _price_of_moves(lists, aims)
        if more_cost > budget or not has_room(lists):
            take_back(lists, counts, signed(0))
            continue
        excess, cost = excess + more_excess, cost + more_cost
        shift_totals(lists, counts.bounds, counts.totals, True)
        shift_totals(lists, aims.goals, aims.totals, True)
        keep_move(lists, counts)
    return record, valid


@inlined
def _count_paid(prices: Prices, running: IntArray, excess: float, record: int) -> None:
    prices.paid[_BOUNDS] += excess > 0.0
    prices.paid[_PAIRS] += running[PAIRS] > 0
    prices.paid[_SHARING] += running[MISSED] // SHARING > record // SHARING
    prices.paid[_WISHES] += running[MISSED] % SHARING > record % SHARING


@inlined
def _price_of_links(prices: Prices, running: IntArray) -> float:
    now, sharing, unmet = prices.now, running[MISSED] // SHARING, running[MISSED] % SHARING
    return now[_PAIRS] * running[PAIRS] + now[_SHARING] * sharing + now[_WISHES] * unmet


@inlined
def _price_of_moves(lists: Lists, aims: Aims) -> float:
    moves, both = 0, lists.running[FIRST] + lists.running[SECOND]
    for pupil in lists.movers[: lists.running[MOVERS] if len(aims.home) else 0]:
        label = signed(lists.labels[pupil])
        moves += (both - label == aims.home[pupil]) - (label == aims.home[pupil])
    return aims.move_price * moves


@inlined
def _draw_move(counts: RuleCounts, lists: Lists, aims: Aims, prices: Prices, hope: float) -> bool:
    """Move a group, and then groups that even out the sizes. False if nobody has moved.

    A group is taken back at once if the price of the links would be above `hope`.
    """
    running, stream = lists.running, lists.stream
    leader, label = _draw_leader(counts, lists, aims)
    if label == lists.labels[leader]:
        return False
    running[FIRST], running[SECOND] = lists.labels[leader], label
    most, tries = 1 + below(stream, _LARGEST_GROUP), _TRIES * (below(stream, 8) > 0)
    if aims.alone and below(stream, 16) > 0:
        most, tries = 1, 2 * below(stream, 2)
    for _ in range(1 + tries):
        kept, gap = running[MOVERS], abs(running[NET])
        add_group(lists, counts, leader, gap if kept else most, below(stream, 2) > 0)
        if _price_of_links(prices, running) > hope or (kept > 0 and abs(running[NET]) >= gap):
            take_back(lists, counts, kept)
        larger = running[SECOND] if running[NET] > 0 else running[FIRST]
        if running[NET] == 0 or lists.free[larger] == 0:
            break
        leader = signed(lists.members[larger, below(stream, lists.free[larger])])
    return running[MOVERS] > 0


@inlined
def _draw_leader(counts: RuleCounts, lists: Lists, aims: Aims) -> tuple[int, int]:
    """Who moves first, and where: to a friend, to one who wishes for them, home, or anywhere."""
    labels, stream = lists.labels, lists.stream
    pupil = draw_unhappy(lists, counts) if below(stream, 2) else below(stream, len(labels))
    if len(aims.home) > 0 and labels[pupil] != aims.home[pupil] and below(stream, 2):
        return pupil, aims.home[pupil]
    friend = draw_friend(lists, counts.links, pupil)
    if labels[friend] == labels[pupil] or below(stream, 10) == 0:
        label = below(stream, len(lists.free) - 1)
        return pupil, label + (label >= labels[pupil])
    if below(stream, 2):
        return pupil, signed(labels[friend])
    return friend, signed(labels[pupil])
