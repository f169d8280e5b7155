"""Each school's lottery drawn again, to tell a pupil's luck from what they could expect."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.data.cohort import Cohort
from peersim.data.friendship import exposure_in_classes, friendship
from peersim.effects.inference.permutation import reshuffled
from peersim.effects.options import EffectsOptions
from peersim.effects.terms import Terms
from peersim.seeds import derive_seed

Utility = Callable[[IntArray], FloatArray]
"""From some rows of a cohort, all of one school, to their pair utilities."""

_BLOCK = 2_000_000
"""The most class sums held at once."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Lottery:
    """The pupils of the randomised classes, in the real classes and in each redraw.

    Column 0 of `classes` and `exposure` is what really happened. It counts as one more draw in
    every mean, so that a true lottery leaves it indistinguishable from the others.

    Attributes:
        rows: (n,) the cohort's rows, school by school, in the order of `Terms.order`.
        schools: (n,) as in `Terms.schools`.
        classes: (n, draws + 1) numbered from 0 within each school.
        exposure: (n, draws + 1), NaN without a classmate of known prior.
    """

    rows: IntArray
    schools: IntArray
    prior: FloatArray
    classes: np.ndarray
    exposure: FloatArray
    _latest: dict[bytes, FloatArray] = field(default_factory=dict, init=False, repr=False)

    def instrument(self, keep: BoolArray) -> FloatArray:
        """(kept, draws + 1) how much luckier in friends each pupil is than their kept classmates.

        It is recentred: over the draws, every pupil's mean is zero.
        """
        # The checks mostly keep the same pupils. Only one result is held, since each is large.
        if (key := keep.tobytes()) not in self._latest:
            self._latest.clear()
            self._latest[key] = self._recentred(keep)
        return self._latest[key]

    def _recentred(self, keep: BoolArray) -> FloatArray:
        result, done = np.empty((keep.sum(), self.classes.shape[1])), 0
        for school in self._by_school():
            if len(rows := school[keep[school]]):
                luck = self.exposure[rows] - _expected(self.exposure[rows])[:, None]
                totals, counts = _class_totals(luck, self.classes[rows])
                luck = np.nan_to_num(luck - totals / np.maximum(counts, 1))
                result[done : done + len(rows)] = luck - luck.mean(axis=1, keepdims=True)
                done += len(rows)
        return result

    @cached_property
    def expected_exposure(self) -> FloatArray:
        """(n,) the mean over the draws (Borusyak and Hull's μ)."""
        return np.concatenate([_expected(self.exposure[rows]) for rows in self._by_school()])

    @cached_property
    def classmates(self) -> FloatArray:
        """(n, 2) the classmates' mean prior: in the real classes, and its mean over the draws."""
        return self.same_sex(np.zeros(len(self.rows)))

    def same_sex(self, female: FloatArray) -> FloatArray:
        """(n, 2) likewise among the classmates of a pupil's own sex; NaN if that is unknown."""

        def mean(rows: IntArray) -> FloatArray:
            sex = np.nan_to_num(female[rows], nan=2).astype(np.int64)[:, None]
            prior = np.where(sex < 2, self.prior[rows, None], np.nan)
            totals, counts = _class_totals(prior, 3 * self.classes[rows].astype(np.int64) + sex)
            return _ratio(totals - np.nan_to_num(prior), counts - ~np.isnan(prior))

        return self._real_and_expected(mean)

    def rank(self) -> FloatArray:
        """(n, 2) likewise for the share of classmates with a lower prior; a tie counts half."""

        def share(rows: IntArray) -> FloatArray:
            prior, classes = self.prior[rows], self.classes[rows]
            lead = _pair_sums(np.nan_to_num(np.sign(prior[:, None] - prior)), classes)
            return 0.5 + 0.5 * _ratio(lead, _class_totals(prior[:, None], classes)[1] - 1)

        return self._real_and_expected(share)

    def _real_and_expected(self, measure: Callable[[IntArray], FloatArray]) -> FloatArray:
        drawn = map(measure, self._by_school())
        return np.vstack([np.column_stack([one[:, 0], _expected(one)]) for one in drawn])

    def _by_school(self) -> list[IntArray]:
        return _runs(self.schools)


def redraw_lottery(
    cohort: Cohort, utility: Utility, options: EffectsOptions, *, seed: int
) -> Lottery:
    """Reshuffle each school's pupils, keeping every class's size and its count of each stratum.

    A school's draws depend on `seed` and on its own ids alone.
    """
    terms, prior = Terms(cohort), cohort.column("prior")
    rows, strata = terms.order[cohort.in_study[terms.order]], terms.strata(options.strata)
    shape = (len(rows), options.lottery_draws + 1)
    classes, exposure = np.empty(shape, np.int16), np.empty(shape)
    for school in _runs(terms.schools[rows]):
        pupils = rows[school]
        name = cohort.students["school_id"].iloc[pupils[0]]
        rng = np.random.default_rng(derive_seed(seed, "redraw", name))
        real = np.unique(terms.classes[pupils], return_inverse=True)[1]
        drawn = reshuffled(real, strata[pupils], options.lottery_draws, rng)
        classes[school] = labels = np.vstack([real, drawn]).T
        exposure[school] = _exposures(utility(pupils), prior[pupils], labels)
    return Lottery(
        rows=rows,
        schools=terms.schools[rows],
        prior=prior[rows],
        classes=classes,
        exposure=exposure,
    )


def _exposures(utility: FloatArray, prior: FloatArray, classes: IntArray) -> FloatArray:
    weights = friendship(utility, ~np.isnan(prior))
    totals = _pair_sums(weights, classes)
    exposure = _ratio(_pair_sums(weights * np.nan_to_num(prior), classes), totals)
    # Beside a far dearer friend in another class, the classmates' weights underflow.
    for draw in np.flatnonzero((totals < 1e-250).any(axis=0)):
        exposure[:, draw] = exposure_in_classes(utility, prior, classes[:, draw])
    return exposure


def _pair_sums(pairs: FloatArray, classes: IntArray) -> FloatArray:
    """(n, draws) the sum of `pairs[i, j]` over the pupils j of i's class."""
    count, pupils = int(classes.max()) + 1, np.arange(len(classes))[:, None]
    by_friend = np.ascontiguousarray(pairs.T)

    def parts() -> Iterator[FloatArray]:
        step = max(_BLOCK // (count * len(classes)), 1)
        for start in range(0, classes.shape[1], step):
            cells = _cells(classes[:, start : start + step])
            starts = np.arange(0, cells.size + 1, cells.shape[1])
            members = csr_array((np.ones(cells.size), cells.ravel(), starts))
            yield (members.T.tocsr() @ by_friend)[cells, pupils]

    return np.hstack(list(parts()))


def _class_totals(values: FloatArray, classes: IntArray) -> tuple[FloatArray, FloatArray]:
    """(n, draws) each: the sum and the count of the known `values` in a pupil's class."""
    cells, known = _cells(classes), ~np.isnan(values)

    def total(weights: np.ndarray) -> FloatArray:
        spread = np.broadcast_to(weights, cells.shape).ravel()
        return np.asarray(np.bincount(cells.ravel(), spread)[cells], np.float64)

    return total(np.where(known, values, 0.0)), total(known)


def _cells(classes: IntArray) -> IntArray:
    """A number for each class of each draw."""
    return classes + (int(classes.max()) + 1) * np.arange(classes.shape[1])


def _ratio(totals: FloatArray, counts: FloatArray) -> FloatArray:
    return totals / np.where(counts > 0, counts, np.nan)


def _expected(drawn: FloatArray) -> FloatArray:
    known = ~np.isnan(drawn)
    return _ratio(drawn.sum(axis=1, where=known), known.sum(axis=1))


def _runs(codes: IntArray) -> list[IntArray]:
    return np.split(np.arange(len(codes)), np.flatnonzero(np.diff(codes)) + 1)
