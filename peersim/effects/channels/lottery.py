"""Each school's lottery drawn again, to tell a pupil's luck from what they could expect.

The draws of a large district would not fit in memory. They depend on a seed alone, so they are
made again, a school at a time and on an experiment's actors, whenever they are needed.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from itertools import groupby

import numpy as np

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.data.cohort import Cohort
from peersim.effects.estimators.moments import demeaned
from peersim.effects.inference.draws import Draws, runs
from peersim.effects.inference.permutation import own_lists, reshuffled, sampled_lists
from peersim.effects.options import EffectsOptions
from peersim.effects.terms import Terms
from peersim.network.model import ModelUtility
from peersim.parallel import Result, for_each
from peersim.seeds import derive_seed

Utility = Callable[[IntArray], FloatArray]
"""From some rows of a cohort, all of one school, to their pair utilities."""

Recipe = Callable[[], Draws]

MAX_CACHED = 4_000_000
"""The draws are kept in memory if the number of pupils times draws is at most this."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Lottery:
    """The pupils whom a lottery placed, in the classes that it really gave and in each redraw.

    Attributes:
        rows: (n,) the cohort's rows, school by school, in the order of `Terms.order`.
        schools, year_groups, classes, weights: (n,) as in `Terms`.
        trait: (n,) what exposure is the friends' mean of: the prior, unless another was chosen.
        recipes: Gives each year group's positions, and a function that makes its draws.
        cached: Whether the draws are kept in memory once they are made.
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
    recipes: Callable[[], Iterable[tuple[slice, Recipe]]]
    cached: bool
    exposure: FloatArray
    attended_exposure: FloatArray
    expected_exposure: FloatArray
    moved: BoolArray
    _real: dict[bytes, FloatArray] = field(default_factory=dict, init=False, repr=False)
    _latest: dict[bytes, list[FloatArray]] = field(default_factory=dict, init=False, repr=False)

    def instrument(self, keep: BoolArray) -> FloatArray:
        """(kept,) `Draws.instrument` in the real classes."""
        if (key := _key(keep)) not in self._real:
            self._real[key] = np.concatenate(
                list(self.with_instruments(keep, _first_column))
                if self.cached
                else _each(self.recipes(), Draws.real_instrument, keep)
            )
        return self._real[key]

    def with_instruments(
        self, keep: BoolArray, function: Callable[..., Result], *arrays: np.ndarray
    ) -> Iterator[Result]:
        """Call `function` on each school's `Draws.instrument` and its rows of the kept arrays."""
        kept = ((at, make) for at, make in self.recipes() if keep[at].any())
        schools = (
            [(make, keep[at]) for at, make in cohorts]
            for _, cohorts in groupby(kept, lambda recipe: self.schools[recipe[0].start])
        )
        rows = ([array[own] for array in arrays] for own in runs(self.schools[keep]))
        if not self.cached:
            items = ((function, *pair) for pair in zip(schools, rows, strict=True))
            return for_each(_with_instruments, items)
        # Successive regressions mostly keep the same pupils, so the instruments for the latest
        # `keep` are cached. Those for every `keep` would take too much memory.
        if (key := _key(keep)) not in self._latest:
            self._latest.clear()
            self._latest[key] = list(map(_instruments, schools))
        return (function(one, *own) for one, own in zip(self._latest[key], rows, strict=True))

    @cached_property
    def classmates(self) -> FloatArray:
        """`Draws.classmates` of everyone. The next two methods are likewise."""
        return np.vstack(_each(self.recipes(), Draws.classmates))

    def same_sex(self, female: FloatArray) -> FloatArray:
        return np.vstack(_each(self.recipes(), Draws.same_sex, female))

    def rank(self) -> FloatArray:
        return np.vstack(_each(self.recipes(), Draws.rank))

    def favourites(self) -> tuple[float, float, float]:
        """The share of pupils whose likeliest friend in the year group is a classmate.

        Returns its value in the real classes, and its mean and SD over the draws.
        """
        real, mean, variance = np.sum(_each(self.recipes(), Draws.favourites), axis=0)
        count = len(self.rows)
        return real / count, mean / count, np.sqrt(variance) / count

    @cached_property
    def class_variance(self) -> float:
        """Of a class's mean trait, were its pupils drawn at random from their school."""
        known = ~np.isnan(self.trait)
        schools = np.unique(self.year_groups[known], return_inverse=True)[1]
        classes = self.classes[known]
        squares = demeaned(self.trait[known], schools) ** 2
        return float((squares / np.bincount(classes)[classes]).mean())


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
    ids = [cohort.students[name].to_numpy() for name in cohort.year_group_columns]
    seeds = [
        (pupils, derive_seed(seed, "redraw", *(column[rows[pupils.start]] for column in ids)))
        for pupils in runs(year_groups)
    ]
    weights = None if terms.weights is None else terms.weights[rows]

    def recipes() -> Iterator[tuple[slice, Recipe]]:
        for pupils, own_seed in seeds:
            own = rows[pupils]
            yield (
                pupils,
                partial(
                    _draw,
                    pupils,
                    classes[pupils],
                    strata[pupils],
                    None if cohort.lottery is None else cohort.lottery[own],
                    trait[pupils],
                    utility.among(own)
                    if isinstance(utility, ModelUtility)
                    else partial(utility, own),
                    None if weights is None else weights[pupils],
                    options.lottery_draws,
                    own_seed,
                ),
            )

    cached = not is_large(cohort, options)
    kept = [(pupils, cache(make)) for pupils, make in recipes()] if cached else []
    exposure, expected, moved = np.vstack(_each(kept or recipes(), Draws.outline)).T.copy()
    changed = not cohort.assigned.equals(cohort.students["class_id"])
    return Lottery(
        rows=rows,
        schools=schools,
        year_groups=year_groups,
        classes=classes,
        weights=weights,
        trait=trait,
        recipes=lambda: kept or recipes(),
        cached=cached,
        exposure=exposure,
        attended_exposure=cohort.exposure(utility, values)[rows] if changed else exposure,
        expected_exposure=expected,
        moved=moved > 0,
    )


def is_large(cohort: Cohort, options: EffectsOptions) -> bool:
    """Whether the draws would take too much memory, and so are worth sending to actors."""
    return int(cohort.in_lottery.sum()) * (options.lottery_draws + 1) > MAX_CACHED


def _draw(
    pupils: slice,
    classes: IntArray,
    strata: IntArray,
    lists: IntArray | None,
    trait: FloatArray,
    utility: Callable[[], FloatArray],
    weights: FloatArray | None,
    count: int,
    seed: int,
) -> Draws:
    rng = np.random.default_rng(seed)
    sample: IntArray | slice = slice(None)
    if lists is None:
        real = np.unique(classes, return_inverse=True)[1]
        labels = np.vstack([real, reshuffled(real, strata, count, rng)]).T
    else:
        labels = own_lists(lists)
        sample = sampled_lists(labels, count, rng)
    return Draws(pupils, labels.astype(np.int16, order="C"), trait, utility, weights, sample)


def _each(
    recipes: Iterable[tuple[slice, Recipe]], method: Callable[..., Result], *arrays: np.ndarray
) -> list[Result]:
    """A method of `Draws` for each year group, with its rows of the arrays."""
    items = ((method, make, *(array[at] for array in arrays)) for at, make in recipes)
    return list(for_each(_on_draws, items))


def _on_draws(method: Callable[..., Result], make: Recipe, *arrays: np.ndarray) -> Result:
    return method(make(), *arrays)


def _instruments(cohorts: list[tuple[Recipe, BoolArray]]) -> FloatArray:
    return np.vstack([make().instrument(keep) for make, keep in cohorts])


def _with_instruments(
    function: Callable[..., Result], cohorts: list[tuple[Recipe, BoolArray]], own: list[np.ndarray]
) -> Result:
    return function(_instruments(cohorts), *own)


def _first_column(instruments: FloatArray) -> FloatArray:
    return instruments[:, 0]


def _key(keep: BoolArray) -> bytes:
    return np.packbits(keep).tobytes()
