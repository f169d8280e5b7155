"""Better lists from given ones, with few moves."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from peersim.arrays import IntArray
from peersim.assign.balance.goals import even_goals
from peersim.assign.balance.runs import STAGES, Run, first_lists, with_whole_blocks
from peersim.assign.gains.safeguards import Safeguards, set_limits
from peersim.assign.gains.unknown_priors import constrain_evenly
from peersim.assign.inputs import Classes, as_count, as_labels, as_prior, check_kind, per_pupil
from peersim.assign.kernel.moving.rule_counts import Bounds
from peersim.assign.kernel.searches.balance_search import Score
from peersim.assign.kernel.signals import Signal
from peersim.assign.mix.chance import ChanceMix
from peersim.assign.mix.nearest import nearest_to_chance
from peersim.assign.objective import to_objective
from peersim.assign.options import SearchOptions
from peersim.assign.restarts import Progress, part, run_restarts
from peersim.assign.rules.checking import constrain_lists
from peersim.assign.rules.constraints import Constraints
from peersim.assign.rules.definition import Rules
from peersim.assign.rules.quotas import stack
from peersim.assign.scoring import Spread, as_goal
from peersim.assign.swaps import make_good_swaps
from peersim.seeds import derive_seed

# `_mend` makes one annealing run for each of these values, and keeps the best result. The value is
# the cost of each pupil moved from their given class, where a pupil with no wish met costs 1. With
# a lower cost, a run also meets wishes that need several pupils to move.
_MOVE_COSTS = (0.4, 0.2, 0.1, 0.05)
# The annealing steps per pupil at each temperature, before `effort` multiplies them.
_STEPS = 8
# A cost per moved pupil that is above what one move could gain in making classes alike. A run with
# it can change which pupils move, but gains nothing by moving more of them.
_NO_MORE_MOVES = 5.0


def improve_lists(
    labels: ArrayLike,
    prior: ArrayLike,
    *,
    classes: Classes,
    locked: ArrayLike | None = None,
    female: ArrayLike | None = None,
    rules: Rules | None = None,
    alike: Mapping[str, Any] | None = None,
    utility: ArrayLike | None = None,
    equity: float = 0.0,
    beta: ArrayLike = 1.0,
    spread: Spread = "se",
    safeguards: Safeguards | None = None,
    mix: ChanceMix | None = None,
    seed: int = 0,
    search: SearchOptions | None = None,
    progress: Progress = None,
) -> IntArray:
    """Labels near the given ones, which may break rules, in which no `locked` pupil has moved.

    Every hard rule is mended and the soft rules are met, with as few moves as can be found.
    Beyond that a pupil moves only for a clear gain: in fitness if there is a `utility`, and
    otherwise in how alike the classes are. With a `utility` and a `mix`, classes are also brought
    within that as far as the rules allow. The other arguments are those of `optimize` and
    `balanced_lists`.

    Raises:
        RuleConflict: If no lists keep the hard rules. A lock is named in it as a `pin`.
    """
    check_kind("search", search, SearchOptions)
    check_kind("rules", rules, Rules)
    prior, options, seed = as_prior(prior), search or SearchOptions(), as_count("seed", seed)
    home, rules = as_labels(labels, len(prior)), rules or Rules()
    stays = np.flatnonzero(per_pupil("locked", locked, len(home))) if locked is not None else ()
    pinned = replace(rules, pin=[*rules.pin, *((pupil, home[pupil]) for pupil in stays)])
    constraints = constrain_lists(home, classes, female, pinned)
    if utility is None:
        goals = even_goals(prior, constraints, alike or {})
        return _mend(constraints, home, goals, options, seed, progress)
    goal = as_goal(utility, prior, equity, beta, spread)
    constraints = constrain_evenly(prior, classes, female, pinned, seed)[0]
    no_goals = stack([], constraints.pupils, constraints.classes)
    mended = _mend(constraints, home, no_goals, options, seed, part(progress, 0, 0.4))
    if mix and mix.outside(mended).any():
        span = part(progress, 0.4, 0.5)
        mended = nearest_to_chance(mix, constraints, mended, options, seed, span, few_moves=True)
    # Safeguards compare with random class lists drawn under `rules`, not `pinned`, so that locking
    # a pupil does not change the baseline.
    limits = set_limits(
        safeguards, goal, constrain_evenly(prior, classes, female, rules, seed)[0], seed
    )
    objective, unwanted = to_objective(goal, limits), mix.leads_outside if mix else None
    best = make_good_swaps(objective, constraints, mended, part(progress, 0.5, 1), unwanted)
    if progress is not None:
        progress(1.0)
    return best


def _mend(
    constraints: Constraints,
    home: IntArray,
    goals: Bounds,
    options: SearchOptions,
    seed: int,
    progress: Progress,
) -> IntArray:
    """First the rules at several costs of a move; then, from the best, fewer moves and `goals`."""
    valid, start = first_lists(constraints, seed), with_whole_blocks(constraints, home)
    if constraints.classes == 1:
        return valid
    steps, threads = _STEPS * options.effort, options.threads
    run = Run(constraints=constraints, temperatures=(0.2, 0.03), steps=steps, home=home)

    def for_rules(at: int, signal: Signal) -> tuple[Score, IntArray]:
        with_cost = replace(run, move_cost=_MOVE_COSTS[at])
        (missed, _), found = with_cost.improve(valid, derive_seed(seed, "mend", at), signal, start)
        return (missed, float(np.count_nonzero(found != home))), found

    results = run_restarts(for_rules, len(_MOVE_COSTS), threads, STAGES, part(progress, 0, 0.6))
    best = min(results, key=lambda result: result[0])[1]
    # Each moved pupil costs as much as one pupil too many of a group in a class. So a swap, which
    # moves two, pays only if it lowers the classes' distance from `goals` by more than 2.
    tidy = replace(run, temperatures=(0.6, 0.05), goals=goals, move_cost=1.0)
    if goals.values.size and (best != home).any():
        # The rules can often be mended by moving any of several pupils. First choose those whose
        # moves best serve `goals`; only the last run may move further pupils for their sake.
        choice = replace(tidy, move_cost=_NO_MORE_MOVES)
        best = choice.best_of(2, best, derive_seed(seed, "who"), threads, None)[1]
    return tidy.best_of(2, best, derive_seed(seed, "tidy"), threads, part(progress, 0.6, 1))[1]
