"""The search for each soft aim in turn: `avoid`, wishes, and soft spreads and caps."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise, repeat

import numpy as np

from peersim.arrays import IntArray
from peersim.assign.balance.circles import with_more_circles
from peersim.assign.balance.runs import Run, with_whole_blocks
from peersim.assign.kernel.moving.rule_counts import BASE
from peersim.assign.options import SearchOptions
from peersim.assign.restarts import Progress, part
from peersim.assign.rules.checking import sharing, unevenness, without_wish
from peersim.assign.rules.constraints import Constraints, only, unit_of
from peersim.assign.rules.optimality.sharing import least_sharing
from peersim.assign.rules.optimality.wishes import least_without_wish, sharing_allowed
from peersim.assign.rules.terms import NeverAlone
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
# So do pupils who are never alone, since two of them must leave a class at once.
_PUPILS_IN_RUNS_WITH_COMPANY, _MOST_RUNS = 1_200, 8
# The exact repair is tried if at most so many more pupils might have a wish met.
_LAST_FEW = 3
_REPAIR_RUNS = 8
_MISSES: dict[str, Callable[[Constraints, IntArray], int]] = {
    "avoid": lambda constraints, labels: len(sharing(constraints, labels)[1]),
    "wishes": lambda constraints, labels: len(without_wish(constraints, labels)[1]),
    "balance": unevenness,
}


def meet_soft_rules(
    constraints: Constraints,
    labels: IntArray,
    options: SearchOptions,
    seed: int,
    progress: Progress,
) -> IntArray:
    """From labels that keep the hard rules, the best on the soft ones that can be found."""
    aims = [aim for aim in constraints.rules.priority if _MISSES[aim](constraints, labels)]
    for at, aim in enumerate(constraints.rules.priority):
        # An aim that is met needs no search, unless an earlier one has given it up.
        if not _MISSES[aim](constraints, labels):
            continue
        done = sum(other in aims for other in constraints.rules.priority[:at])
        span = part(progress, *(x / max(len(aims), 1) for x in (done, done + (aim in aims))))
        labels = _seek(aim, constraints, labels, options, seed, span)
    return labels


def missed_by(constraints: Constraints, labels: IntArray) -> int:
    """The soft rules missed, as the kernel counts them."""
    rules = constraints.rules
    return sum(unit_of(aim, rules) * _MISSES[aim](constraints, labels) for aim in rules.priority)


def _seek(
    aim: str,
    constraints: Constraints,
    labels: IntArray,
    options: SearchOptions,
    seed: int,
    progress: Progress,
) -> IntArray:
    """Lists that miss as little of one aim as can be found, and no more of those before it."""
    unit = unit_of(aim, constraints.rules)
    earlier = missed_by(constraints, labels) // (unit * BASE) * (unit * BASE)
    enough = earlier + unit * _least(aim, constraints, labels) + unit - 1
    run = Run(
        constraints=constraints,
        temperatures=TEMPERATURES,
        steps=options.effort,
        seeks=aim,
        enough=enough,
    )
    if aim == "avoid":
        many = max(_RUNS, _PUPILS_IN_RUNS // constraints.pupils)
        rounds = zip(_STEPS_FOR_PAIRS, (many, _RUNS), strict=True)
        run = replace(run, temperatures=_TEMPERATURES_FOR_PAIRS)
        return _in_rounds(run, rounds, labels, options, seed, progress)
    runs = _RUNS
    if only(NeverAlone, constraints.terms):
        runs = max(runs, min(_PUPILS_IN_RUNS_WITH_COMPANY // constraints.pupils, _MOST_RUNS))
    labels = _in_rounds(run, zip(_STEPS, repeat(runs)), labels, options, seed, progress)
    if aim == "wishes" and 0 < missed_by(constraints, labels) - enough <= _LAST_FEW * unit:
        return _repair(run, labels, options, seed, part(progress, 1, 1))
    return labels


def _repair(
    run: Run, labels: IntArray, options: SearchOptions, seed: int, progress: Progress
) -> IntArray:
    """Short runs around circles of friends that the solver has chosen."""
    for pinned in with_more_circles(run.constraints, labels):
        short = replace(run, constraints=pinned, steps=run.steps * _STEPS[0])
        start, stream = with_whole_blocks(pinned, labels), derive_seed(seed, "repair")
        (missed, _), found = short.best_of(_REPAIR_RUNS, start, stream, options.threads, progress)
        if missed < missed_by(run.constraints, labels):
            labels = found
    return labels


def _least(aim: str, constraints: Constraints, labels: IntArray) -> int:
    """A proved lower bound on the misses of an aim, in lists as good on those before it."""
    if aim == "avoid":
        return least_sharing(constraints).pairs
    if aim == "wishes":
        pairs = sharing_allowed(constraints, len(sharing(constraints, labels)[1]))
        return least_without_wish(constraints, pairs)
    values, _, high = constraints.soft_bounds
    return int((values.sum(axis=0) - high.sum(axis=0)).clip(min=0).sum())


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
