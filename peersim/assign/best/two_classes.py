"""`best` on two classes: rounds of ascents and of short annealing runs from where they end."""

import math
from itertools import chain

import numpy as np

from peersim.arrays import BoolArray, IntArray
from peersim.assign.best.plan import plan_polishing
from peersim.assign.best.relaxation import Relaxation
from peersim.assign.best.runs import Result, anneal_each, best_first
from peersim.assign.best.starts import blurred, crossed_lists, random_shares
from peersim.assign.kernel.scoring.fitness import Objective
from peersim.assign.kernel.simd import WIDTH
from peersim.assign.options import SearchOptions
from peersim.assign.restarts import Progress, part
from peersim.assign.rules.conflicts import refuse_plain_conflicts
from peersim.assign.rules.constraints import Constraints
from peersim.seeds import derive_seed

FIRST_SHARE = 0.3
"""Of the work, in the ascents from random shares."""

# The ascents from random shares and those of each later round, and the lengths of their steps.
_RANDOM_ASCENTS, _RANDOM_STEPS = 384, np.geomspace(0.24, 0.16, 40)
_CROSSED_ASCENTS, _CROSSED_STEPS = 48, np.geomspace(0.12, 0.26, 26)
# The rounds in a row that may find nothing better, and the most in all.
_PATIENCE, _MOST_ROUNDS = 3, 12
# All ascents of a round are in memory at once.
_MOST_EFFORT = 50
# With fewer, a sliver of one friend passes for the whole friend, and plain annealing does better.
_FEWEST_FRIENDS = 5
# It also does if the rules are so tight that less than this share of ascents keep them in the end.
_LEAST_VALID = 0.25


def can_relax(objective: Objective, constraints: Constraints) -> bool:
    """An ascent knows of no safeguard, and of no rule that names pupils."""
    named = len(constraints.links.other) > 0 or (constraints.blocks.pin >= 0).any()
    return constraints.classes == 2 and constraints.pupils > 30 and not (named or objective.guarded)


def search_two_classes(
    objective: Objective,
    constraints: Constraints,
    options: SearchOptions,
    seed: int,
    progress: Progress,
) -> IntArray | None:
    """The best lists found, or None if ascents turn out not to suit the school."""
    refuse_plain_conflicts(constraints)
    relaxation = Relaxation(objective, constraints, options.threads)
    if (friends := relaxation.likely_friends()) < _FEWEST_FRIENDS:
        return None
    rng = np.random.default_rng(derive_seed(seed, "shares"))
    shares = random_shares(relaxation, _ascents(_RANDOM_ASCENTS, options), rng)
    found = relaxation.climb(shares, _RANDOM_STEPS, part(progress, 0, FIRST_SHARE), extremes=True)
    if len(found.labels) < _LEAST_VALID * len(shares):
        return None
    plan = plan_polishing(constraints, options, objective.penalty.overall, friends)
    crossed, polished, rounds = set[bytes](), set[bytes](), list[list[Result]]()
    for at in range(_MOST_ROUNDS):
        # How many rounds are left is not known, so each counts for half of the rest.
        span = part(part(progress, FIRST_SHARE, 1), 1 - 0.5**at, 1 - 0.5 ** (at + 1))
        if at > 0:
            count = _ascents(_CROSSED_ASCENTS, options)
            lists = crossed_lists(relaxation, found, 2 * (len(crossed) + count), rng)
            shares = blurred(_untried(lists, crossed, count), rng)
            found = found.joined(relaxation.climb(shares, _CROSSED_STEPS, part(span, 0, 0.5)))
        fittest = found.labels[np.argsort(-found.fitness, kind="stable")]
        starts = _untried(fittest, polished, plan.restarts).astype(np.int64)
        if not len(starts):
            break
        own_seed, span = derive_seed(seed, "round", at), part(span, 0.5, 1)
        rounds.append(anneal_each(objective, constraints, options, plan, starts, own_seed, span))
        if at > 0 and _is_settled(rounds):
            break
        ends = np.array([labels for _, labels in rounds[-1]], dtype=bool)
        found = found.joined(relaxation.score(_untried(ends, polished, len(ends))))
    if progress is not None:
        progress(1.0)
    return min(chain(*rounds), key=best_first)[1]


def _is_settled(rounds: list[list[Result]]) -> bool:
    """Whether a round's worth of runs reached the best lists, or patience has run out."""
    best = min(map(best_first, chain(*rounds)))
    reached = [at for at, runs in enumerate(rounds) for run in runs if best_first(run) == best]
    return len(reached) >= len(rounds[0]) or len(rounds) - reached[0] > _PATIENCE


def _ascents(count: int, options: SearchOptions) -> int:
    return WIDTH * math.ceil(min(options.effort, _MOST_EFFORT) * count / WIDTH)


def _untried(lists: BoolArray, tried: set[bytes], count: int) -> BoolArray:
    """The first `count` of `lists` that are not among `tried`, to which they are added."""
    new: list[int] = []
    # Lists that differ only in which class is called the first are the same.
    for at, split in enumerate(map(bytes, np.packbits(lists != lists[:, :1], axis=1))):
        if len(new) == count:
            break
        if split not in tried:
            tried.add(split)
            new.append(at)
    return lists[new]
