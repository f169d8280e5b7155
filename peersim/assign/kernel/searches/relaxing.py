"""Gradient ascent on the fitness of two classes in which a pupil can be partly in each.

A pupil's share of the first class, from 0 to 1, weighs both their own effect there and what they
add to a classmate's sums. One step moves every pupil, for the price of about ten swaps, and
nearly all shares end at 0 or 1. Each element of a vector belongs to another ascent.
"""

from typing import NamedTuple

import numpy as np

from peersim.arrays import FloatArray
from peersim.assign.kernel.compiling import entry, inlined, inner, unsigned
from peersim.assign.kernel.records import by_reference
from peersim.assign.kernel.scoring.fitness import Objective, spread_of
from peersim.assign.kernel.signals import Signal, carry_on
from peersim.assign.kernel.simd import (
    WIDTH,
    Singles,
    Vector,
    clipped,
    load,
    new_rows,
    root,
    singles,
    store,
)

# What is left of weights that add up to 1 cannot be told from 0 below this.
_LEAST_MASS = 1e-5
_TINY, _HUGE = 1e-12, 1e30
_MOMENTUM, _PROJECTIONS = 0.8, 3


@by_reference
class Relaxed(NamedTuple):
    """A school of two classes.

    Attributes:
        weight: (2, n, n) Ω over the whole school, and its transpose.
        source: (n,) the prior, and 0 where it is unknown.
        whole: (n, 2) Σ weight and Σ weight·source over the school.
        sizes: (2,) of the classes.
        values, limits: The first class's total of each row of `values` (Q, n) lies within that
            of `limits` (Q, 2). The rows have length 1.
    """

    weight: Singles
    source: Singles
    whole: Singles
    sizes: FloatArray
    values: Singles
    limits: Singles


@by_reference
class Ascent(NamedTuple):
    """What the ascents remember, and scratch. The last axis of each is a vector.

    Attributes:
        factors, sums: (n, 2) what is multiplied by the weights, and the products.
        mass, exposure: (n, 2) for each pupil in each class.
        gradient, velocity, target: (n,) the latter is where a step leads, but for the limits.
        prices: (Q,) how far each row of `values` pushes back.
        fitness: Before the latest step.
    """

    factors: Singles
    sums: Singles
    mass: Singles
    exposure: Singles
    gradient: Singles
    velocity: Singles
    target: Singles
    prices: Singles
    fitness: Singles


def new_ascent(school: Relaxed) -> Ascent:
    limits, pupils = school.values.shape
    rows = new_rows(1, (11 * pupils + limits) * WIDTH // 2).view(np.float32).reshape(-1, WIDTH)
    pairs = rows[: 8 * pupils].reshape(4, pupils, 2, WIDTH)
    each = rows[8 * pupils : 11 * pupils].reshape(3, pupils, WIDTH)
    return Ascent._make([*pairs, *each, rows[11 * pupils :][:limits], rows[-1]])


@entry
def ascend(
    objective: Objective,
    school: Relaxed,
    ascent: Ascent,
    steps: FloatArray,
    share: Singles,
    signal: Signal,
) -> None:
    """Move `share` (n, WIDTH) by `steps` of the given lengths."""
    for step in steps:
        if not carry_on(signal):
            break
        _expose(school, ascent, share)
        store(ascent.fitness, _differentiate(objective, school, ascent, share))
        _aim(ascent, share, step)
        for _ in range(_PROJECTIONS):
            _keep_limits(school, ascent, share)


@inner
def _multiply(weight: Singles, factors: Singles, sums: Singles) -> None:
    # Two rows at once, since each addition has to wait for the one before it in the same sum.
    for row in range(0, len(weight), 2):
        upper, lower = unsigned(row), unsigned(min(row + 1, len(weight) - 1))
        above = below = (singles(0.0), singles(0.0))
        for column in range(unsigned(len(weight))):
            one, other = load(factors[column, 0], 0), load(factors[column, 1], 0)
            high, low = weight[upper, column], weight[lower, column]
            above = above[0] + high * one, above[1] + high * other
            below = below[0] + low * one, below[1] + low * other
        for side in range(2):
            store(sums[upper, side], above[side])
            store(sums[lower, side], below[side])


@inlined
def _expose(school: Relaxed, ascent: Ascent, share: Singles) -> None:
    for pupil in range(unsigned(len(share))):
        store(ascent.factors[pupil, 0], load(share[pupil], 0))
        store(ascent.factors[pupil, 1], load(share[pupil], 0) * school.source[pupil])
    _multiply(school.weight[0], ascent.factors, ascent.sums)
    for pupil in range(unsigned(len(share))):
        mass, moment = load(ascent.sums[pupil, 0], 0), load(ascent.sums[pupil, 1], 0)
        for side in range(2):
            least = clipped(mass, _LEAST_MASS, _HUGE)
            store(ascent.mass[pupil, side], least)
            store(ascent.exposure[pupil, side], moment / least)
            mass, moment = school.whole[pupil, 0] - mass, school.whole[pupil, 1] - moment


@inlined
def _differentiate(objective: Objective, school: Relaxed, ascent: Ascent, share: Singles) -> Vector:
    """Fill `gradient`, and return the fitness."""
    penalty, count = objective.penalty, float(len(share))
    first, second = _tally(objective, ascent, share, 0), _tally(objective, ascent, share, 1)
    total, squares = first[0] + second[0], first[1] + second[1]
    overall = _penalty(penalty.overall, penalty.per_root, count, total, squares)
    fitness = total / count - overall[0]
    for pupil in range(unsigned(len(share))):
        for row in (ascent.gradient[pupil], ascent.factors[pupil, 0], ascent.factors[pupil, 1]):
            store(row, singles(0.0))
    for side in range(2):
        total, squares = second if side else first
        within = _penalty(penalty.within, penalty.per_root, school.sizes[side], total, squares)
        fitness, sign = fitness - within[0], 1.0 - 2.0 * side
        per_total = sign * (1.0 / count - overall[1] - within[1])
        per_square = -sign * (overall[2] + within[2])
        for pupil in range(unsigned(len(share))):
            part, exposure, effect = _in_class(objective, ascent, share, pupil, side)
            _add(ascent.gradient[pupil], effect * (per_total + per_square * effect))
            # What the fitness gains as this pupil's Σ weight·source grows.
            pull = part * objective.beta[pupil] * (per_total + 2.0 * per_square * effect)
            pull = pull / load(ascent.mass[pupil, side], 0)
            _add(ascent.factors[pupil, 0], pull)
            _add(ascent.factors[pupil, 1], pull * exposure)
    _multiply(school.weight[1], ascent.factors, ascent.sums)
    for pupil in range(unsigned(len(share))):
        sums = ascent.sums[pupil]
        _add(ascent.gradient[pupil], school.source[pupil] * load(sums[0], 0) - load(sums[1], 0))
    return fitness


@inlined
def _in_class(
    objective: Objective, ascent: Ascent, share: Singles, pupil: int, side: int
) -> tuple[Vector, Vector, Vector]:
    """A pupil's share of a class, and their exposure and effect there."""
    exposure = load(ascent.exposure[pupil, side], 0)
    part = 1.0 - load(share[pupil], 0) if side else load(share[pupil], 0)
    return part, exposure, objective.beta[pupil] * exposure - objective.centre


@inner
def _tally(
    objective: Objective, ascent: Ascent, share: Singles, side: int
) -> tuple[Vector, Vector]:
    total = squares = singles(0.0)
    for pupil in range(unsigned(len(share))):
        part, _, effect = _in_class(objective, ascent, share, pupil, side)
        total, squares = total + part * effect, squares + part * effect * effect
    return total, squares


@inlined
def _penalty(
    weight: float, per_root: bool, count: float, total: Vector, squares: Vector
) -> tuple[Vector, Vector, Vector]:
    """What a spread costs, and how that grows with Σ effect and with Σ effect²."""
    length = root(clipped(squares - total * total / count, _TINY, _HUGE))
    price = weight * spread_of(per_root, count, 0.0, 1.0)
    return price * length, -price / count * total / length, 0.5 * price / length


@inlined
def _aim(ascent: Ascent, share: Singles, step: float) -> None:
    """Fill `target`. The gradient is standardised, so that a step is as long in any school."""
    mean = squares = singles(0.0)
    for pupil in range(unsigned(len(share))):
        mean = mean + load(ascent.gradient[pupil], 0) / float(len(share))
    for pupil in range(unsigned(len(share))):
        slope = load(ascent.gradient[pupil], 0) - mean
        squares = squares + slope * slope
    unit = root(float(len(share)) / clipped(squares, _TINY**2, _HUGE))
    for pupil in range(unsigned(len(share))):
        slope = unit * (load(ascent.gradient[pupil], 0) - mean)
        velocity = _MOMENTUM * load(ascent.velocity[pupil], 0) + slope
        store(ascent.velocity[pupil], velocity)
        store(ascent.target[pupil], load(share[pupil], 0) + step * velocity)


@inlined
def _keep_limits(school: Relaxed, ascent: Ascent, share: Singles) -> None:
    """Fill `share`, and bring each price nearer to the one at which its limit is kept."""
    for pupil in range(unsigned(len(share))):
        wanted = load(ascent.target[pupil], 0)
        for row in range(unsigned(len(school.values))):
            wanted = wanted - school.values[row, pupil] * load(ascent.prices[row], 0)
        store(share[pupil], clipped(wanted, 0.0, 1.0))
    for row in range(unsigned(len(school.values))):
        total = load(ascent.prices[row], 0)
        for pupil in range(unsigned(len(share))):
            total = total + school.values[row, pupil] * load(share[pupil], 0)
        kept = clipped(total, school.limits[row, 0], school.limits[row, 1])
        store(ascent.prices[row], total - kept)


@inlined
def _add(row: Singles, vector: Vector) -> None:
    store(row, load(row, 0) + vector)
