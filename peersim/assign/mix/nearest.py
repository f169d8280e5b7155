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
from peersim.seeds import derive_seed

# In SDs too much in a class's total, as is the price of a move.
_TEMPERATURES, _WITH_FEW_MOVES, _MOVE_PRICE = (0.5, 0.005), (0.05, 0.001), 0.02
# The steps at a temperature for each pupil, and at most for all.
_STEPS, _LONGEST = 10, 15_000
_RUNS = 2
# Any excess, however small, must be worth a few moves.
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
    steps = min(_STEPS, max(_LONGEST / constraints.pupils, 1)) * options.effort
    # No lists are sought for the soft rules' sake, so the run may stop once it has no excess.
    enough = missed_by(constraints, labels)
    run = Run(
        constraints=constraints, temperatures=_TEMPERATURES, steps=steps, goals=goals, enough=enough
    )
    if few_moves:
        # The totals ask a little more than the ranges, which is no reason to move anybody.
        values, low, high = _widened(goals, labels)
        out = mix.outside(labels).any(axis=1, keepdims=True)
        low, high = (
            np.where(out, goals.low + _MARGIN, low),
            np.where(out, goals.high - _MARGIN, high),
        )
        run = replace(run, goals=Bounds(values, low, high), temperatures=_WITH_FEW_MOVES)
        run = replace(run, home=labels, move_price=_MOVE_PRICE)
    return run.best_of(_RUNS, labels, derive_seed(seed, "mix"), options.threads, progress)[1]


def with_mix(constraints: Constraints, mix: ChanceMix, labels: IntArray) -> Constraints:
    """The constraints and the limits on the mix, each widened until `labels` keep it."""
    limits = _widened(mix.bounds(constraints), labels)
    bounds = stack([constraints.bounds, limits], constraints.pupils, constraints.classes)
    return replace(constraints, bounds=bounds, example=labels)


def _widened(bounds: Bounds, labels: IntArray) -> Bounds:
    totals = np.zeros(bounds.low.shape)
    np.add.at(totals, labels, bounds.values)
    return Bounds(bounds.values, np.minimum(bounds.low, totals), np.maximum(bounds.high, totals))
