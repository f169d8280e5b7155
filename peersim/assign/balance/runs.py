"""One run of the annealing without a model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from peersim.arrays import IntArray
from peersim.assign.kernel.moving.group_moves import new_lists
from peersim.assign.kernel.moving.moves import Indices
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
from peersim.assign.rules.constraints import Constraints, members, only
from peersim.assign.rules.feasibility.plain import refuse_plain_conflicts
from peersim.assign.rules.quotas import stack
from peersim.assign.rules.terms import Avoid, Even, Follows, Wish, total
from peersim.assign.sampling import draw
from peersim.seeds import derive_seed

STAGES = 100
# A run seeks one soft aim, whose misses cost 1 each. This is the cost of a miss of an aim of lower
# priority. It is small, so that such aims mainly break ties.
_LATER_AIM = 0.15
# The cost of parting a pupil from their first choice, or two who wish for each other, where one
# pupil too many of a group in a class costs 1.
_PARTING_COST = 0.15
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
        seeks: The soft aim that is sought, by default the last. Later ones count for little.
        prefers: Whether first choices and mutual wishes count beside the `goals`.
    """

    constraints: Constraints
    temperatures: tuple[float, float]
    steps: float
    goals: Bounds | None = None
    home: IntArray | None = None
    move_cost: float = 0.0
    without: tuple[type, ...] = ()
    enough: int = 0
    seeks: str | None = None
    prefers: bool = False

    def improve(
        self, labels: IntArray, seed: int, signal: Signal, start: IntArray | None = None
    ) -> tuple[Score, IntArray]:
        """Lists at least as good as `labels`, from a run that begins there or at `start`."""
        constraints, best = self.constraints, labels.copy()
        start = labels if start is None else start
        pupils, classes = constraints.pupils, constraints.classes
        sizes = total(np.ones(pupils), *constraints.size_limits)
        bounds = stack([constraints.bounds, sizes], pupils, classes)
        counts = constraints.rule_counts(without=self.without)
        largest = max(constraints.sizes.max(), np.bincount(start).max(), np.bincount(best).max())
        goals = stack([], pupils, classes) if self.goals is None else self.goals
        totals, home = np.zeros(goals.low.shape), labels[:0] if self.home is None else self.home
        single_moves = self._place < constraints.rules.priority.index("wishes")
        score = search_balance(
            new_counts(constraints.blocks, bounds, counts.links, counts.soft_bounds),
            new_lists(start, classes, largest, seed),
            Aims(
                goals,
                totals,
                home,
                self.move_cost,
                *self._preferred,
                _PARTING_COST,
                self.enough,
                single_moves,
            ),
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

    @property
    def _place(self) -> int:
        """The place of the aim that is sought in the order of priority."""
        order = self.constraints.rules.priority
        aims = [aim for aim in order if aim != "balance" or self.constraints.soft_quotas]
        return order.index(self.seeks or aims[-1])

    @cached_property
    def _preferred(self) -> tuple[Indices, Indices]:
        """All pupils' partners in first choices and mutual wishes, and where each pupil's begin."""
        wishes = only(Wish, self.constraints.terms) if self.prefers else []
        made = set(wishes)
        pairs = list(dict(reversed(wishes)).items())
        pairs += [(one, other) for one, other in wishes if one < other and (other, one) in made]
        ends = np.array(sorted([*pairs, *(pair[::-1] for pair in pairs)])).reshape(-1, 2)
        start = np.searchsorted(ends[:, 0], np.arange(self.constraints.pupils + 1))
        return ends[:, 1].astype(np.uint32), start.astype(np.uint32)

    def _penalties(self) -> Penalties:
        """The weights are for totals out of bounds, broken pairs, and the soft aims in order."""
        most = [MAX_WEIGHT] * 5
        if self.goals is not None:
            first, least = [3.0, 8.0, 8.0, 8.0, 8.0], [0.05, 0.5, 0.5, 0.5, 0.5]
        else:
            # Soft aims of higher priority than the one sought get penalty weights that adapt. The
            # weights of the sought aim and of those below it are fixed.
            place = self._place
            fixed = [1.0, _LATER_AIM, _LATER_AIM][: 3 - place]
            first, least = [0.5, 1.0, *[2.0] * place, *fixed], [0.05, 0.5, *[1.0] * place, *fixed]
            most[2 + place :] = fixed
        return new_penalties(
            weights=first,
            min_weights=least,
            max_weights=most,
            factor=1.15,
            target_share=(0.5, 0.3, 0.3, 0.3, 0.3),
        )


def first_lists(constraints: Constraints, seed: int) -> IntArray:
    """Any labels that keep the hard rules. `draw` is the last resort: it takes long to compile."""
    refuse_plain_conflicts(constraints)
    seats = np.repeat(range(constraints.classes), constraints.sizes)
    stream = derive_seed(seed, "first")
    start = with_whole_blocks(constraints, np.random.default_rng(stream).permutation(seats))
    if constraints.classes > 1:
        # `with_one_of` rules are as hard to meet as wishes, so they get ten times the steps. The
        # run ignores soft rules, and stops early once every hard rule is kept.
        steps, soft = 10 if only(Follows, constraints.terms) else 1, (Avoid, Wish, Even)
        run = Run(constraints=constraints, temperatures=(0.2, 0.1), steps=steps, without=soft)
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
