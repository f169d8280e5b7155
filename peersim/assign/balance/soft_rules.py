"""The search for the fewest avoiding pairs in one class, and then for the most wishes met."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise, repeat

import numpy as np

from peersim.arrays import IntArray
from peersim.assign.balance.runs import Run
from peersim.assign.kernel.moving.rule_counts import SHARING
from peersim.assign.options import SearchOptions
from peersim.assign.restarts import Progress, part
from peersim.assign.rules.checking import sharing, without_wish
from peersim.assign.rules.constraints import Constraints
from peersim.assign.rules.optimality.sharing import least_sharing
from peersim.assign.rules.optimality.wishes import least_without_wish
from peersim.seeds import derive_seed

# The first and last temperature, where an unmet wish costs 1.
TEMPERATURES = (0.3, 0.1)
# The same for the search that parts `avoid` pairs, where a pair in one class costs 1.
_TEMPERATURES_FOR_PAIRS = (0.5, 0.18)
# The steps for each pupil at each temperature, in successive rounds. The rounds stop once the lists
# are provably the best possible.
_STEPS = (2, 10, 40)
_STEPS_FOR_PAIRS = (6, 40)
# A later round is skipped if steps times pupils exceeds this. Such rounds gained nothing.
_MAX_STEPS = 30_000
# The limit is lower if all runs of the round before ended equally well.
_MAX_STEPS_AFTER_AGREEMENT = 15_000
_RUNS = 2
# `avoid` pairs give many local optima, so their first round makes (this / pupils) runs.
_PUPILS_IN_RUNS = 12_000


def meet_soft_rules(
    constraints: Constraints,
    labels: IntArray,
    options: SearchOptions,
    seed: int,
    progress: Progress,
) -> IntArray:
    """From labels that keep the hard rules, the best on the soft ones that can be found."""
    run = Run(constraints=constraints, temperatures=TEMPERATURES, steps=options.effort)
    share = 0.0
    if sharing(constraints, labels)[1]:
        any_wishes = SHARING * least_sharing(constraints).pairs + constraints.pupils
        for_pairs = replace(
            run, temperatures=_TEMPERATURES_FOR_PAIRS, for_pairs=True, enough=any_wishes
        )
        many, share = max(_RUNS, _PUPILS_IN_RUNS // constraints.pupils), 0.5
        rounds = zip(_STEPS_FOR_PAIRS, (many, _RUNS), strict=True)
        labels = _in_rounds(for_pairs, rounds, labels, options, seed, part(progress, 0, share))
    if without_wish(constraints, labels)[1]:
        pairs = len(sharing(constraints, labels)[1])
        run = replace(run, enough=SHARING * pairs + least_without_wish(constraints, pairs))
        rounds = zip(_STEPS, repeat(_RUNS))
        labels = _in_rounds(run, rounds, labels, options, seed, part(progress, share, 1))
    return labels


def missed_by(constraints: Constraints, labels: IntArray) -> int:
    """The soft rules missed, as the kernel counts them."""
    pairs, pupils = sharing(constraints, labels)[1], without_wish(constraints, labels)[1]
    return SHARING * len(pairs) + len(pupils)


def _in_rounds(
    run: Run,
    rounds: Iterable[tuple[int, int]],
    labels: IntArray,
    options: SearchOptions,
    seed: int,
    progress: Progress,
) -> IntArray:
    """Each of the `rounds` is its steps and its runs."""
    pupils, (first, *others) = run.constraints.pupils, rounds
    kept = [first, *((steps, runs) for steps, runs in others if steps * pupils <= _MAX_STEPS)]
    work, agreed = np.cumsum([0, *(steps * runs for steps, runs in kept)]), False
    for (steps, runs), span in zip(kept, pairwise(work / work[-1]), strict=True):
        if agreed and steps * pupils > _MAX_STEPS_AFTER_AGREEMENT * options.effort:
            break
        longer, stream = replace(run, steps=run.steps * steps), derive_seed(seed, "soft", steps)
        results = longer.repeat(runs, labels, stream, options.threads, part(progress, *span))
        (missed, _), labels = results[0]
        if missed <= run.enough:
            break
        agreed = results[-1][0][0] == missed
    return labels
