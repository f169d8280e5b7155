"""The search for class lists."""

from dataclasses import replace
from typing import Literal

from numpy.typing import ArrayLike

from peersim.arrays import IntArray
from peersim.assign.best.search import search_best
from peersim.assign.gains.safeguards import Limits, Safeguards, set_limits
from peersim.assign.gains.unknown_priors import constrain_evenly
from peersim.assign.inputs import Classes, as_count, check_choice, check_kind
from peersim.assign.kernel.moving.moves import new_state
from peersim.assign.kernel.scoring.fitness import Objective, new_scorer
from peersim.assign.kernel.searches.genetic import evolve, new_history
from peersim.assign.objective import to_objective
from peersim.assign.options import SearchOptions
from peersim.assign.restarts import Progress
from peersim.assign.rules.checking import sharing, without_wish
from peersim.assign.rules.constraints import Constraints
from peersim.assign.rules.definition import Rules
from peersim.assign.sampling import draw
from peersim.assign.scoring import Assignment, Goal, Spread, as_goal
from peersim.seeds import derive_seed

Method = Literal["random", "ga", "best"]
_DEFAULT_SEARCH = SearchOptions()


def optimize(
    utility: ArrayLike,
    prior: ArrayLike,
    *,
    classes: Classes,
    female: ArrayLike | None = None,
    equity: float = 0.0,
    beta: ArrayLike = 1.0,
    method: Method = "best",
    seed: int = 0,
    rules: Rules | None = None,
    safeguards: Safeguards | None = None,
    spread: Spread = "se",
    search: SearchOptions | None = None,
    progress: Progress = None,
) -> Assignment:
    """Split one school's pupils into classes so as to raise the predicted peer effect.

    Hard rules are never broken. Safeguards come next, then `avoid`, wishes and the fitness:
    mean(β·exposure) - equity · (its spread in each class, summed, + its spread overall).

    Args:
        utility: (n, n) what pupil i gains from befriending j (the paper's Υ). Probabilities (Ω)
            get a warning and a note: pass their logarithms.
        prior: (n,) prior achievement; NaN where it is unknown. Such pupils are spread evenly, to
            the rules' `balance_tolerance`, unless the other rules forbid it.
        classes: The number of classes, whose sizes then differ by one at most, or their sizes.
        female: (n,) 1, 0, or NaN for a pupil whom the sex rule does not count. Without it there
            is no sex rule.
        equity: The weight of the spread (the paper's φ = ρ).
        beta: The peer effect: one number of either sign, or one for each pupil. The search
            raises β·exposure, so for a `PeerEffect` pass `effect.direction * effect.beta`.
        method: "best" anneals. "ga" is the paper's algorithm, and its AFGA when `equity` is above
            zero. "random" returns the assignment from which the GA starts with this seed.
        spread: "se" is the paper's standard error and "sd" the standard deviation. "school" is the
            overall standard deviation alone. Prefer it beyond two classes, where the search would
            otherwise narrow the spread in each class by streaming the pupils.
        progress: Is called with the share of "best" that is done, about ten times a second. An
            exception that it raises stops the search, and is passed on.

    Raises:
        InputError: If an argument is unusable, or the hard rules contradict each other. A
            safeguard that is out of reach raises nothing: see `Assignment.unmet_safeguards`.
    """
    check_choice("method", method, ("random", "ga", "best"))
    check_kind("search", search, SearchOptions)
    goal, seed = as_goal(utility, prior, equity, beta, spread), as_count("seed", seed)
    constraints, pooled = constrain_evenly(goal.prior, classes, female, rules, seed)
    limits = set_limits(safeguards, goal, constraints, seed)
    options = search or _DEFAULT_SEARCH
    idle = None if method == "random" else _why_idle(goal, constraints)
    other_aims = constraints.classes > 1 and (constraints.links.soft or limits.floor is not None)
    if method == "random" or (idle and not other_aims):
        labels = draw(constraints, 1, seed)[0]
    elif method == "ga":
        labels = search_ga(to_objective(goal, limits), constraints, options, seed)
    else:
        labels = search_best(to_objective(goal, limits), constraints, options, seed, progress)
    result = _annotate(goal.score(labels), goal, constraints, limits, idle)
    return replace(result, notes=(*result.notes, *pooled))


def search_ga(
    objective: Objective, constraints: Constraints, options: SearchOptions, seed: int
) -> IntArray:
    """The best lists that the paper's algorithm sees, from a random start."""
    labels = draw(constraints, 1, seed)[0]
    state = new_state(labels, constraints.classes, derive_seed(seed, "ga"))
    scorer = new_scorer(objective, constraints.classes, constraints.pupils)
    settings = int(options.rounds), int(options.candidates), float(options.mutation)
    evolve(scorer, constraints.rule_counts(), state, *settings, new_history(state), labels)
    return labels


def _why_idle(goal: Goal, constraints: Constraints) -> str | None:
    if constraints.classes == 1:
        return "With one class there is nothing to optimise."
    if not goal.beta.any():
        return "With β = 0 there is nothing to optimise: all lists have the same predicted effect."
    return None


def _annotate(
    result: Assignment, goal: Goal, constraints: Constraints, limits: Limits, idle: str | None
) -> Assignment:
    missed = limits.missed(result.exposure, goal.beta)
    notes = [*missed, *([idle] if idle else []), *result.notes]
    avoided, shared = sharing(constraints, result.labels)
    if shared:
        notes.append(f"A class is shared by {len(shared)} of the {len(avoided)} avoiding pairs.")
    wishers, unlucky = without_wish(constraints, result.labels)
    if unlucky:
        notes.append(f"No wish is met for {len(unlucky)} of the {len(wishers)} who made one.")
    return replace(result, notes=tuple(notes), unmet_safeguards=missed) if notes else result
