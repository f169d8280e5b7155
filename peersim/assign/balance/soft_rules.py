"""The search for the fewest avoiding pairs in one class, and then for the most wishes met."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from peersim.arrays import IntArray
from peersim.assign.balance.runs import Run
from peersim.assign.kernel.rule_counts import SHARING
from peersim.assign.options import SearchOptions
from peersim.assign.restarts import Progress, part
from peersim.assign.rules.checking import sharing, without_wish
from peersim.assign.rules.constraints import Constraints
from peersim.assign.rules.optimality.sharing import least_sharing
from peersim.assign.rules.optimality.wishes import least_without_wish
from peersim.assign.rules.terms import Wish
from peersim.seeds import derive_seed

# In wishes.
TEMPERATURES = (0.3, 0.1)
# The steps of each round. A round is run only if those before it have not reached the bound.
_STEPS = (2, 10, 40)
# Longer rounds than this, in steps for all pupils, gained nothing in large schools.
_LONGEST = 30_000
# Avoiding pairs have many local optima, so they get more runs in a round, and hotter ones.
_RUNS, _RUNS_FOR_PAIRS, _FOR_PAIRS = 2, 6, (0.45, 0.15)


def meet_soft_rules(
    constraints: Constraints,
    labels: IntArray,
    options: SearchOptions,
    seed: int,
    progress: Progress,
) -> IntArray:
    """From labels that keep the hard rules, the best on the soft ones that can be found."""
    run = Run(constraints=constraints, temperatures=TEMPERATURES, steps=options.effort)
    if sharing(constraints, labels)[1]:
        least = SHARING * least_sharing(constraints).pairs
        pairs_alone = replace(run, temperatures=_FOR_PAIRS, without=(Wish,), enough=least)
        labels = _in_rounds(
            pairs_alone, _RUNS_FOR_PAIRS, labels, options, seed, part(progress, 0, 0.1)
        )
    if without_wish(constraints, labels)[1]:
        pairs = len(sharing(constraints, labels)[1])
        run = replace(run, enough=SHARING * pairs + least_without_wish(constraints, pairs))
        labels = _in_rounds(run, _RUNS, labels, options, seed, part(progress, 0.1, 1))
    return labels


def missed_by(constraints: Constraints, labels: IntArray) -> int:
    """The soft rules missed, as the kernel counts them."""
    pairs, pupils = sharing(constraints, labels)[1], without_wish(constraints, labels)[1]
    return SHARING * len(pairs) + len(pupils)


def _in_rounds(
    run: Run, runs: int, labels: IntArray, options: SearchOptions, seed: int, progress: Progress
) -> IntArray:
    rounds = [x for x in _STEPS if x * run.constraints.pupils <= _LONGEST] or [_STEPS[0]]
    ends = np.cumsum([0, *rounds]) / sum(rounds)
    for steps, span in zip(rounds, pairwise(ends), strict=True):
        longer, stream = replace(run, steps=run.steps * steps), derive_seed(seed, "soft", steps)
        share = part(progress, *span)
        (missed, _), labels = longer.best_of(runs, labels, stream, options.threads, share)
        if missed <= run.enough:
            break
    return labels
