"""Class lists without a friendship model."""

import numpy as np
from numpy.typing import ArrayLike

from peersim.arrays import FloatArray, IntArray
from peersim.assign.inputs import Classes, as_count, as_prior, check_kind
from peersim.assign.kernel.balance_search import search_balance
from peersim.assign.kernel.moves import new_state
from peersim.assign.kernel.rule_counts import Bounds
from peersim.assign.options import SearchOptions
from peersim.assign.quarters import prior_quarters
from peersim.assign.restarts import run_restarts
from peersim.assign.rules.constraints import Constraints, constrain
from peersim.assign.rules.definition import Rules
from peersim.assign.rules.quotas import Average, headcount, stack, standardised
from peersim.assign.sampling import draw
from peersim.seeds import derive_seed

# Temperatures, in wishes.
_WISH_SCHEDULE = np.geomspace(0.35, 0.07, 100)
_BALANCE_SCHEDULE = np.concatenate([_WISH_SCHEDULE, np.geomspace(0.07, 0.0005, 50)])
_STEPS_PER_PUPIL = 40


def balanced_lists(
    prior: ArrayLike,
    *,
    classes: Classes,
    female: ArrayLike | None = None,
    rules: Rules | None = None,
    seed: int = 0,
    search: SearchOptions | None = None,
) -> IntArray:
    """Labels that keep the rules, meet the most wishes, and then make the classes most alike.

    Alike means in girls and boys, in the mean and the quartiles of the prior, and in the columns
    of `rules.balance`. No peer effect is predicted. Any or all priors may be NaN.
    """
    check_kind("search", search, SearchOptions)
    prior, options, seed = as_prior(prior), search or SearchOptions(), as_count("seed", seed)
    constraints = constrain(len(prior), classes, female, rules)
    starts = draw(constraints, options.restarts or (32 if len(prior) <= 30 else 4), seed)
    if constraints.classes == 1:
        return starts[0]
    goals = _goals(prior, constraints)

    def run(restart: int) -> tuple[tuple[int, float], IntArray]:
        stream = derive_seed(seed, "balance", restart)
        return _search(
            constraints, starts[restart], goals, _BALANCE_SCHEDULE, options.effort, stream
        )

    return min(run_restarts(run, len(starts), options.threads), key=lambda result: result[0])[1]


def grant_wishes(constraints: Constraints, start: IntArray, effort: float, seed: int) -> IntArray:
    """Labels that keep the hard rules and give a wish to as many pupils as could be found."""
    no_goals = stack([], constraints.pupils, constraints.classes)
    return _search(constraints, start, no_goals, _WISH_SCHEDULE, effort, seed)[1]


def _search(
    constraints: Constraints,
    start: IntArray,
    goals: Bounds,
    schedule: FloatArray,
    effort: float,
    seed: int,
) -> tuple[tuple[int, float], IntArray]:
    state, best = new_state(start, constraints.classes, seed), start.copy()
    steps = max(1, round(effort * _STEPS_PER_PUPIL * len(start)))
    totals = np.zeros(goals.low.shape)
    movable = np.flatnonzero(constraints.blocks.pin < 0).astype(np.uint32)
    return search_balance(
        constraints.rule_counts(), state, movable, goals, totals, schedule, steps, best
    ), best


def _goals(prior: FloatArray, constraints: Constraints) -> Bounds:
    groups, columns = [np.isnan(prior)], []
    if constraints.female is not None:
        groups += [constraints.female == 1, constraints.female == 0]
    if len(np.unique(prior[~np.isnan(prior)])) > 1:
        groups += [prior_quarters(prior, by_quartiles=True) == quarter for quarter in range(4)]
        columns.append(prior)
    for quota in constraints.quotas:
        if isinstance(quota, Average):
            columns.append(quota.values)
        elif quota.rule == "balance":
            groups.append(quota.members)
    shares, zero = constraints.shares, np.zeros((constraints.classes, 1))
    parts = [headcount("balance", "", group, shares, 0.0).bounds() for group in groups]
    parts += [Bounds(np.nan_to_num(standardised(x))[:, None], zero, zero) for x in columns]
    return stack(parts, constraints.pupils, constraints.classes)
