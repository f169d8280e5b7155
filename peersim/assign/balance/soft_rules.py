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

# The first and last annealing temperature, on a scale where a pupil with no wish met costs 1.
TEMPERATURES = (0.3, 0.1)
# The same for the search that parts `avoid` pairs, where a pair in one class costs 1.
_TEMPERATURES_FOR_PAIRS = (0.5, 0.18)
# The search for a soft aim has rounds of ever longer runs. These are each round's steps per pupil
# at each temperature. The rounds stop once the lists are provably the best possible.
_STEPS = (2, 10, 40)
_STEPS_FOR_PAIRS = (6, 40)
# Any round but the first is skipped if its steps per pupil times the number of pupils exceeds this,
# because rounds that long were not found to improve the lists.
_MAX_STEPS = 30_000
# This lower limit, times `effort`, applies if all runs of the previous round missed equally many
# soft rules.
_MAX_STEPS_AFTER_AGREEMENT = 15_000
_RUNS = 2
# `avoid` pairs give many local optima, so the first round of their search makes many runs: this
# number divided by the number of pupils, and at least _RUNS.
_PUPILS_IN_RUNS = 12_000
# `never_alone` rules also give many local optima, since a group's last two pupils in a class must
# leave it together. With such rules, each round for wishes or balance makes (the first number /
# pupils) runs, from _RUNS up to _MOST_RUNS.
_PUPILS_IN_RUNS_WITH_COMPANY, _MOST_RUNS = 1_200, 8
# `_repair` is tried if the pupils with no wish met exceed the proved minimum by at most this many.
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
        # An aim with no misses needs no search. This is checked anew, and not read from `aims`,
        # because the search for an aim of higher priority may have added misses.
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
    """Anneal in `rounds`, each given as (steps per pupil at each temperature, number of runs)."""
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
