"""One run of the annealing without a model."""

from dataclasses import dataclass

import numpy as np

from peersim.arrays import IntArray
from peersim.assign.kernel.moving.group_moves import new_lists
from peersim.assign.kernel.moving.rule_counts import Bounds, new_counts
from peersim.assign.kernel.searches.balance_search import (
    NONE_FOUND,
    Aims,
    Score,
    search_balance,
)
from peersim.assign.kernel.searches.penalties import MAX_WEIGHT, Penalties, new_penalties
from peersim.assign.kernel.signals import Signal
from peersim.assign.restarts import Progress, run_restarts
from peersim.assign.rules.constraints import Constraints, members
from peersim.assign.rules.feasibility.plain import refuse_plain_conflicts
from peersim.assign.rules.quotas import stack
from peersim.assign.rules.terms import Avoid, Wish, total
from peersim.assign.sampling import draw
from peersim.seeds import derive_seed

STAGES = 100
# The weight of an unmet wish when an `avoid` pair in one class weighs 1. It breaks ties between
# lists with equally many such pairs, and is too small for wishes to outweigh a pair.
_WISH_AMONG_PAIRS = 0.15
# The restarts stop once this many runs have reached the best score.
_AGREEING_RUNS = 16


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """How to anneal, and for what.

    Attributes:
        temperatures: The first and the last.
        steps: The steps for each pupil at each temperature.
        goals: What makes classes alike. Without them, temperatures are in wishes or pairs.
        home, move_cost: The cost of each pupil who is not in the class that `home` gives.
        without: The soft terms to ignore.
        enough: The soft rules missed with which the run may stop, if there is no other cost.
        for_pairs: Whether avoiding pairs are what is sought. Wishes then count for little.
    """

    constraints: Constraints
    temperatures: tuple[float, float]
    steps: float
    goals: Bounds | None = None
    home: IntArray | None = None
    move_cost: float = 0.0
    without: tuple[type, ...] = ()
    enough: int = 0
    for_pairs: bool = False

    def improve(
        self, labels: IntArray, seed: int, signal: Signal, start: IntArray | None = None
    ) -> tuple[Score, IntArray]:
        """Lists at least as good as `labels`, from a run that begins there or at `start`."""
        constraints, best = self.constraints, labels.copy()
        start = labels if start is None else start
        pupils, classes = constraints.pupils, constraints.classes
        sizes = total(np.ones(pupils), *constraints.size_limits)
        bounds = stack([constraints.bounds, sizes], pupils, classes)
        links = constraints.rule_counts(without=self.without).links
        largest = max(constraints.sizes.max(), np.bincount(start).max(), np.bincount(best).max())
        goals = stack([], pupils, classes) if self.goals is None else self.goals
        totals, home = np.zeros(goals.low.shape), labels[:0] if self.home is None else self.home
        score = search_balance(
            new_counts(constraints.blocks, bounds, links),
            new_lists(start, classes, largest, seed),
            Aims(goals, totals, home, self.move_cost, self.enough, self.for_pairs),
            self._penalties(),
            np.geomspace(*self.temperatures, STAGES),
            max(1, round(self.steps * max(pupils, 40))),
            STAGES if self.goals is None else 4,
            best,
            signal,
        )
        return score, best

    def repeat(
        self, runs: int, labels: IntArray, seed: int, threads: int | None, progress: Progress
    ) -> list[tuple[Score, IntArray]]:
        """The results of up to so many runs, the best first."""

        def one(restart: int, signal: Signal) -> tuple[Score, IntArray]:
            return self.improve(labels, derive_seed(seed, restart), signal)

        def settled(results: list[tuple[Score, IntArray]]) -> bool:
            scores = [score for score, _ in results]
            return min(scores) <= (self.enough, 0.0) or scores.count(min(scores)) >= _AGREEING_RUNS

        results = run_restarts(one, runs, threads, STAGES, progress, settled)
        return sorted(results, key=lambda result: result[0])

    def best_of(
        self, runs: int, labels: IntArray, seed: int, threads: int | None, progress: Progress
    ) -> tuple[Score, IntArray]:
        return self.repeat(runs, labels, seed, threads, progress)[0]

    def _penalties(self) -> Penalties:
        """The weights are for totals out of bounds, broken pairs, `avoid` pairs and wishes."""
        most = [MAX_WEIGHT] * 4
        if self.goals is not None:
            first, least = [3.0, 8.0, 8.0, 8.0], [0.05, 0.5, 0.5, 0.5]
        elif self.for_pairs:
            first, least = [0.5, 1.0, 1.0, _WISH_AMONG_PAIRS], [0.05, 0.5, 1.0, _WISH_AMONG_PAIRS]
            most[2:] = least[2:]
        else:
            first, least, most[3] = [0.5, 1.0, 2.0, 1.0], [0.05, 0.5, 1.0, 1.0], 1.0
        return new_penalties(
            weights=first,
            min_weights=least,
            max_weights=most,
            factor=1.15,
            target_share=(0.5, 0.3, 0.3, 0.3),
        )


def first_lists(constraints: Constraints, seed: int) -> IntArray:
    """Any labels that keep the hard rules. `draw` is the last resort: it takes long to compile."""
    refuse_plain_conflicts(constraints)
    seats = np.repeat(range(constraints.classes), constraints.sizes)
    stream = derive_seed(seed, "first")
    start = with_whole_blocks(constraints, np.random.default_rng(stream).permutation(seats))
    if constraints.classes > 1:
        run = Run(constraints=constraints, temperatures=(0.2, 0.1), steps=1, without=(Avoid, Wish))
        (missed, _), labels = run.improve(start, stream, np.zeros(2, dtype=np.int64))
        if missed < NONE_FOUND:
            return labels
    return draw(constraints, 1, seed)[0]


def with_whole_blocks(constraints: Constraints, labels: IntArray) -> IntArray:
    """The kernel moves blocks whole and pinned pupils never, so those rules are mended first."""
    blocks, start = constraints.blocks, labels.copy()
    for pupil in np.flatnonzero(blocks.size > 1).tolist():
        start[pupil] = np.bincount(labels[members(blocks, pupil)]).argmax()
    return np.where(blocks.pin >= 0, blocks.pin, start)
