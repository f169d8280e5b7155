"""The within-class estimate for the friends who were really named, and for further outcomes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray, IntArray
from peersim.effects.channels.departures import effect_on_missing
from peersim.effects.channels.design import ChannelDesign
from peersim.effects.channels.regression import Estimate
from peersim.effects.columns import further_outcomes
from peersim.effects.inference.balance import holm
from peersim.effects.options import WITHIN_CLASS
from peersim.effects.study import Study
from peersim.effects.terms import Terms

OBSERVED = f"{WITHIN_CLASS}_observed"


@dataclass(frozen=True, eq=False, kw_only=True)
class Variant:
    """An estimate that has a sample of its own, and so its own test of missing values.

    Attributes:
        attrition: The effect of exposure on the chance of lacking what the estimate needs. None
            if there is nothing to explain.
        outcome_sd: Among the pupils whom the lottery placed.
        p_holm: Of no effect, with Holm's allowance for testing every outcome.
    """

    estimate: Estimate
    attrition: Estimate | None
    outcome_sd: float
    p_holm: float = np.nan

    @classmethod
    def of(
        cls, estimate: Estimate, attrition: Estimate | None, terms: Terms, outcome: FloatArray
    ) -> "Variant":
        spread = float(np.nanstd(outcome[terms.cohort.in_lottery], ddof=1))
        return cls(estimate=estimate, attrition=attrition, outcome_sd=spread)

    @property
    def selective_attrition(self) -> bool:
        return self.attrition is not None and self.attrition.excludes_zero


def of_named_friends(
    study: Study, nominations: IntArray, design: Callable[..., ChannelDesign]
) -> Variant:
    """The regressor is the mean trait of the friends whom a pupil named, in any class.

    Who is named depends on the placement, so the instrument is still luck in likely friends.
    """
    terms = study.terms
    pupil, friend = np.unique(nominations, axis=0).T
    means = pd.Series(terms.values(terms.trait)[friend]).groupby(pupil).mean()
    named, outcome = means.reindex(range(len(terms.cohort))).to_numpy(), terms.values("outcome")
    estimate = design(needed={"named friend": named}).within_class_of(named, outcome)
    attrition = effect_on_missing(study, design, named + outcome)
    return Variant.of(estimate, attrition, terms, outcome)


def outcome_spec(name: str) -> str:
    return f"{WITHIN_CLASS}_on_{name}"


def of_outcomes(
    study: Study, main: Variant, design: Callable[..., ChannelDesign]
) -> dict[str, Variant]:
    """By name, with the `main` one first. Empty unless further outcomes were asked for."""
    if not (further := further_outcomes(study.cohort, study.options)):
        return {}
    found = {study.cohort.outcome_name: main}
    for name in further:
        with study.skipping(outcome_spec(name)):
            values = study.terms.values(name)
            estimate = design(needs_outcome=False, needed={name: values}).within_class(values)
            attrition = effect_on_missing(study, design, values)
            found[name] = Variant.of(estimate, attrition, study.terms, values)
    p_holm = holm(pd.Series({name: one.estimate.p_value for name, one in found.items()}))
    return {name: replace(one, p_holm=float(p_holm[name])) for name, one in found.items()}
