"""The pupils, controls and instruments of the specs `within_class` and `channels`."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, compress

import numpy as np

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.effects.channels.lottery import Lottery
from peersim.effects.channels.regression import Estimate, Instrumented
from peersim.effects.design import NO_OUTCOME, complete_rows, reasons_to_drop
from peersim.effects.estimators.moments import demeaned, independent
from peersim.effects.inference.clustered import SchoolBasis
from peersim.effects.options import EffectsOptions
from peersim.effects.terms import NotEstimable, Terms

LEAST_LUCK = 0.1
"""Below this `ChannelDesign.luck`, friends are no different from classmates for the estimate.

Utilities that differ by about 0.15 between pairs give that much.
"""

NO_LOTTERY = (
    "No other draw of the lottery would have given these pupils other classmates. "
    "Check the class column, and effects.strata or data.lottery."
)
TOO_UNIFORM = (
    "The friendship model is too uniform: classmates have almost the same likely friends, so the "
    "effect of friends cannot be told from that of the whole class. Lists in data.lottery that "
    "hardly differ from each other have the same result."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelDesign:
    """What both specs need besides the outcome, so that one design serves many outcomes.

    Attributes:
        keep: Which of the lottery's pupils are in the regression.
        exposure: (kept,) the regressor.
        controls: Gives the names and (kept,) columns in turn, but for the classmates' real mean.
        randomize: Whether to make the randomisation test.
        dropped: How many of the cohort's pupils were left out, by the first reason that applies.
    """

    lottery: Lottery
    keep: BoolArray
    exposure: FloatArray
    controls: Callable[[], Iterable[tuple[str, FloatArray]]]
    randomize: bool
    dropped: dict[str, int]
    options: EffectsOptions
    seed: int

    def within_class(self, outcome: FloatArray) -> Estimate:
        """The effect through friends, from a value for every pupil of the cohort."""
        return self.friends.fit(outcome[self.rows])

    def channels(self, outcome: FloatArray) -> tuple[Estimate, Estimate]:
        """The effects through friends and through all classmates, in one regression."""
        self._within_class()  # Raises if there is no luck in friends to tell the two apart.
        outcome, mean = outcome[self.rows], self._classmates
        friends = self._of_exposure(self._year_groups)
        if friends is None:
            raise NotEstimable(TOO_UNIFORM)
        peer, predicted = friends.fit(outcome), friends.predicted
        # The regression below controls for predicted exposure, but its standard errors need the
        # residuals from actual exposure. Taking the difference out of the outcome gives those.
        outcome = outcome - peer.beta * (self.exposure - predicted)
        classmates = self._regression(self._year_groups, predicted, mean, None)
        if classmates is None:
            raise NotEstimable("The classmates' mean does not vary within schools by lot.")
        return peer, classmates.fit(outcome)

    def within_class_of(self, regressor: FloatArray, outcome: FloatArray) -> Estimate:
        """`within_class` with another regressor in place of exposure, and the same instrument."""
        luck = self.lottery.instrument(self.keep)
        regression = self._regression(self._classes, self._classmates, regressor[self.rows], luck)
        if regression is None or regression.precision <= 1e-10 * np.abs(regressor[self.rows]).max():
            raise NotEstimable("Luck in likely friends does not move the regressor.")
        return regression.fit(outcome[self.rows])

    def with_controls(self, further: Iterable[FloatArray]) -> "ChannelDesign":
        """With more (kept,) controls."""
        named = [(f"further_{number}", column) for number, column in enumerate(further)]
        return replace(self, controls=lambda: chain(self.controls(), named))

    def used_controls(self) -> list[tuple[str, FloatArray]]:
        """The controls of `within_class`, without those that are redundant."""
        named = [*self.controls(), ("classmates_mean", self._classmates)]
        return list(compress(named, independent((column for _, column in named), self._classes)))

    def absorbed(self, column: FloatArray) -> FloatArray:
        """A (kept,) column less its class means, weighted as in the regression."""
        return demeaned(column, self._classes, self._weights)

    @property
    def rows(self) -> IntArray:
        """The cohort's rows that are in the regression."""
        return self.lottery.rows[self.keep]

    @cached_property
    def friends(self) -> Instrumented:
        """The regression of `within_class`."""
        return self._within_class()

    def luck(self, regression: Instrumented) -> float:
        """The SD of the exposure that the instrument explains, over that of a class's mean prior.

        The latter is taken as SD/√size, its value for pupils drawn at random from their school.
        """
        pupils = np.isin(self.lottery.schools[self.keep], self._informative).sum()
        return regression.precision / float(np.sqrt(pupils * self.lottery.class_variance))

    def _within_class(self) -> Instrumented:
        if not len(self._informative):
            raise NotEstimable(NO_LOTTERY)
        regression = self._of_exposure(self._classes)
        if regression is None or self.luck(regression) < LEAST_LUCK:
            raise NotEstimable(TOO_UNIFORM)
        return regression

    def _of_exposure(self, groups: IntArray) -> Instrumented | None:
        instrument = self.lottery.instrument(self.keep)
        return self._regression(groups, self._classmates, self.exposure, instrument)

    def _regression(
        self, groups: IntArray, control: FloatArray, regressor: FloatArray, luck: FloatArray | None
    ) -> Instrumented | None:
        """With one more `control`, and with `luck` as the instrument or else the regressor itself.

        None if the controls leave nothing of the instrument. A redundant control is left out.
        """

        def columns() -> Iterator[FloatArray]:
            given = (column for _, column in self.controls())
            return chain(given, [control, regressor if luck is None else luck])

        kept = independent(columns(), groups)
        if len(groups) - (groups.max() + 1) - kept.sum() < 2:
            raise NotEstimable(f"{len(groups)} pupils are too few for the controls.")
        if not kept[-1]:
            return None
        tested = self.randomize and luck is not None
        absorbed = partial(demeaned, groups=groups, weights=self._weights)
        return Instrumented(
            groups=groups,
            classes=self._classes,
            codes=np.unique(self.lottery.schools[self.keep]),
            informative=self._informative,
            weights=self._weights,
            regressor=absorbed(regressor),
            basis=SchoolBasis.of(map(absorbed, compress(columns(), kept)), self._schools),
            redrawn=partial(self.lottery.with_instruments, self.keep) if tested else None,
            of_friends=luck is not None,
            options=self.options,
            seed=self.seed,
        )

    @cached_property
    def _weights(self) -> FloatArray | None:
        return None if self.lottery.weights is None else self.lottery.weights[self.keep]

    @property
    def _classmates(self) -> FloatArray:
        return self.lottery.classmates[self.keep, 0]

    @cached_property
    def _informative(self) -> IntArray:
        """The schools in which some pupil could have been in another class."""
        return np.unique(self.lottery.schools[self.keep & self.lottery.moved])

    @cached_property
    def _schools(self) -> IntArray:
        return _numbered(self.lottery.schools[self.keep])

    @cached_property
    def _year_groups(self) -> IntArray:
        return _numbered(self.lottery.year_groups[self.keep])

    @cached_property
    def _classes(self) -> IntArray:
        return _numbered(self.lottery.classes[self.keep])


def channel_design(
    terms: Terms,
    lottery: Lottery,
    options: EffectsOptions,
    *,
    seed: int = 0,
    controls: tuple[str, ...] | None = None,
    subgroup: BoolArray | None = None,
    further: dict[str, FloatArray] | None = None,
    needed: dict[str, FloatArray] | None = None,
    as_assigned: bool = False,
    needs_outcome: bool = True,
    always_randomize: bool = True,
) -> ChannelDesign:
    """The pupils and `controls` of the headline, unless others are given.

    Args:
        further: More controls by name, each with a row for each pupil of the lottery.
        needed: Columns of the cohort, by name, without which a pupil is left out.
        as_assigned: Whether the regressor is exposure in the assigned classes, as for the
            intention to treat, and not in those attended.
        needs_outcome: Whether a pupil without an outcome is left out.
        always_randomize: If not, the randomisation test is made only where the schools are too
            few for the clustered one.
    """
    if controls is None:
        controls = (*terms.cohort.controls, *options.headline_terms)
    rows, further, exposure = lottery.rows, further or {}, np.full(len(terms.cohort), np.nan)
    exposure[rows] = lottery.exposure if as_assigned else lottery.attended_exposure
    reasons = reasons_to_drop(terms, controls, exposure, subgroup)
    if not needs_outcome:
        del reasons[NO_OUTCOME]
    reasons |= {f"no {name}": np.isnan(values) for name, values in (needed or {}).items()}
    for name, values in further.items():
        reasons[f"no {name}"] = np.isin(np.arange(len(exposure)), rows[np.isnan(values).any(1)])
    complete, dropped = complete_rows(reasons)
    keep = complete[rows]
    named = [item for term in controls for item in terms.columns(term).items()]

    def columns() -> Iterator[tuple[str, FloatArray]]:
        # Later scores are seldom linear in a pupil's own prior, so a cubic in it is controlled
        # for, which reduces the standard errors. The same goes for another peer trait.
        for name in dict.fromkeys(("prior", terms.trait)):
            own = terms.values(name)[rows[keep]]
            centred = own - own.mean()
            yield from ((name, own), (f"{name}_squared", centred**2), (f"{name}_cubed", centred**3))
        yield from ((name, column[rows[keep]]) for name, column in named)
        yield from ((name, column[keep]) for name, values in further.items() for column in values.T)
        yield "expected_exposure", lottery.expected_exposure[keep]
        yield "expected_classmates_mean", lottery.classmates[keep, 1]

    schools = len(np.unique(lottery.schools[keep & lottery.moved]))
    return ChannelDesign(
        lottery=lottery,
        keep=keep,
        exposure=exposure[rows[keep]],
        controls=columns,
        randomize=always_randomize or schools < max(options.few_schools, options.min_schools),
        dropped=dropped,
        options=options,
        seed=seed,
    )


def _numbered(codes: np.ndarray) -> IntArray:
    """Rising codes, numbered from 0 without gaps."""
    return np.cumsum(np.diff(codes, prepend=codes[0]) > 0)
