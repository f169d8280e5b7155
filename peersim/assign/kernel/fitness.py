"""The fitness of an assignment, and of a move, in time proportional to the size of a class."""

import math
from typing import NamedTuple

import numpy as np

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.compiling import inlined, inner, vectorised
from peersim.assign.kernel.seating import Move, Seating
from peersim.assign.kernel.sums import (
    HUGE,
    Sums,
    move_sums,
    new_sums,
    plain_exposure,
    rebuild_sums,
)

# Differences below this are rounding. The objective is scaled so that effects are near one.
NOISE = 1e-11

# The columns of a tally. One for each protected group follows them.
_COUNT, _TOTAL, _SQUARES, _SPREAD, _BELOW_FLOOR, _GROUPS = range(6)


class Objective(NamedTuple):
    """What is maximised. A pupil's effect is `beta`·exposure - `centre`.

    Attributes:
        per_root: Whether spread is the standard error, and not the standard deviation.
        floor: The least exposure allowed, or -inf.
        groups: (G, n) 1 for the members of each protected group.
        targets: (G,) the least mean effect allowed in each.
        guarded: Whether there is a floor or a group.
    """

    utility: FloatArray
    prior: FloatArray
    beta: FloatArray
    centre: float
    equity: float
    per_root: bool
    floor: float
    groups: FloatArray
    targets: FloatArray
    guarded: bool


class Scorer(NamedTuple):
    """The running state of an objective.

    Attributes:
        beta: (seats,) by seat.
        tallies: A row for each class, then for the school, then for the two classes of a move.
        origin, roll: (seats,) scratch: where each pupil of a class sits now, and who they are.
    """

    objective: Objective
    sums: Sums
    beta: FloatArray
    tallies: FloatArray
    origin: IntArray
    roll: IntArray


def new_scorer(objective: Objective, classes: int, seats: int) -> Scorer:
    sums = new_sums(objective.utility, objective.prior, classes, seats)
    tallies = np.zeros((classes + 3, _GROUPS + len(objective.targets)))
    origin, roll = np.zeros((2, seats), dtype=np.int64)
    return Scorer(objective, sums, np.zeros(seats), tallies, origin, roll)


@inner
def rebuild_scorer(scorer: Scorer, seating: Seating) -> None:
    """Start afresh on the seated classes. The others keep their tallies."""
    rebuild_sums(scorer.sums, seating)
    for label in seating.seated:
        for seat in range(seating.start[label], seating.start[label] + seating.size[label]):
            scorer.beta[seat] = scorer.objective.beta[seating.pupil[seat]]
        _tally(scorer, seating, (label, label, np.int64(0)), np.int64(0), label)
    _tally_school(scorer.tallies)


@inner
def move_scorer(scorer: Scorer, seating: Seating, move: Move) -> None:
    """Follow a move that `seating` has just made."""
    move_sums(scorer.sums, seating, move)
    for index in range(move[2]):
        here, there = seating.leaving[0, index], seating.leaving[1, index]
        scorer.beta[here], scorer.beta[there] = scorer.beta[there], scorer.beta[here]
    for side in range(2):
        _tally(scorer, seating, (move[0], move[1], np.int64(0)), side, move[side])
    _tally_school(scorer.tallies)


@inner
def standing(scorer: Scorer) -> tuple[float, float]:
    """The fitness, and by how much the safeguards are missed in all."""
    return _standing(scorer.objective, scorer.tallies[len(scorer.tallies) - 3])


@inlined
def try_move(scorer: Scorer, seating: Seating, move: Move, guarded: bool) -> tuple[float, float]:
    """The `standing` after a move, without making it. The shortfall is right only if `guarded`."""
    if move[2] == 1 and not guarded:
        fitness = _try_swap(scorer, seating, move[0], move[1])
        if not math.isnan(fitness):
            return fitness, 0.0
    return _try_any(scorer, seating, move)


@inlined
def _try_swap(scorer: Scorer, seating: Seating, first: int, second: int) -> float:
    """The short way for one pupil against one; NaN if any sum is in doubt."""
    objective, tallies = scorer.objective, scorer.tallies
    here, there = seating.leaving[0, 0], seating.leaving[1, 0]
    school = tallies[len(tallies) - 3]
    count, total = school[_COUNT], school[_TOTAL]
    squares, spread = school[_SQUARES], school[_SPREAD]
    for label, leaver, joiner in ((first, here, there), (second, there, here)):
        size = seating.size[label]
        new_total, new_squares = _swapped(scorer, label, seating.start[label], size, leaver, joiner)
        count += size - tallies[label, _COUNT]
        total += new_total - tallies[label, _TOTAL]
        if objective.equity != 0.0:
            squares += new_squares - tallies[label, _SQUARES]
            spread += _spread(objective, float(size), new_total, new_squares)
            spread -= tallies[label, _SPREAD]
    return _fitness(objective, count, total, squares, spread)


@vectorised
def _swapped(
    scorer: Scorer, label: int, start: int, size: int, leaver: int, joiner: int
) -> tuple[float, float]:
    """The sum of a class's effects, and of their squares, with one pupil replaced."""
    total = squares = 0.0
    doubts = 0
    # Unsigned indices spare the test for negative ones, which would keep the loop scalar.
    for seat in range(np.uint64(start), np.uint64(start + size)):
        effect, doubt = _effect_after(scorer, label, seat, leaver, joiner)
        total += effect
        squares += effect * effect
        doubts += doubt
    gone, _ = _effect_after(scorer, label, leaver, leaver, joiner)
    come, doubt = _effect_after(scorer, label, joiner, leaver, joiner)
    if doubts or doubt or scorer.sums.mass[label, joiner] > HUGE:
        return math.nan, math.nan
    return total + come - gone, squares + come * come - gone * gone


@vectorised
def _effect_after(
    scorer: Scorer, label: int, seat: int, leaver: int, joiner: int
) -> tuple[float, bool]:
    sums = scorer.sums
    lost, won = sums.weight[leaver, seat], sums.weight[joiner, seat]
    mass = sums.mass[label, seat] + won - lost
    moment = sums.moment[label, seat] + won * sums.source[joiner] - lost * sums.source[leaver]
    effect = scorer.beta[seat] * moment / mass - scorer.objective.centre
    return effect, mass <= sums.guard[label, seat]


@inner
def _try_any(scorer: Scorer, seating: Seating, move: Move) -> tuple[float, float]:
    tallies = scorer.tallies
    for side in range(2):
        _tally(scorer, seating, move, side, len(tallies) - 2 + side)
    after = tallies[len(tallies) - 1]
    for column in range(len(after)):
        after[column] += tallies[len(tallies) - 2, column] + tallies[len(tallies) - 3, column]
        after[column] -= tallies[move[0], column] + tallies[move[1], column]
    return _standing(scorer.objective, after)


@inner
def _tally(scorer: Scorer, seating: Seating, move: Move, side: int, row: int) -> None:
    """Fill a row of the tallies for the class on one side of a move, as it would be after it."""
    objective, sums, tally = scorer.objective, scorer.sums, scorer.tallies[row]
    label, leavers, joiners = move[side], seating.leaving[side], seating.leaving[1 - side]
    start, size = seating.start[label], seating.size[label]
    origin, roll = scorer.origin[:size], scorer.roll[:size]
    for place in range(size):
        origin[place], roll[place] = start + place, seating.pupil[start + place]
    for index in range(move[2]):
        place = leavers[index] - start
        origin[place], roll[place] = joiners[index], seating.pupil[joiners[index]]
    for column in range(_GROUPS, len(tally)):
        tally[column] = 0.0
    count = total = squares = below_floor = 0.0
    for place in range(size):
        seat, pupil = np.uint64(origin[place]), roll[place]
        mass, moment = sums.mass[label, seat], sums.moment[label, seat]
        for index in range(move[2]):
            lost, won = sums.weight[leavers[index], seat], sums.weight[joiners[index], seat]
            mass += won - lost
            moment += won * sums.source[joiners[index]] - lost * sums.source[leavers[index]]
        exposure = moment / mass
        if not sums.guard[label, seat] < mass < HUGE:
            exposure = plain_exposure(sums.utility, sums.prior, pupil, roll)
            if math.isnan(exposure):
                continue
        effect = scorer.beta[seat] * exposure - objective.centre
        count, total, squares = count + 1.0, total + effect, squares + effect * effect
        below_floor += max(objective.floor - exposure, 0.0)
        for group in range(len(objective.targets)):
            surplus = effect - objective.targets[group]
            tally[_GROUPS + group] += objective.groups[group, pupil] * surplus
    tally[_COUNT], tally[_TOTAL], tally[_SQUARES] = count, total, squares
    tally[_SPREAD], tally[_BELOW_FLOOR] = _spread(objective, count, total, squares), below_floor


@inlined
def _tally_school(tallies: FloatArray) -> None:
    classes = len(tallies) - 3
    for column in range(tallies.shape[1]):
        total = 0.0
        for label in range(classes):
            total += tallies[label, column]
        tallies[classes, column] = total


@inlined
def _standing(objective: Objective, school: FloatArray) -> tuple[float, float]:
    shortfall = school[_BELOW_FLOOR]
    for column in range(_GROUPS, len(school)):
        shortfall += max(-school[column], 0.0)
    fitness = _fitness(objective, school[_COUNT], school[_TOTAL], school[_SQUARES], school[_SPREAD])
    return fitness, shortfall if shortfall > NOISE else 0.0


@inlined
def _fitness(
    objective: Objective, count: float, total: float, squares: float, within: float
) -> float:
    mean = total / max(count, 1.0)
    if objective.equity == 0.0:
        return mean
    return mean - objective.equity * (within + _spread(objective, count, total, squares))


@inlined
def _spread(objective: Objective, count: float, total: float, squares: float) -> float:
    if count < 2.0:
        return 0.0
    divisor = count * (count - 1.0) * (count if objective.per_root else 1.0)
    return math.sqrt(max(count * squares - total * total, 0.0) / divisor)
