"""Pupils who did not stay where the lottery put them: those who switched class, and leavers."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from peersim.arrays import BoolArray, FloatArray
from peersim.effects.channels.design import ChannelDesign
from peersim.effects.channels.regression import Estimate
from peersim.effects.study import Study
from peersim.effects.terms import NotEstimable, Terms

FILLS = {"low": 10, "high": 90}
"""The percentile of their year group's outcomes that pupils without one are supposed to have."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Departures:
    """How the study departs from its lottery, and what that does to the within-class estimate.

    Attributes:
        placed, switched, missing: How many pupils the lottery placed, and how many of those
            attended another class or have no outcome.
        arrived: How many joined the study's classes after the lottery.
        intention_to_treat: The effect of exposure in the assigned classes, if anybody switched or
            arrived.
        switching, attrition: The effect of that exposure on the chance of switching, and on the
            chance of having no outcome. None if there is nothing to explain.
        filled: β with the missing outcomes filled in, for each of `FILLS`.
    """

    placed: int = 0
    switched: int = 0
    missing: int = 0
    arrived: int = 0
    intention_to_treat: Estimate | None = None
    switching: Estimate | None = None
    attrition: Estimate | None = None
    filled: dict[str, Estimate] = field(default_factory=dict)

    @property
    def selective_attrition(self) -> bool:
        """Whether luck in friends predicts whose outcome is missing, so that β may be biased."""
        return self.attrition is not None and self.attrition.excludes_zero

    @property
    def estimates(self) -> dict[str, Estimate]:
        """Those that exist, by the ending of their spec."""
        found = {
            "itt": self.intention_to_treat,
            "switched": self.switching,
            "missing": self.attrition,
            **{f"filled_{name}": estimate for name, estimate in self.filled.items()},
        }
        return {name: estimate for name, estimate in found.items() if estimate}


def check_departures(study: Study, design: Callable[..., ChannelDesign]) -> Departures:
    """`design` is `channel_design`, with the cohort, the lottery and the options filled in."""
    cohort, terms, outcome = study.cohort, study.terms, study.terms.values("outcome")
    missing, arrived = cohort.in_lottery & np.isnan(outcome), cohort.in_study & ~cohort.in_lottery
    with_leavers = _with_leavers(study, design, outcome)
    found: dict[str, Estimate] = {}
    if cohort.switched.any() or arrived.any():
        with suppress(NotEstimable):
            found["itt"] = design(as_assigned=True).within_class(outcome)
    if cohort.switched.any():
        with suppress(NotEstimable):
            found["switched"] = with_leavers(as_assigned=True).within_class(
                cohort.switched.astype(float)
            )
    if attrition := effect_on_missing(study, design, outcome):
        with suppress(NotEstimable):
            attended = with_leavers(subgroup=_tested(terms, outcome))
            for name, percentile in FILLS.items():
                found[name] = attended.within_class(_filled(terms, outcome, percentile))
    return Departures(
        placed=int(cohort.in_lottery.sum()),
        switched=int(cohort.switched.sum()),
        missing=int(missing.sum()),
        arrived=int(arrived.sum()),
        intention_to_treat=found.get("itt"),
        switching=found.get("switched"),
        attrition=attrition,
        filled={name: found[name] for name in FILLS if name in found},
    )


def effect_on_missing(
    study: Study, design: Callable[..., ChannelDesign], values: FloatArray
) -> Estimate | None:
    """The effect of exposure on the chance of lacking a value. None with nothing to explain."""
    missing, tested = study.cohort.in_lottery & np.isnan(values), _tested(study.terms, values)
    if (missing & tested).any():
        with suppress(NotEstimable):
            with_leavers = _with_leavers(study, design, values)
            among_tested = with_leavers(subgroup=tested, as_assigned=True)
            return among_tested.within_class(missing.astype(float))
    return None


def _tested(terms: Terms, values: FloatArray) -> BoolArray:
    """A class without any value was not tested. It has no leavers to compare with the others."""
    return np.bincount(terms.classes, ~np.isnan(values))[terms.classes] > 0


def _with_leavers(
    study: Study, design: Callable[..., ChannelDesign], values: FloatArray
) -> Callable[..., ChannelDesign]:
    # Controls that leavers lack are left out, since they would drop the leavers from the test.
    missing = study.cohort.in_lottery & np.isnan(values)
    controls = _known_for(missing, study.terms, study.controls)
    return partial(design, controls=controls, needs_outcome=False)


def _known_for(pupils: BoolArray, terms: Terms, controls: tuple[str, ...]) -> tuple[str, ...]:
    pupils = pupils & ~np.isnan(terms.values("prior"))
    return tuple(
        term
        for term in controls
        if not any(np.isnan(column[pupils]).any() for column in terms.columns(term).values())
    )


def _filled(terms: Terms, outcome: FloatArray, percentile: int) -> FloatArray:
    placed = pd.Series(np.where(terms.cohort.in_lottery, outcome, np.nan))
    supposed = placed.groupby(terms.year_groups).quantile(percentile / 100).to_numpy()
    return np.where(np.isnan(outcome), supposed[terms.year_groups], outcome)
