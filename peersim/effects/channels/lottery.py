"""Each school's lottery drawn again, to tell a pupil's luck from what they could expect.

The draws of a large district would not fit in memory. They depend on a seed alone, so they are
made again, a school at a time, whenever they are needed.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, pairwise, starmap

import numpy as np
from scipy.sparse import csr_array

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.data.cohort import Cohort
from peersim.data.friendship import exposure_in_classes, friendship
from peersim.effects.estimators.moments import demeaned
from peersim.effects.inference.permutation import own_lists, reshuffled, sampled_lists
from peersim.effects.inference.redrawn import replayed
from peersim.effects.options import EffectsOptions
from peersim.effects.terms import Terms
from peersim.seeds import derive_seed

Utility = Callable[[IntArray], FloatArray]
"""From some rows of a cohort, all of one school, to their pair utilities."""

MAX_CACHED = 4_000_000
"""The draws are kept in memory if the number of pupils times draws is at most this."""

_BLOCK = 2_000_000
"""The most class sums that are computed at once."""

_FEW_CLASSES = 4
"""With up to this many classes, a dense product for each is faster than one sparse product."""


@dataclass(frozen=True, eq=False)
class Draws:
    """One school's cohort. Column 0 is what the lottery really gave.

    It counts as one more draw in every mean, so that a true lottery leaves it indistinguishable
    from the others.

    Attributes:
        pupils: Their positions in the `Lottery`.
        classes: (n, draws + 1) numbered from 0.
        weights: (n,) the sampling weights, if there are any.
        sample: For lists that were given, the columns that stand for redraws in the randomisation
            test. A school has few lists, and each redraw of the district picks one of them anew.
    """

    pupils: slice
    classes: np.ndarray
    trait: FloatArray
    utility: Callable[[], FloatArray]
    weights: FloatArray | None = None
    sample: IntArray | slice = field(default_factory=lambda: slice(None))

    @cached_property
    def exposure(self) -> FloatArray:
        """(n, draws + 1), NaN without a classmate of known trait."""
        return _exposures(self.utility(), self.trait, self.classes)

    def instrument(self, keep: BoolArray) -> FloatArray:
        """(kept, draws + 1) how much luckier in friends each pupil is than their kept classmates.

        It is recentred: over the draws, every pupil's mean is zero. Then its mean in the real
        classes is taken out, so that no draw's statistic holds class effects.
        """
        exposure, classes = self.exposure[keep], self.classes[keep]
        weights = np.ones(len(classes)) if self.weights is None else self.weights[keep]
        luck = exposure - _expected(exposure)[:, None]
        luck -= _ratio(*_class_totals(luck, classes, weights[:, None]))
        luck[np.isnan(luck)] = 0
        luck -= luck.mean(axis=1, keepdims=True)
        for real in _runs(classes[:, 0]):
            luck[real] -= np.average(luck[real], axis=0, weights=weights[real])
        return luck[:, self.sample]


@dataclass(frozen=True, eq=False, kw_only=True)
class Lottery:
    """The pupils whom a lottery placed, in the classes that it really gave and in each redraw.

    Attributes:
        rows: (n,) the cohort's rows, school by school, in the order of `Terms.order`.
        schools, year_groups, classes, weights: (n,) as in `Terms`.
        trait: (n,) what exposure is the friends' mean of: the prior, unless another was chosen.
        draws: Gives each year group's in turn, the same on every call.
        cached: Whether they are kept in memory between the calls.
        exposure: (n,) in the real classes, NaN without a classmate of known trait.
        attended_exposure: (n,) in the classes that the pupils attended.
        expected_exposure: (n,) the mean over the draws (Borusyak and Hull's μ).
        moved: (n,) whether any draw gives the pupil another class.
    """

    rows: IntArray
    schools: IntArray
    year_groups: IntArray
    classes: IntArray
    weights: FloatArray | None
    trait: FloatArray
    draws: Callable[[], Iterable[Draws]]
    cached: bool
    exposure: FloatArray
    attended_exposure: FloatArray
    expected_exposure: FloatArray
    moved: BoolArray
    _real: dict[bytes, FloatArray] = field(default_factory=dict, init=False, repr=False)
    _latest: dict[bytes, list[FloatArray]] = field(default_factory=dict, init=False, repr=False)

    def instruments(self, keep: BoolArray) -> Iterable[FloatArray]:
        """`Draws.instrument` of each school that has a kept pupil."""
        kept = (one for one in self.draws() if keep[one.pupils].any())
        each = (
            np.vstack([one.instrument(keep[one.pupils]) for one in cohorts])
            for _, cohorts in groupby(kept, lambda one: self.schools[one.pupils.start])
        )
        if not self.cached:
            return each
        # The checks mostly keep the same pupils. Only one result is cached, since each is large.
        if (key := _key(keep)) not in self._latest:
            self._latest.clear()
            self._latest[key] = list(each)
        return self._latest[key]

    def instrument(self, keep: BoolArray) -> FloatArray:
        """(kept,) its values in the real classes."""
        if (key := _key(keep)) not in self._real:
            # A view of the first column would keep every draw in memory.
            self._real[key] = np.concatenate([one[:, 0].copy() for one in self.instruments(keep)])
        return self._real[key]

    @cached_property
    def class_variance(self) -> float:
        """Of a class's mean trait, were its pupils drawn at random from their school."""
        known = ~np.isnan(self.trait)
        schools, classes = (
            np.unique(self.year_groups[known], return_inverse=True)[1],
            self.classes[known],
        )
        squares = demeaned(self.trait[known], schools) ** 2
        return float((squares / np.bincount(classes)[classes]).mean())

    @cached_property
    def classmates(self) -> FloatArray:
        """(n, 2) the classmates' mean trait: in the real classes, and its mean over the draws."""
        return self._real_and_expected(lambda one: _mean_of_others(one.trait, one.classes))

    def same_sex(self, female: FloatArray) -> FloatArray:
        """(n, 2) likewise among the classmates of a pupil's own sex; NaN if that is unknown."""

        def mean(one: Draws) -> FloatArray:
            sex = np.nan_to_num(female[one.pupils], nan=2).astype(np.int64)
            return _mean_of_others(
                np.where(sex < 2, one.trait, np.nan), sex[:, None] + 3 * one.classes
            )

        return self._real_and_expected(mean)

    def rank(self) -> FloatArray:
        """(n, 2) likewise for the share of classmates with a lower trait; a tie counts half."""

        def share(one: Draws) -> FloatArray:
            trait, classes = one.trait, one.classes
            lead = _pair_sums(np.nan_to_num(np.sign(trait[:, None] - trait)), classes)
            return 0.5 + 0.5 * _ratio(lead, _class_totals(trait[:, None], classes)[1] - 1)

        return self._real_and_expected(share)

    def favourites(self) -> tuple[float, float, float]:
        """The share of pupils whose likeliest friend in the year group is a classmate.

        Returns its value in the real classes, and its mean and SD over the draws.
        """
        totals = np.zeros(3)
        for one in self.draws():
            utility = np.where(np.eye(len(one.trait), dtype=bool), -np.inf, one.utility())
            best = utility == utility.max(axis=1, keepdims=True)
            shares = best / np.maximum(best.sum(axis=1, keepdims=True), 1)
            drawn = _pair_sums(shares, one.classes).sum(axis=0)
            totals += drawn[0], drawn.mean(), drawn.var()
        count = len(self.rows)
        return totals[0] / count, totals[1] / count, np.sqrt(totals[2]) / count

    def _real_and_expected(self, measure: Callable[[Draws], FloatArray]) -> FloatArray:
        result = np.empty((len(self.rows), 2))
        for one in self.draws():
            drawn = measure(one)
            result[one.pupils] = np.column_stack([drawn[:, 0], _expected(drawn)])
        return result


def redraw_lottery(
    cohort: Cohort,
    utility: Utility,
    options: EffectsOptions,
    *,
    seed: int,
    values: FloatArray | None = None,
) -> Lottery:
    """Reshuffle each year group's pupils, keeping every class's size and its count of each stratum.

    If the cohort has its lottery's own lists, those are the draws. A year group's draws depend
    on `seed` and on its own ids alone. Exposure is the friends' mean of `values`, which has one
    for each pupil of the cohort, or else of `options.peer_trait`.
    """
    terms = Terms(cohort)
    values = cohort.column(options.peer_trait) if values is None else values
    rows = terms.order[cohort.in_lottery[terms.order]]
    schools, classes, trait = terms.schools[rows], terms.classes[rows], values[rows]
    strata, year_groups = terms.strata(options.strata)[rows], terms.year_groups[rows]
    ids = [cohort.students[name] for name in cohort.year_group_columns]
    weights = None if terms.weights is None else terms.weights[rows]

    def draw(pupils: slice) -> Draws:
        own_ids = (column.iloc[rows[pupils.start]] for column in ids)
        rng = np.random.default_rng(derive_seed(seed, "redraw", *own_ids))
        sample: IntArray | slice = slice(None)
        if cohort.lottery is None:
            real = np.unique(classes[pupils], return_inverse=True)[1]
            labels = np.vstack(
                [real, reshuffled(real, strata[pupils], options.lottery_draws, rng)]
            ).T
        else:
            labels = own_lists(cohort.lottery[rows[pupils]])
            sample = sampled_lists(labels, options.lottery_draws, rng)
        labels = labels.astype(np.int16, order="C")
        own_weights = None if weights is None else weights[pupils]
        return Draws(
            pupils, labels, trait[pupils], lambda: utility(rows[pupils]), own_weights, sample
        )

    cached = len(rows) * (options.lottery_draws + 1) <= MAX_CACHED
    draws = replayed(lambda: map(draw, _runs(year_groups)), cached=cached)
    exposure, expected, moved = np.empty(len(rows)), np.empty(len(rows)), np.empty(len(rows), bool)
    for one in draws():
        exposure[one.pupils], expected[one.pupils] = one.exposure[:, 0], _expected(one.exposure)
        moved[one.pupils] = np.ptp(one.classes, axis=1) > 0
    changed = not cohort.assigned.equals(cohort.students["class_id"])
    return Lottery(
        rows=rows,
        schools=schools,
        year_groups=year_groups,
        classes=classes,
        weights=weights,
        trait=trait,
        draws=draws,
        cached=cached,
        exposure=exposure,
        attended_exposure=cohort.exposure(utility, values)[rows] if changed else exposure,
        expected_exposure=expected,
        moved=moved,
    )


def _key(keep: BoolArray) -> bytes:
    return np.packbits(keep).tobytes()


def _mean_of_others(trait: FloatArray, groups: IntArray) -> FloatArray:
    totals, counts = _class_totals(trait[:, None], groups)
    return _ratio(totals - np.nan_to_num(trait)[:, None], counts - ~np.isnan(trait)[:, None])


def _exposures(utility: FloatArray, trait: FloatArray, classes: IntArray) -> FloatArray:
    weights = friendship(utility, ~np.isnan(trait))
    totals = _pair_sums(weights, classes)
    exposure = _ratio(_pair_sums(weights * np.nan_to_num(trait), classes), totals)
    # If a pupil in another class has a far higher utility, the classmates' weights underflow.
    for draw in np.flatnonzero((totals < 1e-250).any(axis=0)):
        exposure[:, draw] = exposure_in_classes(utility, trait, classes[:, draw])
    return exposure


def _pair_sums(pairs: FloatArray, classes: IntArray) -> FloatArray:
    """(n, draws) the sum of `pairs[i, j]` over the pupils j of i's class."""
    count, pupils = int(classes.max()) + 1, np.arange(len(classes))[:, None]
    if count <= _FEW_CLASSES:
        sums = np.zeros(classes.shape)
        for label in range(count):
            inside = (classes == label).astype(np.float64)
            sums += (pairs @ inside) * inside
        return sums
    by_friend = np.ascontiguousarray(pairs.T)

    def parts() -> Iterator[FloatArray]:
        step = max(_BLOCK // (count * len(classes)), 1)
        for start in range(0, classes.shape[1], step):
            cells = _cells(classes[:, start : start + step])
            starts = np.arange(0, cells.size + 1, cells.shape[1])
            members = csr_array((np.ones(cells.size), cells.ravel(), starts))
            yield (members.T.tocsr() @ by_friend)[cells, pupils]

    return np.hstack(list(parts()))


def _class_totals(
    values: FloatArray, classes: IntArray, weights: FloatArray | float = 1.0
) -> tuple[FloatArray, FloatArray]:
    """(n, draws) each: the weighted sum and count of the known `values` in a pupil's class."""
    cells, known = _cells(classes), ~np.isnan(values)

    def total(terms: np.ndarray) -> FloatArray:
        spread = np.broadcast_to(weights * terms, cells.shape).ravel()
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


def _runs(codes: np.ndarray) -> Iterator[slice]:
    return starmap(slice, pairwise([0, *(np.flatnonzero(np.diff(codes)) + 1).tolist(), len(codes)]))
