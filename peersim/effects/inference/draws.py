"""One year group in each draw of its lottery. Actors import this module."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise, starmap

import numpy as np
from scipy.sparse import csr_array

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.data.friendship import exposure_in_classes, friendship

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
        for real in runs(classes[:, 0]):
            luck[real] -= np.average(luck[real], axis=0, weights=weights[real])
        return luck[:, self.sample]

    def real_instrument(self, keep: BoolArray) -> FloatArray:
        """(kept,) its values in the real classes."""
        # A view of the first column would keep every draw in memory.
        return self.instrument(keep)[:, 0].copy() if keep.any() else np.empty(0)

    def outline(self) -> FloatArray:
        """(n, 3) real and expected exposure, and whether any draw gives the pupil another class."""
        moved = np.ptp(self.classes, axis=1) > 0
        return np.column_stack([_real_and_expected(self.exposure), moved])

    def classmates(self) -> FloatArray:
        """(n, 2) the classmates' mean trait: in the real classes, and its mean over the draws."""
        return _real_and_expected(_mean_of_others(self.trait, self.classes))

    def same_sex(self, female: FloatArray) -> FloatArray:
        """(n, 2) likewise among the classmates of a pupil's own sex; NaN if that is unknown."""
        sex = np.nan_to_num(female, nan=2).astype(np.int64)
        trait, groups = np.where(sex < 2, self.trait, np.nan), sex[:, None] + 3 * self.classes
        return _real_and_expected(_mean_of_others(trait, groups))

    def rank(self) -> FloatArray:
        """(n, 2) likewise for the share of classmates with a lower trait; a tie counts half."""
        trait, classes = self.trait, self.classes
        lead = _pair_sums(np.nan_to_num(np.sign(trait[:, None] - trait)), classes)
        others = _class_totals(trait[:, None], classes)[1] - 1
        return _real_and_expected(0.5 + 0.5 * _ratio(lead, others))

    def favourites(self) -> FloatArray:
        """How many have their likeliest friend in class: really, then its mean and variance."""
        utility = np.where(np.eye(len(self.trait), dtype=bool), -np.inf, self.utility())
        best = utility == utility.max(axis=1, keepdims=True)
        shares = best / np.maximum(best.sum(axis=1, keepdims=True), 1)
        drawn = _pair_sums(shares, self.classes).sum(axis=0)
        return np.array([drawn[0], drawn.mean(), drawn.var()])


def _real_and_expected(drawn: FloatArray) -> FloatArray:
    return np.column_stack([drawn[:, 0], _expected(drawn)])


def _mean_of_others(trait: FloatArray, groups: IntArray) -> FloatArray:
    totals, counts = _class_totals(trait[:, None], groups)
    return _ratio(totals - np.nan_to_num(trait)[:, None], counts - ~np.isnan(trait)[:, None])


def _exposures(utility: FloatArray, trait: FloatArray, classes: IntArray) -> FloatArray:
    weights = friendship(utility, ~np.isnan(trait))
    totals = _pair_sums(weights, classes)
    exposure = _ratio(_pair_sums(weights * np.nan_to_num(trait), classes), totals)
    # If a pupil in another class has a far higher utility, the classmates' weights underflow.
    # Those draws are computed again, class by class.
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


def runs(codes: np.ndarray) -> Iterator[slice]:
    return starmap(slice, pairwise([0, *(np.flatnonzero(np.diff(codes)) + 1).tolist(), len(codes)]))
