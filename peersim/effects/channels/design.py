"""The pupils, controls and instruments of the specs `within_class` and `channels`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.effects.channels.lottery import Lottery
from peersim.effects.channels.regression import Estimate, Instrumented
from peersim.effects.design import complete_rows, reasons_to_drop
from peersim.effects.estimators.moments import demeaned, orthonormal
from peersim.effects.inference.clustered import SchoolBasis
from peersim.effects.options import EffectsOptions
from peersim.effects.terms import NotEstimable, Terms

LEAST_LUCK = 0.1
"""Below this `ChannelDesign.luck`, friends are no different from classmates for the estimate.

Utilities that differ by about 0.15 between pairs give that much.
"""

NO_LOTTERY = (
    "No other draw of the lottery would have given these pupils other classmates. "
    "Check the class column and effects.strata."
)
TOO_UNIFORM = (
    "The friendship model is too uniform: classmates have almost the same likely friends, so the "
    "effect of friends cannot be told from that of the whole class."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelDesign:
    """What both specs need besides the outcome, so that one design serves many outcomes.

    Attributes:
        keep: Which of the lottery's pupils are in the regression.
        controls: (kept, k), among them own prior, expected exposure and the classmates' mean.
        dropped: How many of the cohort's pupils were left out, by the first reason that applies.
    """

    lottery: Lottery
    keep: BoolArray
    controls: FloatArray
    dropped: dict[str, int]
    options: EffectsOptions
    seed: int

    def within_class(self, outcome: FloatArray) -> Estimate:
        """The effect through friends, from a value for every pupil of the cohort."""
        return self.friends.fit(outcome[self.rows])

    def channels(self, outcome: FloatArray) -> tuple[Estimate, Estimate]:
        """The effects through friends and through all classmates, in one regression."""
        friends, classmates = self._both
        peer = friends.fit(outcome[self.rows])
        # The second stage has predicted exposure as a control, but errors must use the real one.
        unpredicted = friends.regressor - friends.predicted
        return peer, classmates.fit(outcome[self.rows] - peer.beta * unpredicted)

    @cached_property
    def rows(self) -> IntArray:
        """The cohort's rows that are in the regression."""
        return self.lottery.rows[self.keep]

    @cached_property
    def friends(self) -> Instrumented:
        """The regression of `within_class`."""
        if not len(self._informative):
            raise NotEstimable(NO_LOTTERY)
        regression = self._of_exposure(self._classes, self.controls)
        if regression is None or self.luck(regression) < LEAST_LUCK:
            raise NotEstimable(TOO_UNIFORM)
        return regression

    def luck(self, regression: Instrumented) -> float:
        """The SD of the exposure that the instrument explains, over that of a class's mean prior.

        The latter is taken as SD/√size, its value for pupils drawn at random from their school.
        """
        lottery = self.lottery
        known = ~np.isnan(lottery.prior)
        schools, classes = lottery.schools[known], lottery.classes[known, 0]
        classes = _numbered(schools * (classes.max() + 1) + classes)
        squares = demeaned(lottery.prior[known], _numbered(schools)) ** 2
        variance = (squares / np.bincount(classes)[classes]).mean()
        pupils = np.isin(self._schools, self._informative).sum()
        return regression.precision / float(np.sqrt(pupils * variance))

    @cached_property
    def _both(self) -> tuple[Instrumented, Instrumented]:
        """With school effects: the regressions for friends and for classmates."""
        schools, mean = self.friends.basis.schools, self.controls[:, -1]
        friends = self._of_exposure(schools, self.controls)
        if friends is None:
            raise NotEstimable(TOO_UNIFORM)
        controls = np.column_stack([self.controls[:, :-1], friends.predicted])
        classmates = self._regression(schools, controls, mean, mean, None)
        if classmates is None:
            raise NotEstimable("The classmates' mean prior does not vary within schools by lot.")
        return friends, classmates

    def _of_exposure(self, groups: IntArray, controls: FloatArray) -> Instrumented | None:
        exposure, redrawn = self.lottery.exposure[self.keep, 0], self._instrument
        return self._regression(groups, controls, exposure, redrawn[:, 0], redrawn)

    def _regression(
        self,
        groups: IntArray,
        controls: FloatArray,
        regressor: FloatArray,
        instrument: FloatArray,
        redrawn: FloatArray | None,
    ) -> Instrumented | None:
        """None if the controls leave nothing of the instrument. A redundant control is left out."""
        columns = np.column_stack([controls, instrument])
        centred = demeaned(columns, groups)
        kept = orthonormal(centred, np.linalg.norm(columns, axis=0))[1]
        if len(groups) - (groups.max() + 1) - len(kept) < 2:
            raise NotEstimable(f"{len(groups)} pupils are too few for the controls.")
        if controls.shape[1] not in kept:
            return None
        codes, schools = np.unique(self._schools, return_inverse=True)
        return Instrumented(
            groups=groups,
            classes=self._classes,
            basis=SchoolBasis.of(centred[:, kept], schools),
            regressor=demeaned(regressor, groups),
            codes=codes,
            informative=self._informative,
            redrawn=redrawn,
            options=self.options,
            seed=self.seed,
        )

    @cached_property
    def _instrument(self) -> FloatArray:
        """Less its mean in the real classes, so that no draw's statistic holds class effects."""
        return demeaned(self.lottery.instrument(self.keep), self._classes)

    @cached_property
    def _informative(self) -> IntArray:
        """The schools in which some pupil could have been in another class."""
        moved = np.ptp(self.lottery.classes, axis=1)[self.keep] > 0
        return np.unique(self._schools[moved])

    @cached_property
    def _schools(self) -> IntArray:
        return self.lottery.schools[self.keep]

    @cached_property
    def _classes(self) -> IntArray:
        real = self.lottery.classes[self.keep, 0]
        return _numbered(self._schools * (int(real.max()) + 1) + real)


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
) -> ChannelDesign:
    """The pupils and `controls` of the headline, unless others are given.

    Args:
        further: More controls by name, each with a row for each pupil of the lottery.
        needed: Columns of the cohort, by name, without which a pupil is left out.
    """
    if controls is None:
        controls = (*terms.cohort.controls, *options.headline_terms)
    rows, further, exposure = lottery.rows, further or {}, np.full(len(terms.cohort), np.nan)
    exposure[rows] = lottery.exposure[:, 0]
    reasons = reasons_to_drop(terms, controls, exposure, subgroup)
    reasons |= {f"no {name}": np.isnan(values) for name, values in (needed or {}).items()}
    for name, values in further.items():
        reasons[f"no {name}"] = np.isin(np.arange(len(exposure)), rows[np.isnan(values).any(1)])
    complete, dropped = complete_rows(reasons)
    keep = complete[rows]
    # A cubic: later scores are seldom linear in prior, and what it explains is noise removed.
    prior = lottery.prior - lottery.prior[keep].mean()
    named = [column[rows] for term in controls for column in terms.columns(term).values()]
    real, expected = lottery.classmates.T
    columns = [prior, prior**2, prior**3, *named, *further.values(), lottery.expected_exposure]
    return ChannelDesign(
        lottery=lottery,
        keep=keep,
        controls=np.column_stack([*columns, expected, real])[keep],
        dropped=dropped,
        options=options,
        seed=seed,
    )


def _numbered(codes: np.ndarray) -> IntArray:
    return np.unique(codes, return_inverse=True)[1]
