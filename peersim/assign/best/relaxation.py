"""Good lists of two classes, from ascents in which pupils are shared between them.

Annealing spends most of its time on finding which circles of friends belong together. An ascent
finds that far sooner, and leaves only the last few pupils to be placed.
"""

from typing import NamedTuple

import numpy as np

from peersim.arrays import BoolArray, FloatArray
from peersim.assign.kernel.scoring.fitness import Objective
from peersim.assign.kernel.searches.relaxing import Ascent, Relaxed, ascend, new_ascent
from peersim.assign.kernel.signals import Signal
from peersim.assign.kernel.simd import WIDTH, Singles
from peersim.assign.restarts import Progress, run_restarts
from peersim.assign.rules.constraints import Constraints
from peersim.data.friendship import friendship


class Scored(NamedTuple):
    """Lists (count, n) with their fitness and each pupil's exposure, in single precision."""

    labels: BoolArray
    fitness: Singles
    exposure: Singles

    def joined(self, other: "Scored") -> "Scored":
        return Scored._make(map(np.concatenate, zip(self, other, strict=True)))


class Relaxation:
    """A school of two classes, each of whose pupils has a share of the first, from 0 to 1."""

    def __init__(self, objective: Objective, constraints: Constraints, threads: int | None) -> None:
        self.objective, self.constraints, self.threads = objective, constraints, threads
        self.school = _relaxed(objective, constraints)

    def likely_friends(self) -> float:
        """How many equally likely friends would spread the median pupil's Ω as far."""
        return 1 / float(np.median((self.school.weight[0] ** 2).sum(axis=1)).clip(min=1e-9))

    def climb(
        self, shares: Singles, steps: FloatArray, progress: Progress, *, extremes: bool = False
    ) -> Scored:
        """The lists in which ascents from `shares` (count, n) end, if they keep the rules.

        The best lists often have as few or as many girls in a class as the sex rule allows, where
        ascents seldom go. With `extremes`, a quarter of them are held there.
        """
        schools = [self.school]
        if extremes and any(quota.rule == "sex" for quota in self.constraints.quotas[:1]):
            schools = [x for end in (0, 1) for x in (*3 * schools, _held_at(self.school, end))]
        ends, _ = self._ascend(schools, shares, steps, self.threads, progress)
        return self.score(_rounded(ends, self.constraints))

    def score(self, labels: BoolArray) -> Scored:
        _, ascents = self._ascend([self.school], _singles(~labels), np.zeros(1), 1, None)
        fitness = np.concatenate([ascent.fitness for ascent in ascents])[: len(labels)]
        both = np.concatenate([ascent.exposure.T for ascent in ascents])[: len(labels)]
        return Scored(labels, fitness, np.where(labels, both[:, 1], both[:, 0]))

    def _ascend(
        self,
        schools: list[Relaxed],
        shares: Singles,
        steps: FloatArray,
        threads: int | None,
        progress: Progress,
    ) -> tuple[Singles, list[Ascent]]:
        """Where the shares end, and each batch's state. The batches take the `schools` in turn."""
        count, pupils = shares.shape
        filled = np.resize(shares, (max(-(-count // WIDTH), 1), WIDTH, pupils))
        batches = _singles(filled.swapaxes(1, 2))

        def run(batch: int, signal: Signal) -> Ascent:
            school, ascent = schools[batch % len(schools)], new_ascent(self.school)
            ascend(self.objective, school, ascent, steps, batches[batch], signal)
            return ascent

        ascents = run_restarts(run, len(batches), threads, len(steps), progress)
        return batches.swapaxes(1, 2).reshape(-1, pupils)[:count], ascents


def _relaxed(objective: Objective, constraints: Constraints) -> Relaxed:
    weight = friendship(objective.utility, ~np.isnan(objective.prior))
    source, size = np.nan_to_num(objective.prior), constraints.sizes[0]
    values, low, high = constraints.bounds
    whole, means = values.sum(axis=0), values.mean(axis=0)
    limits = np.array([np.maximum(low[0], whole - high[1]), np.minimum(high[0], whole - low[1])])
    # Without their means, the totals do not pull against that of the class's size.
    rows = np.vstack([(values - means).T, np.ones(len(source))])
    limits = np.vstack([(limits - size * means).T, [size, size]])
    lengths = np.linalg.norm(rows, axis=1, keepdims=True).clip(min=1e-9)
    return Relaxed(
        weight=_singles([weight, weight.T]),
        source=_singles(source),
        whole=_singles(np.column_stack([weight.sum(axis=1), (weight * source).sum(axis=1)])),
        sizes=constraints.sizes.astype(np.float64),
        values=_singles(rows / lengths),
        limits=_singles(limits / lengths),
    )


def _held_at(school: Relaxed, end: int) -> Relaxed:
    """With the first total fixed at its lower or upper limit."""
    limits = school.limits.copy()
    limits[0] = limits[0, end]
    return school._replace(limits=limits)


def _rounded(shares: Singles, constraints: Constraints) -> BoolArray:
    labels = np.ones(shares.shape, dtype=bool)
    first = np.argsort(-shares, axis=1, kind="stable")[:, : constraints.sizes[0]]
    np.put_along_axis(labels, first, False, axis=1)
    values, low, high = constraints.bounds
    totals = np.stack([~labels @ values, labels @ values], axis=1)
    return labels[((low <= totals) & (totals <= high)).all(axis=(1, 2))]


def _singles(values: object) -> Singles:
    return np.ascontiguousarray(values, dtype=np.float32)
