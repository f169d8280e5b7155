"""Annealing without a model: the fewest soft rules missed, and then the most even classes.

The search may break any rule, the class sizes included, for a penalty that adapts (see
`penalties`). Only lists that keep every hard rule are ever recorded as the best.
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
from peersim.assign.kernel.moving.moves import Indices, copy
from peersim.assign.kernel.moving.rule_counts import (
    Bounds,
    RuleCounts,
    digits,
    recount,
    recount_bounds,
)
from peersim.assign.kernel.random import below, exponential
from peersim.assign.kernel.records import by_reference
from peersim.assign.kernel.searches.penalties import Penalties, update_penalties
from peersim.assign.kernel.signals import Signal, begin_stage

# The kinds of violation: class totals out of bounds, broken `apart` or `together` pairs, and
# misses of the three soft aims in their order of priority.
_BOUNDS, _PAIRS, _FIRST_AIM, _SECOND_AIM, _THIRD_AIM = range(5)
# A move starts with one pupil and those who follow them. A limit on the size of that group is drawn
# at random, from 1 up to this.
_LARGEST_GROUP = 24
# How many further groups a move tries, to even out the sizes of its two classes.
_EVENING_TRIES = 6
_ROUNDING = 1e-9


@by_reference
class Aims(NamedTuple):
    """What counts after the rules: the cost of unevenness, moved pupils and parted friends.

    Attributes:
        goals, totals: Unevenness is how far `totals` (scratch) are outside `goals`.
        home, move_cost: The cost of each pupil who is not in the class that `home` (n,) gives.
        preferred, preferred_start, parting_cost: The cost of each pair of friends in different
            classes. Pupil i's are a slice of `preferred` that begins at `preferred_start[i]`.
        enough: Lists that miss no more than this, at no cost, end the search.
        single_moves: Whether most moves are of single pupils. Where many pairs avoid each other,
            those who would follow a mover are soon a whole class.
    """

    goals: Bounds
    totals: FloatArray
    home: IntArray
    move_cost: float
    preferred: Indices
    preferred_start: Indices
    parting_cost: float
    enough: int
    single_moves: bool


# The soft rules missed (as counted in `rule_counts`), then the cost that `Aims` defines. Scores
# compare in that order, and lower is better.
Score = tuple[int, float]
# The first element of a `Score` until lists have been found that keep the hard rules. It is larger
# than any real count of soft rules missed.
NONE_FOUND = 2**62 - 1


@entry
def search_balance(
    counts: RuleCounts,
    lists: Lists,
    aims: Aims,
    penalties: Penalties,
    schedule: FloatArray,
    steps: int,
    patience: int,
    best: IntArray,
    signal: Signal,
) -> Score:
    """Improve on `best` by annealing from `lists`. Both must keep the pins and `together` rules.

    Args:
        schedule: The temperatures, at each of which `steps` steps are taken.
        patience: After this many stages that never match `best` in rules, restart from `best`.
    """
    _exchange(lists, best)
    excess, cost = _restart(counts, lists, aims)
    valid, failed = excess == 0.0 and lists.running[PAIRS] == 0, 0
    best_score = (lists.running[MISSED] if valid else NONE_FOUND, cost)
    _exchange(lists, best)
    for temperature in schedule:
        if not begin_stage(signal) or (best_score[0] <= aims.enough and best_score[1] < _ROUNDING):
            break
        if failed >= patience:
            copy(best, lists.labels)
        best_score, valid = _stage(
            counts, lists, aims, penalties, temperature, steps, best_score, best
        )
        failed = 0 if valid or failed >= patience else failed + 1
        update_penalties(penalties, steps, 0.0)
    return best_score


@inlined
def _exchange(lists: Lists, labels: IntArray) -> None:
    for pupil in range(len(labels)):
        lists.labels[pupil], labels[pupil] = labels[pupil], lists.labels[pupil]


@inner
def _restart(counts: RuleCounts, lists: Lists, aims: Aims) -> tuple[float, float]:
    """Count afresh. Returns how far the totals are out of bounds, and the cost."""
    faults, lists.running[MISSED] = recount(counts, lists.labels)
    excess = recount_bounds(counts.bounds, counts.totals, lists.labels, False)
    lists.running[PAIRS] = signed(faults - excess + 0.5)
    index_lists(lists, counts)
    cost = recount_bounds(aims.goals, aims.totals, lists.labels, False)
    for pupil in range(len(aims.home)):
        cost += aims.move_cost * (lists.labels[pupil] != aims.home[pupil])
    for pupil in range(len(lists.labels)):
        for link in range(aims.preferred_start[pupil], aims.preferred_start[pupil + 1]):
            parted = lists.labels[pupil] != lists.labels[aims.preferred[link]]
            cost += 0.5 * aims.parting_cost * parted
    return excess, cost


@inlined
def _stage(
    counts: RuleCounts,
    lists: Lists,
    aims: Aims,
    penalties: Penalties,
    temperature: float,
    steps: int,
    best_score: Score,
    best: IntArray,
) -> tuple[Score, bool]:
    """Metropolis steps. Returns the best score, and whether any step matched it in rules."""
    (excess, cost), running, valid = _restart(counts, lists, aims), lists.running, False
    has_soft_bounds, unit = counts.soft_totals.shape[1] > 0, counts.links.balance_unit
    for _ in range(steps):
        _count_violations(penalties, running, excess, best_score[0])
        if excess == 0.0 and running[PAIRS] == 0 and running[MISSED] <= best_score[0]:
            valid = True
            if running[MISSED] < best_score[0] or cost < best_score[1] - _ROUNDING:
                best_score = (running[MISSED], cost)
                copy(lists.labels, best)
        budget = _link_penalty(penalties, running) + temperature * exponential(lists.stream)
        # `_draw_move` drops a group of movers whose penalty for pairs and wishes exceeds `limit`.
        # It is above the budget, since the move may earn some back by bringing class totals within
        # bounds or by returning pupils to their `home` class.
        limit = budget + penalties.weights[_BOUNDS] * min(excess, 2.0) + 2.0 * aims.move_cost
        if has_soft_bounds:
            limit += 2.0 * _weight_of(penalties, unit)
        if not _draw_move(counts, lists, aims, penalties, limit):
            continue
        more_excess = shift_totals(lists, counts.bounds, counts.totals, False, False)
        more_missed = 0
        if has_soft_bounds:
            more = shift_totals(lists, counts.soft_bounds, counts.soft_totals, True, False)
            budget, more_missed = budget - more * _weight_of(penalties, unit), signed(more) * unit
        budget -= _link_penalty(penalties, running) + penalties.weights[_BOUNDS] * more_excess
        more_cost = shift_totals(lists, aims.goals, aims.totals, False, False)
        more_cost += _cost_of_moves(lists, aims) + _cost_of_parting(lists, aims)
        if more_cost > budget or not has_room(lists):
            take_back(lists, counts, signed(0))
            continue
        excess, cost = excess + more_excess, cost + more_cost
        running[MISSED] += more_missed
        shift_totals(lists, counts.bounds, counts.totals, False, True)
        shift_totals(lists, aims.goals, aims.totals, False, True)
        if has_soft_bounds:
            shift_totals(lists, counts.soft_bounds, counts.soft_totals, True, True)
        keep_move(lists, counts)
    return best_score, valid


@inlined
def _count_violations(
    penalties: Penalties, running: IntArray, excess: float, best_score: int
) -> None:
    penalties.violations[_BOUNDS] += excess > 0.0
    penalties.violations[_PAIRS] += running[PAIRS] > 0
    now, best = digits(running[MISSED]), digits(best_score)
    penalties.violations[_FIRST_AIM] += now[0] > best[0]
    penalties.violations[_SECOND_AIM] += now[1] > best[1]
    penalties.violations[_THIRD_AIM] += now[2] > best[2]


@inlined
def _link_penalty(penalties: Penalties, running: IntArray) -> float:
    return penalties.weights[_PAIRS] * running[PAIRS] + _weight_of(penalties, running[MISSED])


@inlined
def _weight_of(penalties: Penalties, missed: int) -> float:
    weights, (first, second, third) = penalties.weights, digits(missed)
    return weights[_FIRST_AIM] * first + weights[_SECOND_AIM] * second + weights[_THIRD_AIM] * third


@inlined
def _cost_of_parting(lists: Lists, aims: Aims) -> float:
    """What the move adds to the cost of parted friends. A pair who both move add nothing."""
    parted, both = 0, lists.running[FIRST] + lists.running[SECOND]
    for pupil in lists.movers[: lists.running[MOVERS] if len(aims.preferred) else 0]:
        label = signed(lists.labels[pupil])
        for link in range(aims.preferred_start[pupil], aims.preferred_start[pupil + 1]):
            friend = aims.preferred[link]
            if not lists.moving[friend]:
                parted += (lists.labels[friend] == both - label) - (lists.labels[friend] == label)
    return aims.parting_cost * parted


@inlined
def _cost_of_moves(lists: Lists, aims: Aims) -> float:
    moves, both = 0, lists.running[FIRST] + lists.running[SECOND]
    for pupil in lists.movers[: lists.running[MOVERS] if len(aims.home) else 0]:
        label = signed(lists.labels[pupil])
        moves += (both - label == aims.home[pupil]) - (label == aims.home[pupil])
    return aims.move_cost * moves


@inlined
def _draw_move(
    counts: RuleCounts, lists: Lists, aims: Aims, penalties: Penalties, limit: float
) -> bool:
    """Move a group, and then groups that even out the sizes. False if nobody has moved.

    A group is taken back at once if the penalty for pairs and wishes would exceed `limit`.
    """
    running, stream = lists.running, lists.stream
    leader, label = _draw_leader(counts, lists, aims)
    if label == lists.labels[leader]:
        return False
    running[FIRST], running[SECOND] = lists.labels[leader], label
    most, tries = 1 + below(stream, _LARGEST_GROUP), _EVENING_TRIES * (below(stream, 8) > 0)
    if aims.single_moves and below(stream, 16) > 0:
        most, tries = 1, 2 * below(stream, 2)
    for _ in range(1 + tries):
        kept, gap = running[MOVERS], abs(running[NET])
        add_group(lists, counts, leader, gap if kept else most, below(stream, 2) > 0)
        if _link_penalty(penalties, running) > limit or (kept > 0 and abs(running[NET]) >= gap):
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
