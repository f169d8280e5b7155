"""For each pupil and class, Σ exp(Υ) and Σ exp(Υ)·z: exposure is their ratio.

Two things can spoil a sum. Subtracting a dominant friend cancels its digits, so each sum has a
guard, a fixed fraction of its peak, below which it is not believed. And exp overflows or
underflows on sharp utilities, so each pupil's weights are scaled to their best friend in class,
and scaled again when that changes by too much. A doubtful exposure comes from the plain formula.
"""

import math
from typing import NamedTuple

import numpy as np

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.compiling import inlined, inner, signed
from peersim.assign.kernel.moving.moves import Indices, Move, State
from peersim.assign.kernel.records import by_reference
from peersim.assign.kernel.simd import LINE, WIDTH, above, added_up, load, new_rows, only, zeros

# A running sum of friendship weights is added up afresh once it falls below this share of its peak,
# because the subtractions have by then cancelled many of its digits.
_GUARD_SHARE = 1e-5
# A sum of weights below _TINY or above HUGE is not trusted, and `plain_exposure` is used instead. A
# pupil's weights are rescaled when their sum over the pupil's own class leaves _SMALL to _LARGE.
_TINY, _SMALL, _LARGE, HUGE = 1e-200, 1e-80, 1e80, 1e120
# The exponent of a weight is clipped at this, to avoid overflow. exp(_CLIP) exceeds HUGE, so any
# sum that includes a clipped weight is recognised as untrustworthy.
_CLIP = 280.0
# A friend whose utility is this far below the best friend's has no weight in double precision.
_NEGLIGIBLE = -40.0


@by_reference
class Sums(NamedTuple):
    """A school's `utility` (n, n) and `prior` (n,), and the sums over the active classes.

    Attributes:
        weight: (slots, slots) exp(Υ), scaled; a row a friend, a column a chooser.
        source: (slots,) the prior, and 0 where it is unknown.
        mass, moment, guard: (K, slots) Σ weight and Σ weight·prior over a class, and the guard.

    The rows end in spare zeros, so that a vector can be loaded from any slot.
    """

    utility: FloatArray
    prior: FloatArray
    weight: FloatArray
    source: FloatArray
    mass: FloatArray
    moment: FloatArray
    guard: FloatArray


def new_sums(utility: FloatArray, prior: FloatArray, classes: int, slots: int) -> Sums:
    mass, moment, guard = new_rows(3 * classes, slots).reshape(3, classes, -1)
    return Sums(utility, prior, new_rows(slots, slots), np.zeros(slots), mass, moment, guard)


@inlined
def _top_utility(
    utility: FloatArray, prior: FloatArray, pupil: int, members: IntArray | Indices
) -> float:
    top = -math.inf
    for friend in members:
        if friend != pupil and not math.isnan(prior[friend]):
            top = max(top, utility[pupil, friend])
    return top


@inner
def plain_exposure(
    utility: FloatArray, prior: FloatArray, pupil: int, members: IntArray | Indices
) -> float:
    """A pupil's exposure among the pupils of `members`, or NaN if there is nobody to befriend."""
    top = _top_utility(utility, prior, pupil, members)
    mass = moment = 0.0
    for friend in members:
        gap = utility[pupil, friend] - top
        if gap > _NEGLIGIBLE and friend != pupil and not math.isnan(prior[friend]):
            weight = math.exp(gap)
            mass += weight
            moment += weight * prior[friend]
    return moment / mass


@inlined
def _slots_used(state: State) -> int:
    last = state.active[len(state.active) - 1]
    return signed(state.start[last] + state.size[last])


@inlined
def rebuild_sums(sums: Sums, state: State) -> None:
    slots = _slots_used(state)
    for slot in range(slots):
        prior = sums.prior[state.pupil[slot]]
        sums.source[slot] = 0.0 if math.isnan(prior) else prior
    for slot in range(slots):
        _rescale(sums, state, slot)


@inner
def _rescale(sums: Sums, state: State, slot: int) -> None:
    pupil = state.pupil[slot]
    own = state.labels[pupil]
    members = state.pupil[state.start[own] : state.start[own] + state.size[own]]
    top = _top_utility(sums.utility, sums.prior, pupil, members)
    for other in range(_slots_used(state)):
        friend = state.pupil[other]
        gap = sums.utility[pupil, friend] - top
        counts = gap > -2 * _CLIP and other != slot and not math.isnan(sums.prior[friend])
        sums.weight[other, slot] = math.exp(min(gap, _CLIP)) if counts else 0.0
    for label in state.active:
        _add_up(sums, state, label, slot)


@inlined
def _add_up(sums: Sums, state: State, label: int, slot: int) -> None:
    mass = moment = 0.0
    for other in range(state.start[label], state.start[label] + state.size[label]):
        mass += sums.weight[other, slot]
        moment += sums.weight[other, slot] * sums.source[other]
    sums.mass[label, slot], sums.moment[label, slot] = mass, moment
    sums.guard[label, slot] = max(_GUARD_SHARE * mass, _TINY)


@inlined
def effects_after_swap(
    sums: Sums,
    beta: FloatArray,
    centre: float,
    label: int,
    start: int,
    size: int,
    leaver: int,
    joiner: int,
    squared: bool,
) -> tuple[float, float]:
    """Σ effect, and if `squared` Σ effect², in a class after a swap; NaN if a sum is in doubt."""
    mass, moment, guard = sums.mass[label], sums.moment[label], sums.guard[label]
    lost, won = sums.weight[leaver], sums.weight[joiner]
    lost_prior, won_prior = sums.source[leaver], sums.source[joiner]
    new_mass = mass[joiner] - lost[joiner]
    if not guard[joiner] < new_mass < HUGE:
        return math.nan, math.nan
    come = beta[joiner] * (moment[joiner] - lost[joiner] * lost_prior) / new_mass - centre
    total = squares = zeros()
    slot, end = signed(start) // LINE * LINE, signed(start + size)
    while slot < end:
        wins, losses = load(won, slot), load(lost, slot)
        masses = above(load(mass, slot) + wins - losses, load(guard, slot))
        moments = load(moment, slot) + wins * won_prior - losses * lost_prior
        effects = load(beta, slot) * moments / masses - centre
        effects = only(effects, slot - start, size, leaver - start)
        total, slot = total + effects, slot + WIDTH
        if squared:
            squares = squares + effects * effects
    return added_up(total) + come, (added_up(squares) + come * come) if squared else 0.0


@inner
def move_sums(sums: Sums, state: State, move: Move) -> None:
    """Follow a move that `state` has just made."""
    for index in range(move[2]):
        here, there = state.leaving[0, index], state.leaving[1, index]
        _trade_slots(sums, state, here, there)
        _replace(sums, move[0], there, here)
        _replace(sums, move[1], here, there)
    for label in (move[0], move[1]):
        if _needs_repair(sums, state, label):
            _repair(sums, state, label)


@inlined
def _trade_slots(sums: Sums, state: State, here: int, there: int) -> None:
    weight = sums.weight
    for slot in range(len(weight)):
        weight[here, slot], weight[there, slot] = weight[there, slot], weight[here, slot]
    for slot in range(len(weight)):
        weight[slot, here], weight[slot, there] = weight[slot, there], weight[slot, here]
    for table in (sums.mass, sums.moment, sums.guard):
        for label in state.active:
            table[label, here], table[label, there] = table[label, there], table[label, here]
    sums.source[here], sums.source[there] = sums.source[there], sums.source[here]


@inlined
def _replace(sums: Sums, label: int, leaver: int, joiner: int) -> None:
    mass, moment, guard = sums.mass[label], sums.moment[label], sums.guard[label]
    lost, won = sums.weight[leaver], sums.weight[joiner]
    lost_prior, won_prior = sums.source[leaver], sums.source[joiner]
    for slot in range(len(mass)):
        new_mass = mass[slot] + won[slot] - lost[slot]
        moment[slot] += won[slot] * won_prior - lost[slot] * lost_prior
        mass[slot], guard[slot] = new_mass, max(guard[slot], _GUARD_SHARE * new_mass)


@inlined
def _needs_repair(sums: Sums, state: State, label: int) -> bool:
    mass, guard, spoiled = sums.mass[label], sums.guard[label], 0
    for slot in range(_slots_used(state)):
        spoiled += mass[slot] < guard[slot]
    own = mass[state.start[label] : state.start[label] + state.size[label]]
    for slot in range(len(own)):
        spoiled += (own[slot] < _SMALL) | (own[slot] > _LARGE)
    return spoiled > 0


@inlined
def _repair(sums: Sums, state: State, label: int) -> None:
    for slot in range(_slots_used(state)):
        if sums.guard[label, slot] > max(sums.mass[label, slot], _TINY):
            _add_up(sums, state, label, slot)
    for slot in range(state.start[label], state.start[label] + state.size[label]):
        if not _SMALL <= sums.mass[label, slot] <= _LARGE:
            _rescale(sums, state, signed(slot))
