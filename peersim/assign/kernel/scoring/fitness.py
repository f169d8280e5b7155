"""The fitness of an assignment, and of a move, in time proportional to the size of a class."""

import math
from typing import NamedTuple

import numpy as np

from peersim.arrays import FloatArray
from peersim.assign.kernel.compiling import inlined, inner, signed, unsigned
from peersim.assign.kernel.moving.moves import Indices, Move, State, copy
from peersim.assign.kernel.records import by_reference
from peersim.assign.kernel.scoring.sums import (
    HUGE,
    Sums,
    effects_after_swap,
    move_sums,
    new_sums,
    plain_exposure,
    rebuild_sums,
)
from peersim.assign.kernel.simd import new_rows

# Differences in fitness or shortfall below this are taken for rounding error. One threshold suits
# all data, because `to_objective` scales priors and β to about one.
NOISE = 1e-11

# Rows of `Scorer.tallies`: the school now, the school after the move last tried, the first of two
# rows for that move's classes, and the first of the rows for each class as it is now.
_SCHOOL, _AFTER, _TRIED, _CLASSES = 0, 1, 2, 4
# Its columns: pupils with an exposure, Σ effect, Σ effect², the spread of effects within classes,
# and the total exposure missing below the floor. From _GROUPS on, each protected group has a column
# for Σ (effect - target) over its members.
_COUNT, _TOTAL, _SQUARES, _SPREAD, _BELOW_FLOOR, _GROUPS = range(6)


@by_reference
class Penalty(NamedTuple):
    """The weights of the spread within classes and overall (the paper's φ and ρ).

    With `per_root`, spread is the standard error; otherwise the standard deviation.
    """

    within: float
    overall: float
    per_root: bool


@by_reference
class Objective(NamedTuple):
    """What is maximised. A pupil's effect is `beta`·exposure - `centre`.

    Attributes:
        floor: The least exposure allowed, or -inf.
        groups: (G, n) 1 for the members of each protected group.
        targets: (G,) the least mean effect allowed in each.
        guarded: Whether there is a floor or a group.
    """

    utility: FloatArray
    prior: FloatArray
    beta: FloatArray
    centre: float
    penalty: Penalty
    floor: float
    groups: FloatArray
    targets: FloatArray
    guarded: bool


@by_reference
class Scorer(NamedTuple):
    """The running state of an objective.

    Attributes:
        beta: By slot, in a row like those of the sums.
        tallies: A row for the school, for the school after the latest move tried, for the two
            classes of that move after it, and then for each class. Without a penalty, the sums
            of squares are not kept.
        origin, members: (slots,) scratch: the present slots of a class's pupils, and who they are.
    """

    objective: Objective
    sums: Sums
    beta: FloatArray
    tallies: FloatArray
    origin: Indices
    members: Indices


def new_scorer(objective: Objective, classes: int, slots: int) -> Scorer:
    sums = new_sums(objective.utility, objective.prior, classes, slots)
    tallies = np.zeros((_CLASSES + classes, _GROUPS + len(objective.targets)))
    origin, members = np.zeros((2, slots), dtype=np.uint32)
    return Scorer(objective, sums, new_rows(1, slots)[0], tallies, origin, members)


@inlined
def rebuild_scorer(scorer: Scorer, state: State) -> None:
    """Start afresh on the active classes. The others keep their tallies."""
    rebuild_sums(scorer.sums, state)
    for active in state.active:
        label, none = signed(active), signed(0)
        for slot in range(state.start[label], state.start[label] + state.size[label]):
            scorer.beta[slot] = scorer.objective.beta[state.pupil[slot]]
        _tally(scorer, state, (label, label, none), none, _CLASSES + label)
    _tally_school(scorer.tallies)


@inlined
def move_scorer(scorer: Scorer, state: State, move: Move, just_tried: bool) -> None:
    """Follow a move that `state` has made. If it was `just_tried`, its tallies are at hand."""
    move_sums(scorer.sums, state, move)
    for index in range(move[2]):
        here, there = state.leaving[0, index], state.leaving[1, index]
        scorer.beta[here], scorer.beta[there] = scorer.beta[there], scorer.beta[here]
    for side in range(2):
        if just_tried:
            copy(scorer.tallies[_TRIED + side], scorer.tallies[_CLASSES + move[side]])
        else:
            _tally(scorer, state, (move[0], move[1], signed(0)), side, _CLASSES + move[side])
    _tally_school(scorer.tallies)


@inlined
def current_score(scorer: Scorer) -> tuple[float, float]:
    """The fitness, and by how much the safeguards are missed in all."""
    return _school_score(scorer.objective.penalty, scorer.tallies[_SCHOOL])


@inlined
def class_tally(scorer: Scorer, label: int) -> tuple[float, float, float]:
    """Σ effect, Σ effect² and the spread in a class."""
    tally = scorer.tallies[unsigned(_CLASSES + label)]
    return tally[_TOTAL], tally[_SQUARES], tally[_SPREAD]


@inlined
def slopes(scorer: Scorer) -> tuple[float, float]:
    """How the fitness changes with the school's Σ effect, and with its Σ effect²."""
    penalty, school, nudge = scorer.objective.penalty, scorer.tallies[_SCHOOL], 1e-5
    count, total, squares = school[_COUNT], school[_TOTAL], school[_SQUARES]
    now = _fitness(penalty, count, total, squares, 0.0)
    return (
        (_fitness(penalty, count, total + nudge, squares, 0.0) - now) / nudge,
        (_fitness(penalty, count, total, squares + nudge, 0.0) - now) / nudge,
    )


@inlined
def try_move(scorer: Scorer, state: State, move: Move, guarded: bool) -> tuple[float, float]:
    """The score after a move, without making it. The shortfall is right only if `guarded`."""
    if move[2] == 1 and not guarded:
        fitness = _try_swap(scorer, state, move[0], move[1])
        if not math.isnan(fitness):
            return fitness, 0.0
    for side in range(2):
        _tally(scorer, state, move, side, _TRIED + side)
    after = scorer.tallies[_AFTER]
    _tally_after(scorer.tallies, move[0], move[1])
    return _school_score(scorer.objective.penalty, after)


@inlined
def _try_swap(scorer: Scorer, state: State, first: int, second: int) -> float:
    """The fitness after two single pupils swap, by SIMD; NaN if rounding has spoiled a sum."""
    objective, school = scorer.objective, scorer.tallies[_SCHOOL]
    count, total = school[_COUNT], school[_TOTAL]
    squares, spread = school[_SQUARES], school[_SPREAD]
    squared = objective.penalty.overall != 0.0
    for side in range(2):
        label = unsigned(second if side else first)
        leaver, joiner = state.leaving[side, 0], state.leaving[unsigned(1 - side), 0]
        start, size = state.start[label], state.size[label]
        new_total, new_squares = effects_after_swap(
            scorer.sums, scorer.beta, objective.centre, label, start, size, leaver, joiner, squared
        )
        old, new = scorer.tallies[unsigned(_CLASSES + label)], scorer.tallies[_TRIED + side]
        new[_COUNT], new[_TOTAL], new[_SQUARES] = size, new_total, new_squares
        count, total = count + size - old[_COUNT], total + new_total - old[_TOTAL]
        squares += new_squares - old[_SQUARES]
        if objective.penalty.within != 0.0:
            new[_SPREAD] = spread_of(
                objective.penalty.per_root, float(size), new_total, new_squares
            )
            spread += new[_SPREAD] - old[_SPREAD]
    return _fitness(objective.penalty, count, total, squares, spread)


@inner
def _tally(scorer: Scorer, state: State, move: Move, side: int, row: int) -> None:
    """Fill a row of the tallies for the class on one side of a move, as it would be after it."""
    objective, sums, tally = scorer.objective, scorer.sums, scorer.tallies[row]
    label = unsigned(move[side])
    leavers, joiners = state.leaving[side], state.leaving[1 - side]
    start, size = state.start[label], state.size[label]
    origin, members = scorer.origin[:size], scorer.members[:size]
    for place in range(size):
        origin[place], members[place] = start + place, state.pupil[start + place]
    for index in range(move[2]):
        place = leavers[index] - start
        origin[place], members[place] = joiners[index], state.pupil[joiners[index]]
    for column in range(_GROUPS, len(tally)):
        tally[column] = 0.0
    count = total = squares = below_floor = 0.0
    for place in range(size):
        slot, pupil = origin[place], members[place]
        mass, moment = sums.mass[label, slot], sums.moment[label, slot]
        for index in range(move[2]):
            lost, won = sums.weight[leavers[index], slot], sums.weight[joiners[index], slot]
            mass += won - lost
            moment += won * sums.source[joiners[index]] - lost * sums.source[leavers[index]]
        exposure = moment / mass
        if not sums.guard[label, slot] < mass < HUGE:
            exposure = plain_exposure(sums.utility, sums.prior, pupil, members)
            if math.isnan(exposure):
                continue
        effect = scorer.beta[slot] * exposure - objective.centre
        count, total, squares = count + 1.0, total + effect, squares + effect * effect
        below_floor += max(objective.floor - exposure, 0.0)
        for group in range(len(objective.targets)):
            surplus = effect - objective.targets[group]
            tally[_GROUPS + group] += objective.groups[group, pupil] * surplus
    tally[_COUNT], tally[_TOTAL], tally[_SQUARES] = count, total, squares
    tally[_SPREAD] = spread_of(objective.penalty.per_root, count, total, squares)
    tally[_BELOW_FLOOR] = below_floor


@inner
def _tally_school(tallies: FloatArray) -> None:
    for column in range(tallies.shape[1]):
        total = 0.0
        for row in range(_CLASSES, len(tallies)):
            total += tallies[row, column]
        tallies[_SCHOOL, column] = total


@inner
def _tally_after(tallies: FloatArray, first: int, second: int) -> None:
    for column in range(tallies.shape[1]):
        old = tallies[_CLASSES + first, column] + tallies[_CLASSES + second, column]
        new = tallies[_TRIED, column] + tallies[_TRIED + 1, column]
        tallies[_AFTER, column] = tallies[_SCHOOL, column] - old + new


@inlined
def _school_score(penalty: Penalty, school: FloatArray) -> tuple[float, float]:
    shortfall = school[_BELOW_FLOOR]
    for column in range(_GROUPS, len(school)):
        shortfall += max(-school[column], 0.0)
    count, total, squares = school[_COUNT], school[_TOTAL], school[_SQUARES]
    fitness = _fitness(penalty, count, total, squares, school[_SPREAD])
    return fitness, shortfall if shortfall > NOISE else 0.0


@inlined
def _fitness(penalty: Penalty, count: float, total: float, squares: float, within: float) -> float:
    mean = total / max(count, 1.0)
    if penalty.overall == 0.0:
        return mean
    overall = spread_of(penalty.per_root, count, total, squares)
    return mean - penalty.within * within - penalty.overall * overall


@inlined
def spread_of(per_root: bool, count: float, total: float, squares: float) -> float:
    if count < 2.0:
        return 0.0
    divisor = count * (count - 1.0) * (count if per_root else 1.0)
    return math.sqrt(max(count * squares - total * total, 0.0) / divisor)
