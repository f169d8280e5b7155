"""The range of a class's share of girls, and of the mean and SD of its prior, under random lists.

A search for gain otherwise builds classes unlike any that a model has seen, whose friendships may
form differently. That is how the groups of Carrell, Sacerdote and West (2013) did harm.
"""

from dataclasses import dataclass, field

import numpy as np

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.assign.kernel.moving.rule_counts import Bounds
from peersim.assign.rules.constraints import Constraints
from peersim.assign.rules.quotas import GRID

MEASURES = ("share of girls", "mean prior", "standard deviation of the prior")
COVERAGE = 0.95
"""The share of random classes that each range holds, at least."""

_CLASSES_DRAWN = 8000
# Limits on a class's mix are widened by this many of the school's standard deviations, so that
# rounding error does not exclude a class that is at the very end of a range.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class ChanceMix:
    """What chance gives the classes of one school. Unknown values (NaN) count in no measure."""

    female: FloatArray
    prior: FloatArray
    _ranges: dict[int, FloatArray] = field(default_factory=dict, repr=False)

    def measures(self, labels: IntArray) -> FloatArray:
        """(K, 3) each class's `MEASURES`."""
        return np.column_stack([_moments(self.female, labels)[0], *_moments(self.prior, labels)])

    def ranges(self, size: int) -> FloatArray:
        """(2, 3) the lowest and highest of the `MEASURES` that are usual in a class of a size."""
        if size not in self._ranges:
            self._ranges[size] = np.column_stack(
                [_central(_random_moments(self.female, size)[0])]
                + [_central(moment) for moment in _random_moments(self.prior, size)]
            )
        return self._ranges[size]

    def outside(self, labels: IntArray) -> BoolArray:
        """(K, 3) whether each measure of each class is outside the range for its size."""
        found = self.measures(labels)
        ends = np.array([self.ranges(max(size, 1)) for size in np.bincount(labels).tolist()])
        slack = 10 * _ROUNDING * (ends[:, 1] - ends[:, 0] + np.abs(ends[:, 1]))
        return (found < ends[:, 0] - slack) | (found > ends[:, 1] + slack)

    def leads_outside(self, before: IntArray, after: IntArray) -> bool:
        """Whether a change takes any measure of a class out of its range, or further out."""
        if not (outside := self.outside(after)).any():
            return False
        was, now = self.measures(before), self.measures(after)
        if was.shape != now.shape or (outside & ~self.outside(before)).any():
            return True
        middle = np.array([self.ranges(max(n, 1)).mean(axis=0) for n in np.bincount(after)])
        return bool((np.abs(now - middle) > np.abs(was - middle) + 1e-12)[outside].any())

    def bounds(self, constraints: Constraints) -> Bounds:
        """Totals within which the classes are inside their ranges.

        In SDs from the school's mean, a class's variance is its mean square q less the square of
        its mean m, which is no total. But if |m| is at most h, the variance lies from q - h·|m| to
        q. So q - h·m and q + h·m get its lower limit, and q its upper one.
        """
        (sex, sex_mean, sex_sd), (prior, mean, sd) = _scores(self.female), _scores(self.prior)
        fewest, most = constraints.size_limits
        ends = np.array(
            [[self.ranges(a), self.ranges(b)] for a, b in zip(fewest, most, strict=True)]
        )
        ends = np.array([ends[:, :, 0].max(axis=1), ends[:, :, 1].min(axis=1)])
        ends = (ends - [sex_mean, mean, 0]) / [sex_sd, sd, sd]
        reach = np.nan_to_num(np.abs(ends[:, :, 1])).max()
        square = prior**2 - 1 if np.nan_to_num(prior).any() else prior
        values = np.column_stack(
            [sex, prior, square, square - reach * prior, square + reach * prior]
        )
        ends[:, :, 2] = ends[:, :, 2] ** 2 - 1
        low, high = ends[:, :, [0, 1, 2, 2, 2]]
        # Limits on class means become limits on totals, by multiplying by the fewest known values
        # that a class usually has. The limits enclose 0, so a class with more known values that
        # keeps the limit on its total also keeps that on its mean.
        known = np.array([[_fewest_known(x, size) for x in values.T] for size in fewest.tolist()])
        low, high = (
            (np.minimum(low, 0) - _ROUNDING) * known,
            (np.maximum(high, 0) + _ROUNDING) * known,
        )
        high[:, 3:] = np.inf
        used = np.nan_to_num(values).any(axis=0)
        return Bounds(
            *(
                np.ascontiguousarray(
                    np.round(np.nan_to_num(x[:, used], posinf=np.inf) / GRID) * GRID
                )
                for x in (values, low, high)
            )
        )


def _moments(values: FloatArray, labels: IntArray) -> tuple[FloatArray, FloatArray]:
    """Each class's mean and SD of its known values; NaN if it has none."""
    known = ~np.isnan(values)
    # One known value is subtracted from all before squaring. That limits rounding error in the
    # variance, and gives an SD of exactly 0 if all values are equal.
    origin = values[known.argmax()]
    rest = np.where(known, values - origin, 0)
    counts = np.bincount(labels, known)
    counts = np.where(counts > 0, counts, np.nan)
    means = np.bincount(labels, rest) / counts
    return origin + means, np.sqrt((np.bincount(labels, rest**2) / counts - means**2).clip(min=0))


def _random_classes(values: FloatArray, size: int) -> FloatArray:
    """(count, size) values of random classes, which no seed and no order of the pupils changes."""
    classes = len(values) // size
    schools = np.tile(np.sort(values), (-(-_CLASSES_DRAWN // classes), 1))
    shuffled = np.random.default_rng(0).permuted(schools, axis=1)
    return shuffled[:, : classes * size].reshape(-1, size)


def _random_moments(values: FloatArray, size: int) -> tuple[FloatArray, FloatArray]:
    classes = _random_classes(values, size)
    return _moments(classes.ravel(), np.repeat(np.arange(len(classes)), size))


def _central(values: FloatArray) -> FloatArray:
    known, tail = values[~np.isnan(values)], (1 - COVERAGE) / 2
    if not len(known):
        return np.full(2, np.nan)
    return np.quantile(known, [tail, 1 - tail], method="inverted_cdf")


def _fewest_known(values: FloatArray, size: int) -> float:
    """How many known values a class of a size usually has at least, by the normal curve."""
    share, pupils = np.mean(~np.isnan(values)), len(values)
    spread = np.sqrt(size * share * (1 - share) * (pupils - size) / max(pupils - 1, 1))
    return max(float(np.floor(size * share - 2 * spread)), 1.0)


def _scores(values: FloatArray) -> tuple[FloatArray, float, float]:
    """Values in SDs from their mean, with that mean and SD. All are 0 if none differ."""
    known = values[~np.isnan(values)]
    if len(np.unique(known)) < 2:
        return np.zeros(len(values)), 0.0, 1.0
    return (values - known.mean()) / known.std(), known.mean(), known.std()
