"""One run of the annealing without a model."""

from dataclasses import dataclass

import numpy as np

from peersim.arrays import IntArray
from peersim.assign.kernel.moving.group_moves import new_lists
from peersim.assign.kernel.moving.rule_counts import Bounds, new_counts
from peersim.assign.kernel.searches.balance_search import (
    NONE_FOUND,
    Aims,
    Prices,
    Record,
    search_balance,
)
from peersim.assign.kernel.signals import Signal
from peersim.assign.restarts import Progress, run_restarts
from peersim.assign.rules.conflicts import refuse_plain_conflicts
from peersim.assign.rules.constraints import Constraints, members
from peersim.assign.rules.quotas import stack
from peersim.assign.rules.terms import Avoid, Wish, total
from peersim.assign.sampling import draw
from peersim.seeds import derive_seed

STAGES = 100
_HIGHEST_PRICE = 1e3
# In pairs: enough to choose among lists with equally few, and too little to give one up.
_WISH_AMONG_PAIRS = 0.15
# No more runs are made once so many have ended equally well and none better.
_AGREEING = 16


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """How to anneal, and for what.

    Attributes:
        temperatures: The first and the last.
        steps: The steps for each pupil at each temperature.
        goals: What makes classes alike. Without them, temperatures are in wishes or pairs.
        home, move_price: The cost of each pupil who is not in the class that `home` gives.
        without: The soft terms to ignore.
        enough: The soft rules missed with which the run may stop, if there is no other cost.
        for_pairs: Whether avoiding pairs are what is sought. Wishes then count for little.
    """

    constraints: Constraints
    temperatures: tuple[float, float]
    steps: float
    goals: Bounds | None = None
    home: IntArray | None = None
    move_price: float = 0.0
    without: tuple[type, ...] = ()
    enough: int = 0
    for_pairs: bool = False

    def improve(
        self, labels: IntArray, seed: int, signal: Signal, start: IntArray | None = None
    ) -> tuple[Record, IntArray]:
        """Lists at least as good as `labels`, from a walk that begins there or at `start`."""
        constraints, best = self.constraints, labels.copy()
        start = labels if start is None else start
        pupils, classes = constraints.pupils, constraints.classes
        sizes = total(np.ones(pupils), *constraints.size_limits)
        bounds = stack([constraints.bounds, sizes], pupils, classes)
        links = constraints.rule_counts(without=self.without).links
        largest = max(constraints.sizes.max(), np.bincount(start).max(), np.bincount(best).max())
        goals = stack([], pupils, classes) if self.goals is None else self.goals
        totals, home = np.zeros(goals.low.shape), labels[:0] if self.home is None else self.home
        record = search_balance(
            new_counts(constraints.blocks, bounds, links),
            new_lists(start, classes, largest, seed),
            Aims(goals, totals, home, self.move_price, self.enough, self.for_pairs),
            self._prices(),
            np.geomspace(*self.temperatures, STAGES),
            max(1, round(self.steps * max(pupils, 40))),
            STAGES if self.goals is None else 4,
            best,
            signal,
        )
        return record, best

    def repeat(
        self, runs: int, labels: IntArray, seed: int, threads: int | None, progress: Progress
    ) -> list[tuple[Record, IntArray]]:
        """The results of up to so many runs, the best first."""

        def one(restart: int, signal: Signal) -> tuple[Record, IntArray]:
            return self.improve(labels, derive_seed(seed, restart), signal)

        def settled(results: list[tuple[Record, IntArray]]) -> bool:
            records = [record for record, _ in results]
            return min(records) <= (self.enough, 0.0) or records.count(min(records)) >= _AGREEING

        results = run_restarts(one, runs, threads, STAGES, progress, settled)
        return sorted(results, key=lambda result: result[0])

    def best_of(
        self, runs: int, labels: IntArray, seed: int, threads: int | None, progress: Progress
    ) -> tuple[Record, IntArray]:
        return self.repeat(runs, labels, seed, threads, progress)[0]

    def _prices(self) -> Prices:
        """For totals out of bounds, broken pairs, avoiding pairs and wishes."""
        most = [_HIGHEST_PRICE] * 4
        if self.goals is not None:
            first, least = [3.0, 8.0, 8.0, 8.0], [0.05, 0.5, 0.5, 0.5]
        elif self.for_pairs:
            first, least = [0.5, 1.0, 1.0, _WISH_AMONG_PAIRS], [0.05, 0.5, 1.0, _WISH_AMONG_PAIRS]
            most[2:] = least[2:]
        else:
            first, least, most[3] = [0.5, 1.0, 2.0, 1.0], [0.05, 0.5, 1.0, 1.0], 1.0
        return Prices(np.array(first), np.array(least), np.array(most), np.zeros(4, dtype=np.int64))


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
