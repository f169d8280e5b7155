"""The few swaps that would help given lists most."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby, islice

import numpy as np
from numpy.typing import ArrayLike

from peersim.arrays import FloatArray, IntArray
from peersim.assign.gains.safeguards import Limits, Safeguards, set_limits
from peersim.assign.inputs import Classes, as_count, as_labels
from peersim.assign.kernel.moving.moves import new_state
from peersim.assign.kernel.scoring.fitness import Objective, new_scorer
from peersim.assign.kernel.searches.swapping import SwapTable, try_swaps
from peersim.assign.objective import to_objective
from peersim.assign.restarts import Progress
from peersim.assign.rules.checking import RuleReport, constrain_lists, report_on
from peersim.assign.rules.constraints import Constraints, only
from peersim.assign.rules.definition import Rules
from peersim.assign.rules.terms import Allowed
from peersim.assign.scoring import Goal, Spread, as_goal

_AIMS = ("rule", "safeguard", "soft rule", "fitness")
# The search for a swap gives up after this many have failed `gains_enough`. They are tried best
# first, so a later one is unlikely to pass.
_MOST_REFUSALS = 40
_SAMPLE, _REMEMBERED = 50, 20_000
_SMALL = 400
"""Up to this many pupils, every pair is tried anew for each swap."""

Change = Callable[[IntArray, IntArray], bool]
"""A question about the labels before and after a swap."""


@dataclass(frozen=True, kw_only=True)
class Swap:
    """Two pupils who would trade classes, and what that adds after the swaps before it.

    Attributes:
        first, second: Their positions.
        wishes_gained: The change in the number of pupils with a wish met.
        mends: The broken rules that it mends, in words.
        pairs_parted: How many fewer pairs who avoid each other share a class.
        serves: The first aim that it furthers: "rule", "safeguard", "soft rule" (`avoid` or a
            wish), "balance" (a soft spread or cap) or "fitness".
    """

    first: int
    second: int
    wishes_gained: int
    mends: tuple[str, ...]
    pairs_parted: int = 0
    serves: str = "fitness"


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

    Mending broken rules comes first, then safeguards, soft rules and fitness, so an early
    swap may cost fitness. No swap breaks a rule that was kept, and no pupil moves twice. In a
    large school, a later swap is sought among the next best and in the classes just changed.
    """
    goal, count = as_goal(utility, prior, equity, beta, spread), as_count("count", count, least=0)
    labels = as_labels(labels, len(goal.prior))
    constraints = constrain_lists(labels, classes, female, rules)
    limits = set_limits(safeguards, goal, constraints, as_count("seed", seed))
    return tuple(islice(swaps_in_order(goal, limits, constraints, labels), count))


def swaps_in_order(
    goal: Goal,
    limits: Limits,
    constraints: Constraints,
    labels: IntArray,
    gains_enough: Change = lambda before, after: True,
    unwanted: Change | None = None,
) -> Iterator[Swap]:
    """As `helpful_swaps`. A swap that serves fitness alone must also pass `gains_enough`.

    An `unwanted` swap is made only for a rule or a safeguard that no other serves as well.
    """
    objective, unmoved = to_objective(goal, limits), np.arange(len(labels))
    likely, served = unmoved, ""
    known = SwapTable(np.empty((0, 2), dtype=np.int64), np.empty((0, 4)))
    while True:
        for firsts in [likely] if len(likely) == len(unmoved) else [likely, unmoved]:
            seconds = np.concatenate([firsts, np.setdiff1d(unmoved, firsts)])
            table = _best_first(swap_table(objective, constraints, labels, firsts, seconds, 0.0))
            ranked = _wanted_first(table, labels, unwanted)
            swap = _first_to_pass(constraints, labels, ranked, gains_enough)
            # If the last swap served a safeguard and this one does not, try all unmoved pupils.
            # `likely` was ranked by safeguards first, and may lack the best swaps for other aims.
            if served != "safeguard" or (swap and swap.serves == served):
                break
        if swap is None:
            return
        yield swap
        labels, served = swapped(labels, swap.first, swap.second), swap.serves
        likely = unmoved = np.setdiff1d(unmoved, [swap.first, swap.second])
        if len(labels) > _SMALL:
            # In a large school, the next swap is sought only for pupils in the two classes that
            # changed or in the best swaps found so far. Other swaps are worth nearly what they
            # were.
            changed = np.isin(labels, labels[[swap.first, swap.second]])
            old = _without(known, firsts)
            known = SwapTable(
                np.concatenate([old.pairs, table.pairs[:_REMEMBERED]]),
                np.concatenate([old.costs, table.costs[:_REMEMBERED]]),
            )
            known = _best_first(_without(known, np.flatnonzero(changed)))
            changed[known.pairs[: 2 * _MOST_REFUSALS, 0]] = True
            likely = unmoved[changed[unmoved]]


def best_partners(
    goal: Goal,
    limits: Limits,
    constraints: Constraints,
    labels: IntArray,
    pupil: int,
    count: int,
    unwanted: Change | None = None,
) -> list[int]:
    """Those with whom a pupil could best trade classes, even if no such swap helps."""
    everyone = np.arange(len(labels))
    table = swap_table(to_objective(goal, limits), constraints, labels, everyone[[pupil]], everyone)
    ranked = _wanted_first(_best_first(table), labels, unwanted)
    return [int(pair[1]) for pair, _ in islice(ranked, count)]


def make_good_swaps(
    objective: Objective,
    constraints: Constraints,
    labels: IntArray,
    progress: Progress,
    unwanted: Change | None = None,
) -> IntArray:
    """From lists that keep the hard rules, make swaps for as long as one clearly helps.

    A swap must help a safeguard or a soft rule, or raise the fitness by more than the mean
    absolute change that a random swap makes.
    `unwanted` is as in `swaps_in_order`.
    """
    everyone = np.arange(constraints.pupils)
    sample = everyone[:: max(constraints.pupils // _SAMPLE, 1)].copy()
    for done in range(constraints.pupils):
        if progress is not None:
            progress(done / (done + 10))
        changes = swap_table(objective, constraints, labels, sample, everyone).costs[:, 3]
        typical = float(np.abs(changes).sum() / max(np.count_nonzero(changes), 1))
        table, busy = (
            swap_table(objective, constraints, labels, everyone, everyone, typical),
            set[int](),
        )
        for (first, second), _ in _wanted_first(_best_first(table), labels, unwanted):
            # One pass makes several swaps if no two involve the same class, since their scores then
            # hardly affect each other. Safeguards span the school, so with any it makes only one.
            if busy.isdisjoint(both := labels[[first, second]].tolist()):
                labels, busy = swapped(labels, first, second), busy.union(both)
            if objective.guarded or len(busy) + 2 > constraints.classes:
                break
        if not busy:
            break
    return labels


def swapped(labels: IntArray, first: int, second: int) -> IntArray:
    result = labels.copy()
    result[[first, second]] = labels[[second, first]]
    return result


def swap_table(
    objective: Objective,
    constraints: Constraints,
    labels: IntArray,
    firsts: IntArray,
    seconds: IntArray,
    least: float = math.nan,
) -> SwapTable:
    """Every swap of one of `firsts` with one of `seconds`; with `least`, those that improve."""
    pupils, classes = constraints.pupils, constraints.classes
    pins = np.zeros((pupils, classes))
    for pupil, allowed in only(Allowed, constraints.terms):
        # Only pupils pinned to one class need `pins`. For those with several allowed classes,
        # `rule_counts` already counts a wrong class as a broken rule.
        if constraints.blocks.pin[pupil] >= 0:
            pins[pupil] += [label not in allowed for label in range(classes)]
    # The table has room for every swap that could be listed. That is cheap, because the rows of
    # `np.empty` take no physical memory until they are written.
    room = len(firsts) * len(seconds) + 1 - (0 if math.isnan(least) else len(firsts) ** 2 // 2)
    table = SwapTable(np.empty((room, 2), dtype=np.int64), np.empty((room, 4)))
    scorer, state = new_scorer(objective, classes, pupils), new_state(labels, classes, 0)
    found = try_swaps(scorer, constraints.rule_counts(), state, pins, firsts, seconds, least, table)
    return SwapTable(table.pairs[:found], np.round(table.costs[:found], 10))


def _best_first(table: SwapTable) -> SwapTable:
    order = np.lexsort(table.costs.T[::-1])
    return SwapTable(table.pairs[order], table.costs[order])


def _wanted_first(
    table: SwapTable, labels: IntArray, unwanted: Change | None
) -> Iterator[tuple[IntArray, FloatArray]]:
    """Each swap with its costs. Of those that do as much for the rules, the unwanted come last."""
    for for_rules, swaps in groupby(zip(*table, strict=True), lambda swap: tuple(swap[1][:3])):
        last = []
        for pair, costs in swaps:
            if unwanted and unwanted(labels, swapped(labels, *pair)):
                last.append((pair, costs))
            else:
                yield pair, costs
        if any(for_rules):
            yield from last


def _without(table: SwapTable, pupils: IntArray) -> SwapTable:
    kept = ~np.isin(table.pairs, pupils).any(axis=1)
    return SwapTable(table.pairs[kept], table.costs[kept])


def _first_to_pass(
    constraints: Constraints,
    labels: IntArray,
    ranked: Iterator[tuple[IntArray, FloatArray]],
    gains_enough: Change,
) -> Swap | None:
    before, refusals = report_on(labels, constraints, with_sizes=False), 0
    for pair, costs in ranked:
        first, second = sorted(pair.tolist())
        serves, new = _AIMS[np.argmax(costs < 0)], swapped(labels, first, second)
        if serves == "fitness" and not gains_enough(labels, new):
            if (refusals := refusals + 1) == _MOST_REFUSALS:
                break
            continue
        after = report_on(new, constraints, with_sizes=False)
        checks = list(zip(before.checks, after.checks, strict=True))
        if all(now.kept >= was.kept for was, now in checks):
            if serves == "soft rule" and _is_for_balance(constraints, before, after):
                serves = "balance"
            return Swap(
                first=first,
                second=second,
                wishes_gained=len(before.without_wish) - len(after.without_wish),
                pairs_parted=len(before.sharing) - len(after.sharing),
                mends=tuple(was.text for was, now in checks if now.kept and not was.kept),
                serves=serves,
            )
    return None


def _is_for_balance(constraints: Constraints, before: RuleReport, after: RuleReport) -> bool:
    gains = {
        "avoid": len(before.sharing) - len(after.sharing),
        "wishes": len(before.without_wish) - len(after.without_wish),
        "balance": before.unevenness - after.unevenness,
    }
    return next((aim for aim in constraints.rules.priority if gains[aim]), None) == "balance"
