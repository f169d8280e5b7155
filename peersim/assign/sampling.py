"""Random assignments under the rules: where searches start, and what gains are measured against."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from peersim.arrays import FloatArray, IntArray
from peersim.assign.inputs import Classes, as_count, as_labels, as_school
from peersim.assign.kernel.moving.moves import Blocks, State, new_state
from peersim.assign.kernel.moving.rule_counts import RuleCounts
from peersim.assign.kernel.scoring.exposures import fill_exposures
from peersim.assign.kernel.searches.drawing import draw_splits, repair_and_mix
from peersim.assign.rules.conflicts import RuleConflict
from peersim.assign.rules.constraints import Constraints, constrain, members
from peersim.assign.rules.definition import Rules
from peersim.assign.rules.feasibility.exact import (
    solve_if_small,
    solve_or_refuse,
    solve_unexplained,
)
from peersim.assign.rules.feasibility.fewest import waive_fewest
from peersim.assign.rules.feasibility.plain import refuse_plain_conflicts
from peersim.assign.rules.feasibility.watching import awaited, report
from peersim.assign.rules.terms import Avoid, Even, Wish
from peersim.seeds import derive_seed

# After _REPAIRS failures in a row to draw or repair a random split that keeps the hard rules, each
# of the next _MIXES assignments is made by random swaps from the one before.
_REPAIRS, _MIXES = 4, 8
# If the number of pupils times the size of the largest `together` block exceeds this, a repair can
# be slow. It then runs on another thread, so that the caller can cancel without waiting for it.
_QUICK_REPAIR = 2000


def random_labels(
    n: int,
    *,
    classes: Classes,
    female: ArrayLike | None = None,
    rules: Rules | None = None,
    count: int = 1,
    seed: int = 0,
) -> IntArray:
    """`count` random assignments of `n` pupils that keep every hard rule, as (count, n).

    Soft rules play no part. With every prior known, the GA starts from the first.
    """
    constraints = constrain(as_count("n", n, least=1), classes, female, rules)
    return draw(constraints, as_count("count", count, least=1), as_count("seed", seed))


def random_exposure(utility: ArrayLike, prior: ArrayLike, labels: ArrayLike) -> FloatArray:
    """Each pupil's exposure under each row of `labels`, as (count, n)."""
    utility, prior = as_school(utility, prior)
    rows = np.atleast_2d(as_labels(labels, len(prior), many=True))
    weight = np.where(np.isnan(prior), -np.inf, utility)
    np.fill_diagonal(weight, -np.inf)
    weight -= np.nan_to_num(weight.max(axis=1, keepdims=True), neginf=0.0)
    np.exp(weight, out=weight)
    exposure, order = np.empty(rows.shape), np.argsort(rows, axis=1, kind="stable")
    fill_exposures(utility, prior, weight, np.nan_to_num(prior), rows, order, exposure)
    return exposure


def can_hold(constraints: Constraints, seed: int) -> bool:
    """Whether lists are soon found, for rules that can be done without. No clock decides it."""
    try:
        draw(constraints, 1, seed, solve_if_small)
    except RuleConflict:
        report()
        return False
    return True


def fewest_waived(constraints: Constraints, seed: int) -> Rules:
    """The rules as they are if lists are found that keep them; if not, without as few as can be."""
    try:
        draw(constraints, 1, seed, solve_unexplained)
    except RuleConflict:
        return waive_fewest(constraints, seed)
    return constraints.rules


def draw(
    constraints: Constraints,
    count: int,
    seed: int,
    solve: Callable[[Constraints], IntArray] = solve_or_refuse,
) -> IntArray:
    """Take random splits that keep the rules, or else repair one, or else ask the solver."""
    refuse_plain_conflicts(constraints)
    drawn = np.zeros((count, constraints.pupils), dtype=np.int64)
    counts = constraints.rule_counts(without=(Avoid, Wish, Even))
    state = new_state(drawn[0], constraints.classes, derive_seed(seed, "start"))
    sizes, order = constraints.sizes.copy(), _placing_order(constraints.blocks)
    layout = (sizes, constraints.any_order, order, np.zeros(constraints.classes))
    row, failures = 0, 0 if constraints.witness is None else _REPAIRS
    while row < count:
        report()
        if failures < _REPAIRS:
            filled, complete = draw_splits(counts, state, *layout, drawn[row:])
            row += filled
            repaired = complete and _repair(counts, state, drawn[row])
            row += repaired
            failures = 0 if filled or repaired else failures + 1
        else:
            drawn[row] = drawn[row - 1] if row else solve(constraints)
            _repair(counts, state, drawn[row])
            row += 1
            # After _MIXES assignments the count wraps to 0 and fresh random splits are tried again,
            # because swaps from one assignment may not reach all that keep the rules.
            failures = (failures + 1) % (_REPAIRS + _MIXES)
    return drawn


def _repair(counts: RuleCounts, state: State, labels: IntArray) -> bool:
    repair = partial(repair_and_mix, counts, state, labels)
    return awaited(repair) if len(labels) * counts.blocks.largest > _QUICK_REPAIR else repair()


def _placing_order(blocks: Blocks) -> IntArray:
    order = np.lexsort((-blocks.size, blocks.pin < 0))
    if blocks.largest == 1:
        return order
    return order[[pupil == min(members(blocks, pupil)) for pupil in order]]
