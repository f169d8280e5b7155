"""The few swaps that would help given lists most."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.assign.gains.safeguards import Safeguards, set_limits
from peersim.assign.inputs import Classes, as_count, as_labels
from peersim.assign.kernel.fitness import Objective, new_scorer
from peersim.assign.kernel.moves import new_state
from peersim.assign.kernel.swapping import try_swaps
from peersim.assign.objective import to_objective
from peersim.assign.restarts import Progress
from peersim.assign.rules.checking import RuleReport, constrain_lists, report_on
from peersim.assign.rules.constraints import Constraints, only
from peersim.assign.rules.definition import Rules
from peersim.assign.rules.terms import Allowed
from peersim.assign.scoring import Goal, Spread, as_goal


@dataclass(frozen=True, kw_only=True)
class Swap:
    """Two pupils who would trade classes, and what that adds after the swaps before it.

    Attributes:
        first, second: Their positions.
        mean_gain: The change in the mean of β·exposure.
        wishes_gained: The change in the number of pupils with a wish met.
        mends: The broken rules that it mends, in words.
        pairs_parted: How many fewer pairs who avoid each other share a class.
    """

    first: int
    second: int
    fitness_gain: float
    mean_gain: float
    wishes_gained: int
    mends: tuple[str, ...]
    pairs_parted: int = 0


def helpful_swaps(
    utility: ArrayLike,
    prior: ArrayLike,
    labels: ArrayLike,
    *,
    female: ArrayLike | None = None,
    classes: Classes | None = None,
    equity: float = 0.0,
    beta: ArrayLike = 1.0,
    spread: Spread = "se",
    rules: Rules | None = None,
    safeguards: Safeguards | None = None,
    count: int = 5,
    seed: int = 0,
) -> tuple[Swap, ...]:
    """Up to `count` swaps to make in order, each the best of all that are left.

    Mending broken rules comes first, then safeguards, `avoid`, wishes and fitness, so an early
    swap may cost fitness. No swap breaks a rule that was kept, and no pupil moves twice.
    """
    goal, count = as_goal(utility, prior, equity, beta, spread), as_count("count", count, least=0)
    labels = as_labels(labels, len(goal.prior))
    constraints = constrain_lists(labels, classes, female, rules)
    objective = to_objective(
        goal, set_limits(safeguards, goal, constraints, as_count("seed", seed))
    )
    moved = np.zeros(len(labels), dtype=bool)
    swaps: list[Swap] = []
    while len(swaps) < count and (swap := _best_swap(goal, objective, constraints, labels, moved)):
        swaps.append(swap)
        labels = _swapped(labels, swap.first, swap.second)
        moved[[swap.first, swap.second]] = True
    return tuple(swaps)


def make_good_swaps(
    objective: Objective, constraints: Constraints, labels: IntArray, progress: Progress
) -> IntArray:
    """Swap in lists that keep the hard rules while that helps a safeguard, a soft rule or much.

    Much is more fitness than a random swap changes, on average and in either direction.
    """
    for done in range(constraints.pupils):
        if progress is not None:
            progress(done / (done + 10))
        costs = _swap_costs(objective, constraints, labels)
        typical = np.abs(costs[3]).sum() / max(np.count_nonzero(costs[3]), 1)
        costs[3] += typical
        busy: set[int] = set()
        for first, second in _in_order(costs, np.triu(labels[:, None] != labels)):
            # Swaps between other classes stay as good, unless a safeguard spans the school.
            if busy.isdisjoint(both := labels[[first, second]].tolist()):
                labels, busy = _swapped(labels, first, second), busy.union(both)
            if objective.guarded or len(busy) + 2 > constraints.classes:
                break
        if not busy:
            break
    return labels


def _best_swap(
    goal: Goal, objective: Objective, constraints: Constraints, labels: IntArray, moved: BoolArray
) -> Swap | None:
    before = report_on(labels, constraints, with_sizes=False)
    for first, second in _improving_pairs(objective, constraints, labels, moved):
        after = report_on(_swapped(labels, first, second), constraints, with_sizes=False)
        if all(new.kept >= old.kept for old, new in zip(before.checks, after.checks, strict=True)):
            return _describe(goal, labels, first, second, before, after)
    return None


def _improving_pairs(
    objective: Objective, constraints: Constraints, labels: IntArray, moved: BoolArray
) -> Iterator[tuple[int, int]]:
    """The swaps of pupils not yet moved that improve the lists, best first."""
    costs = _swap_costs(objective, constraints, labels)
    yield from _in_order(costs, ~moved & ~moved[:, None])


def _swap_costs(objective: Objective, constraints: Constraints, labels: IntArray) -> FloatArray:
    """What each swap adds to the faults, the shortfall, the soft rules missed and lost fitness."""
    pupils, classes = constraints.pupils, constraints.classes
    costs = np.zeros((4, pupils, pupils))
    scorer, state = new_scorer(objective, classes, pupils), new_state(labels, classes, 0)
    try_swaps(scorer, constraints.rule_counts(), state, costs)
    for pupil, allowed in only(Allowed, constraints.terms):
        barred = ~np.isin(labels, allowed) & (constraints.blocks.pin[pupil] >= 0)
        change = barred.astype(float) - barred[pupil]
        costs[0, pupil, pupil:] += change[pupil:]
        costs[0, :pupil, pupil] += change[:pupil]
    return np.round(costs, 10, out=costs)


def _in_order(costs: FloatArray, allowed: BoolArray) -> Iterator[tuple[int, int]]:
    improves = np.zeros(allowed.shape, dtype=bool)
    for cost in costs[::-1]:
        improves = (cost < 0) | ((cost == 0) & improves)
    firsts, seconds = np.nonzero(improves & allowed)
    for index in np.lexsort(costs[::-1, firsts, seconds]):
        yield int(firsts[index]), int(seconds[index])


def _describe(
    goal: Goal, labels: IntArray, first: int, second: int, before: RuleReport, after: RuleReport
) -> Swap:
    old, new = goal.score(labels), goal.score(_swapped(labels, first, second))
    checks = zip(before.checks, after.checks, strict=True)
    return Swap(
        first=first,
        second=second,
        fitness_gain=new.fitness - old.fitness,
        mean_gain=float(
            np.nanmean(goal.beta * new.exposure) - np.nanmean(goal.beta * old.exposure)
        ),
        wishes_gained=len(before.without_wish) - len(after.without_wish),
        pairs_parted=len(before.sharing) - len(after.sharing),
        mends=tuple(was.text for was, now in checks if now.kept and not was.kept),
    )


def _swapped(labels: IntArray, first: int, second: int) -> IntArray:
    result = labels.copy()
    result[[first, second]] = labels[[second, first]]
    return result
