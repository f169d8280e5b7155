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
from peersim.assign.kernel.compiling import expanded, inlined, inner, signed
from peersim.assign.kernel.moves import Indices, Move, Seating
from peersim.assign.kernel.simd import LINE, WIDTH, above, added_up, load, new_rows, only, zeros

_KEPT = 1e-5
_TINY, _SMALL, _LARGE, HUGE = 1e-200, 1e-80, 1e80, 1e120
# exp of this exceeds HUGE, so a sum that holds a clipped weight is known to be one.
_CLIP = 280.0
_NEGLIGIBLE = -40.0


class Sums(NamedTuple):
    """A school's `utility` (n, n) and `prior` (n,), and the sums over its seated pupils.

    Attributes:
        weight: (seats, seats) exp(Υ), scaled; a row a friend, a column a chooser.
        source: (seats,) the prior, and 0 where it is unknown.
        mass, moment, guard: (K, seats) Σ weight and Σ weight·prior over a class, and the guard.

    The rows end in spare zeros, so that lanes can be loaded from any seat.
    """

    utility: FloatArray
    prior: FloatArray
    weight: FloatArray
    source: FloatArray
    mass: FloatArray
    moment: FloatArray
    guard: FloatArray


def new_sums(utility: FloatArray, prior: FloatArray, classes: int, seats: int) -> Sums:
    mass, moment, guard = new_rows(3 * classes, seats).reshape(3, classes, -1)
    return Sums(utility, prior, new_rows(seats, seats), np.zeros(seats), mass, moment, guard)


@inlined
def _top_utility(
    utility: FloatArray, prior: FloatArray, pupil: int, roll: IntArray | Indices
) -> float:
    top = -math.inf
    for friend in roll:
        if friend != pupil and not math.isnan(prior[friend]):
            top = max(top, utility[pupil, friend])
    return top


@inner
def plain_exposure(
    utility: FloatArray, prior: FloatArray, pupil: int, roll: IntArray | Indices
) -> float:
    """A pupil's exposure among the pupils of `roll`, or NaN if there is nobody to befriend."""
    top = _top_utility(utility, prior, pupil, roll)
    mass = moment = 0.0
    for friend in roll:
        gap = utility[pupil, friend] - top
        if gap > _NEGLIGIBLE and friend != pupil and not math.isnan(prior[friend]):
            weight = math.exp(gap)
            mass += weight
            moment += weight * prior[friend]
    return moment / mass


@expanded
def _seats_taken(seating: Seating) -> int:
    last = seating.seated[len(seating.seated) - 1]
    return signed(seating.start[last] + seating.size[last])


@expanded
def rebuild_sums(sums: Sums, seating: Seating) -> None:
    seats = _seats_taken(seating)
    for seat in range(seats):
        prior = sums.prior[seating.pupil[seat]]
        sums.source[seat] = 0.0 if math.isnan(prior) else prior
    for seat in range(seats):
        _rescale(sums, seating, seat)


@inner
def _rescale(sums: Sums, seating: Seating, seat: int) -> None:
    pupil = seating.pupil[seat]
    own = seating.labels[pupil]
    roll = seating.pupil[seating.start[own] : seating.start[own] + seating.size[own]]
    top = _top_utility(sums.utility, sums.prior, pupil, roll)
    for other in range(_seats_taken(seating)):
        friend = seating.pupil[other]
        gap = sums.utility[pupil, friend] - top
        counts = gap > -2 * _CLIP and other != seat and not math.isnan(sums.prior[friend])
        sums.weight[other, seat] = math.exp(min(gap, _CLIP)) if counts else 0.0
    for label in seating.seated:
        _add_up(sums, seating, label, seat)


@expanded
def _add_up(sums: Sums, seating: Seating, label: int, seat: int) -> None:
    mass = moment = 0.0
    for other in range(seating.start[label], seating.start[label] + seating.size[label]):
        mass += sums.weight[other, seat]
        moment += sums.weight[other, seat] * sums.source[other]
    sums.mass[label, seat], sums.moment[label, seat] = mass, moment
    sums.guard[label, seat] = max(_KEPT * mass, _TINY)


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
    seat, end = signed(start) // LINE * LINE, signed(start + size)
    while seat < end:
        wins, losses = load(won, seat), load(lost, seat)
        masses = above(load(mass, seat) + wins - losses, load(guard, seat))
        moments = load(moment, seat) + wins * won_prior - losses * lost_prior
        effects = load(beta, seat) * moments / masses - centre
        effects = only(effects, seat - start, size, leaver - start)
        total, seat = total + effects, seat + WIDTH
        if squared:
            squares = squares + effects * effects
    return added_up(total) + come, (added_up(squares) + come * come) if squared else 0.0


@inner
def move_sums(sums: Sums, seating: Seating, move: Move) -> None:
    """Follow a move that `seating` has just made."""
    for index in range(move[2]):
        here, there = seating.leaving[0, index], seating.leaving[1, index]
        _trade_seats(sums, seating, here, there)
        _replace(sums, move[0], there, here)
        _replace(sums, move[1], here, there)
    for label in (move[0], move[1]):
        if _needs_repair(sums, seating, label):
            _repair(sums, seating, label)


@expanded
def _trade_seats(sums: Sums, seating: Seating, here: int, there: int) -> None:
    weight = sums.weight
    for seat in range(len(weight)):
        weight[here, seat], weight[there, seat] = weight[there, seat], weight[here, seat]
    for seat in range(len(weight)):
        weight[seat, here], weight[seat, there] = weight[seat, there], weight[seat, here]
    for table in (sums.mass, sums.moment, sums.guard):
        for label in seating.seated:
            table[label, here], table[label, there] = table[label, there], table[label, here]
    sums.source[here], sums.source[there] = sums.source[there], sums.source[here]


@inlined
def _replace(sums: Sums, label: int, leaver: int, joiner: int) -> None:
    mass, moment, guard = sums.mass[label], sums.moment[label], sums.guard[label]
    lost, won = sums.weight[leaver], sums.weight[joiner]
    lost_prior, won_prior = sums.source[leaver], sums.source[joiner]
    for seat in range(len(mass)):
        new_mass = mass[seat] + won[seat] - lost[seat]
        moment[seat] += won[seat] * won_prior - lost[seat] * lost_prior
        mass[seat], guard[seat] = new_mass, max(guard[seat], _KEPT * new_mass)


@expanded
def _needs_repair(sums: Sums, seating: Seating, label: int) -> bool:
    mass, guard, spoiled = sums.mass[label], sums.guard[label], 0
    for seat in range(_seats_taken(seating)):
        spoiled += mass[seat] < guard[seat]
    own = mass[seating.start[label] : seating.start[label] + seating.size[label]]
    for seat in range(len(own)):
        spoiled += (own[seat] < _SMALL) | (own[seat] > _LARGE)
    return spoiled > 0


@expanded
def _repair(sums: Sums, seating: Seating, label: int) -> None:
    for seat in range(_seats_taken(seating)):
        if sums.guard[label, seat] > max(sums.mass[label, seat], _TINY):
            _add_up(sums, seating, label, seat)
    for seat in range(seating.start[label], seating.start[label] + seating.size[label]):
        if not _SMALL <= sums.mass[label, seat] <= _LARGE:
            _rescale(sums, seating, signed(seat))
