"""The test of random assignment to quote: Jochmans' statistic, permuted within schools."""

from dataclasses import dataclass

import numpy as np

from peersim.arrays import FloatArray, IntArray
from peersim.effects.estimators.regressions import ALPHA

_BLOCK = 2_000_000
"""The most numbers shuffled at once."""


@dataclass(frozen=True, eq=False, kw_only=True)
class PermutationTest:
    """Whether pupils resemble their classmates more, or less, than under a lottery.

    Attributes:
        statistic: Jochmans' T: positive when like sits with like. With one school, its numerator.
        p_value: Two-sided.
        schools: Those in which the trait varies and two classes can be compared.
        reshuffled: The statistic after each reshuffle.
    """

    statistic: float
    p_value: float
    schools: int
    reshuffled: FloatArray

    @property
    def rejected(self) -> bool:
        return self.p_value <= ALPHA

    @property
    def sorted(self) -> bool:
        """Whether the classes differ more than in most reshuffles, rather than less."""
        return bool(self.statistic > np.median(self.reshuffled))


def permutation_test(
    trait: FloatArray,
    classes: IntArray,
    schools: IntArray,
    *,
    permutations: int,
    seed: int,
    strata: IntArray | None = None,
    lottery: IntArray | None = None,
) -> PermutationTest | None:
    """Test one trait, in which NaN is unknown. None if no school has classes to compare.

    With the rows of `Cohort.lottery`, its lists take the place of reshuffles.
    """
    known = ~np.isnan(trait)
    strata = np.zeros(len(trait), np.int64) if strata is None else strata
    if lottery is None:
        known &= np.bincount(classes, known)[classes] > 1
    rows = np.flatnonzero(known)[np.lexsort((classes[known], schools[known]))]
    rng = np.random.default_rng(seed)
    total, squares, count = np.zeros(permutations + 1), np.zeros(permutations + 1), 0
    for school in np.split(rows, np.flatnonzero(np.diff(schools[rows])) + 1):
        sizes = np.unique(classes[school], return_counts=True)[1]
        values, within = trait[school], strata[school]
        if len(sizes) > 1 and any(np.ptp(values[within == one]) for one in np.unique(within)):
            centred = values - values.mean()
            if lottery is None:
                terms = _school_terms(centred, sizes, within, permutations, rng)
            else:
                lists = own_lists(lottery[school])
                terms = _terms_of_lists(centred, lists)[sampled_lists(lists, permutations, rng)]
            total, squares, count = total + terms, squares + terms**2, count + 1
    if count == 0:
        return None
    statistics = total if count == 1 else total / np.sqrt(np.maximum(squares, 1e-300))
    observed, tie = statistics[0], 1e-9 * np.abs(statistics).max()
    tail = min((statistics >= observed - tie).mean(), (statistics <= observed + tie).mean())
    return PermutationTest(
        statistic=float(observed),
        p_value=min(2 * float(tail), 1.0),
        schools=count,
        reshuffled=statistics[1:],
    )


def reshuffled(
    values: np.ndarray, strata: IntArray, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """(draws, n) `values`, each time permuted within every stratum."""
    result = np.tile(values, (draws, 1))
    for stratum in np.unique(strata):
        result[:, strata == stratum] = rng.permuted(result[:, strata == stratum], axis=1)
    return result


def own_lists(lottery: IntArray) -> IntArray:
    """One year group's rows of `Cohort.lottery`, with only the lists that it has."""
    return lottery[:, lottery[0] >= 0]


def sampled_lists(lists: IntArray, draws: int, rng: np.random.Generator) -> IntArray:
    """The column of the list that was drawn, and then those that `draws` more lots would give."""
    return np.append(0, rng.integers(lists.shape[1], size=draws))


def _terms_of_lists(centred: FloatArray, lists: IntArray) -> FloatArray:
    """Jochmans' u_g for each list."""

    def with_classmates(labels: IntArray) -> float:
        products = np.bincount(labels, centred) ** 2 - np.bincount(labels, centred**2)
        return float(products @ (1 / np.maximum(np.bincount(labels) - 1, 1)))

    return np.array([*map(with_classmates, lists.T)]) + centred @ centred / (len(centred) - 1)


def _school_terms(
    centred: FloatArray,
    sizes: IntArray,
    strata: IntArray,
    permutations: int,
    rng: np.random.Generator,
) -> FloatArray:
    """Jochmans' u_g for the actual classes, and then for each reshuffle."""
    starts, step = sizes.cumsum() - sizes, max(_BLOCK // len(centred), 1)

    def with_classmates(seatings: FloatArray) -> FloatArray:
        sums = np.add.reduceat(seatings, starts, axis=1)
        return (sums**2 - np.add.reduceat(seatings**2, starts, axis=1)) @ (1 / (sizes - 1))

    products = [with_classmates(centred[None])]
    for done in range(0, permutations, step):
        seatings = reshuffled(centred, strata, min(step, permutations - done), rng)
        products.append(with_classmates(seatings))
    return np.concatenate(products) + centred @ centred / (len(centred) - 1)
