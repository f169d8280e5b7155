"""Class lists without a friendship model."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from peersim.arrays import IntArray
from peersim.assign.balance.goals import even_goals
from peersim.assign.balance.runs import Run, first_lists
from peersim.assign.balance.soft_rules import meet_soft_rules
from peersim.assign.inputs import Classes, as_count, as_prior, check_kind
from peersim.assign.options import SearchOptions
from peersim.assign.restarts import Progress, part
from peersim.assign.rules.constraints import constrain
from peersim.assign.rules.definition import Rules
from peersim.seeds import derive_seed

# The first and last temperature of the annealing that makes classes alike. A cost of 1 is one pupil
# too many of a group in a class, or one standard deviation too much in a class's total of a numeric
# column such as the prior.
_TEMPERATURES = (1.5, 0.01)
# A school without soft rules is annealed colder: with no wishes or `avoid` pairs to hold pupils in
# place, moves are still accepted at far lower temperatures.
_TEMPERATURES_WITHOUT_SOFT_RULES = (0.3, 0.002)
# At each temperature a run takes _STEPS_PER_PUPIL steps for each pupil, but no more than _MAX_STEPS
# in all (and at least one for each pupil). `effort` multiplies the result.
_STEPS_PER_PUPIL = 20
_MAX_STEPS = 30_000
_RUNS = 2


def balanced_lists(
    prior: ArrayLike,
    *,
    classes: Classes,
    female: ArrayLike | None = None,
    rules: Rules | None = None,
    alike: Mapping[str, Any] | None = None,
    seed: int = 0,
    search: SearchOptions | None = None,
    progress: Progress = None,
) -> IntArray:
    """Labels that keep the hard rules, meet the soft ones, and then make the classes most alike.

    Alike means in girls and boys, in the mean of the prior and its levels or quarters, in capped
    groups, and in the columns of `rules.balance` and of `alike`, which are in the same form but
    no hard rules. First choices and mutual wishes count a little beside that. No peer effect is
    predicted. Any or all priors may be NaN.
    """
    check_kind("search", search, SearchOptions)
    prior, options, seed = as_prior(prior), search or SearchOptions(), as_count("seed", seed)
    constraints = constrain(len(prior), classes, female, rules)
    goals, labels = even_goals(prior, constraints, alike or {}), first_lists(constraints, seed)
    if constraints.classes == 1:
        return labels
    half = 0.5 * constraints.links.soft
    labels = meet_soft_rules(constraints, labels, options, seed, part(progress, 0, half))
    steps = min(_STEPS_PER_PUPIL, max(_MAX_STEPS / len(prior), 1)) * options.effort
    temperatures = _TEMPERATURES if constraints.links.soft else _TEMPERATURES_WITHOUT_SOFT_RULES
    run = Run(
        constraints=constraints, temperatures=temperatures, steps=steps, goals=goals, prefers=True
    )
    count, stream = options.restarts or _RUNS, derive_seed(seed, "balance")
    return run.best_of(count, labels, stream, options.threads, part(progress, half, 1))[1]
