"""Lists that come as near to the mix of chance as the school's own rules allow."""

from dataclasses import replace

import numpy as np

from peersim.arrays import IntArray
from peersim.assign.balance.runs import Run
from peersim.assign.balance.soft_rules import missed_by
from peersim.assign.kernel.moving.rule_counts import Bounds
from peersim.assign.mix.chance import ChanceMix
from peersim.assign.options import SearchOptions
from peersim.assign.restarts import Progress
from peersim.assign.rules.constraints import Constraints
from peersim.assign.rules.quotas import stack
from peersim.assign.rules.terms import widened
from peersim.seeds import derive_seed

# The first and last annealing temperatures, and the cost of moving a pupil under `few_moves`. A
# cost of 1 is a class's total (of sex or prior, in standard deviations) being 1 beyond its limit.
_TEMPERATURES = (0.5, 0.005)
_TEMPERATURES_WITH_FEW_MOVES = (0.05, 0.001)
_MOVE_COST = 0.02
# At each temperature a run takes _STEPS_PER_PUPIL steps for each pupil, but no more than _MAX_STEPS
# in all (and at least one for each pupil). `effort` multiplies the result.
_STEPS_PER_PUPIL = 10
_MAX_STEPS = 15_000
_RUNS = 2
# Under `few_moves`, a class whose mix is outside the range of chance must come this far inside the
# limits on its totals, so that even a tiny excess outweighs the cost of a few moves.
_MARGIN = 0.1


def nearest_to_chance(
    mix: ChanceMix,
    constraints: Constraints,
    labels: IntArray,
    options: SearchOptions,
    seed: int,
    progress: Progress,
    *,
    few_moves: bool = False,
) -> IntArray:
    """From labels that keep the hard rules, others that are no worse on any rule, soft or hard."""
    goals = mix.bounds(constraints)
    steps = min(_STEPS_PER_PUPIL, max(_MAX_STEPS / constraints.pupils, 1)) * options.effort
    # This run need not improve the soft rules, so it may stop once every class is within limits.
    enough = missed_by(constraints, labels)
    run = Run(
        constraints=constraints, temperatures=_TEMPERATURES, steps=steps, goals=goals, enough=enough
    )
    if few_moves:
        # The limits on class totals are a little stricter than the ranges of chance that they stand
        # for. A class within those ranges gets limits that it already meets, so that nobody is
        # moved for its sake.
        values, low, high = widened(goals, labels)
        out = mix.outside(labels).any(axis=1, keepdims=True)
        low, high = (
            np.where(out, goals.low + _MARGIN, low),
            np.where(out, goals.high - _MARGIN, high),
        )
        run = replace(
            run, goals=Bounds(values, low, high), temperatures=_TEMPERATURES_WITH_FEW_MOVES
        )
        run = replace(run, home=labels, move_cost=_MOVE_COST)
    return run.best_of(_RUNS, labels, derive_seed(seed, "mix"), options.threads, progress)[1]


def with_mix(constraints: Constraints, mix: ChanceMix, labels: IntArray) -> Constraints:
    """The constraints and the limits on the mix, each widened until `labels` keep it."""
    limits = widened(mix.bounds(constraints), labels)
    bounds = stack([constraints.bounds, limits], constraints.pupils, constraints.classes)
    return replace(constraints, bounds=bounds, example=labels)
