"""The paper's estimate: 2SLS, with inference that allows for how classes share a school."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from peersim.effects.design import Design
from peersim.effects.estimators.regressions import ALPHA, relevant
from peersim.effects.inference.anderson_rubin import (
    ConfidenceSet,
    anderson_rubin,
    bootstrap_anderson_rubin,
)
from peersim.effects.inference.clustered import SchoolScores, school_scores
from peersim.effects.options import EffectsOptions

WEAK_F = 23.1
"""Montiel Olea and Pflueger's 5% critical value for one instrument and a bias of 10%."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Inference:
    """What can be said about β's uncertainty when errors are clustered by school.

    Attributes:
        std_error, df: The CR2 standard error and its Satterthwaite degrees of freedom.
        wald: The estimate ± t·std_error, which needs a strong instrument.
        confidence_set: The 95% Anderson–Rubin set, which does not. It is the interval to report.
        p_value: Of β = 0, by the test behind `confidence_set`.
        bootstrapped: Whether that test is a wild cluster bootstrap, because schools are few.
        first_stage_f: Clustered. None for linear-in-means, which has no first stage.
        influence: Each school's part in the estimate's error, by `Terms.schools`.
    """

    std_error: float
    df: float
    wald: ConfidenceSet
    confidence_set: ConfidenceSet
    p_value: float
    bootstrapped: bool
    first_stage_f: float | None
    influence: pd.Series

    def __repr__(self) -> str:
        return (
            f"Inference(standard error {self.std_error:.3f}, 95% interval {self.confidence_set}, "
            f"p = {self.p_value:.3f})"
        )

    @property
    def weak(self) -> bool:
        low_f = self.first_stage_f is not None and self.first_stage_f < WEAK_F
        return low_f or not self.confidence_set.bounded


@dataclass(frozen=True, eq=False, kw_only=True)
class Headline:
    """β with valid inference.

    Attributes:
        instrumented: Whether β is the effect of friends. If not, it is that of all classmates.
        schools: Those with two or more classes: the clusters that identify β.
        outcome_sd: Among the pupils of the regression.
        dropped: How many of the cohort's pupils were left out, by reason.
        inference: None when the schools are too few to cluster.
    """

    beta: float
    instrumented: bool
    nobs: int
    schools: int
    outcome_sd: float
    dropped: dict[str, int]
    inference: Inference | None = None

    def __repr__(self) -> str:
        interval = f"95% interval {self.confidence_set}" if self.inference else "no interval"
        meaning = "Friends and whole class mixed, by the paper's instrument"
        return (
            f"{meaning if self.instrumented else 'Whole class'}: β = {self.beta:.3f}, {interval} "
            f"({self.nobs:,} pupils, {self.schools:,} schools)"
        )

    @property
    def confidence_set(self) -> ConfidenceSet | None:
        return self.inference.confidence_set if self.inference else None

    @property
    def interval(self) -> tuple[float, float] | tuple[None, None]:
        """The least interval around the 95% set."""
        if self.inference is None:
            return None, None
        return self.inference.confidence_set.low, self.inference.confidence_set.high

    def row(self) -> dict[str, float]:
        """The numbers for a tidy table, NaN where there is no inference."""
        low, high = self.interval
        inference = self.inference
        return {
            "estimate": self.beta,
            "std_error": inference.std_error if inference else np.nan,
            "ci_low": np.nan if low is None else low,
            "ci_high": np.nan if high is None else high,
            "p_value": inference.p_value if inference else np.nan,
            "n": self.nobs,
        }


def estimate_headline(
    design: Design, options: EffectsOptions, *, instrumented: bool, seed: int
) -> Headline:
    scores = school_scores(relevant(design), instrumented=instrumented)
    reduced, first = scores.slopes
    headline = Headline(
        beta=float(reduced / first),
        instrumented=instrumented,
        nobs=design.moments.nobs,
        schools=design.compared_schools,
        outcome_sd=float(design.column(0).std(ddof=1)),
        dropped=design.dropped,
    )
    if headline.schools < options.min_schools:
        return headline
    return replace(headline, inference=_infer(design, scores, headline, options, seed))


def _infer(
    design: Design, scores: SchoolScores, headline: Headline, options: EffectsOptions, seed: int
) -> Inference:
    df = min(scores.df, headline.schools - 1)
    bootstrapped = headline.schools < options.few_schools
    confidence_set, p_value = (
        bootstrap_anderson_rubin(scores, options.bootstrap_draws, np.random.default_rng(seed))
        if bootstrapped
        else anderson_rubin(scores, df)
    )
    std_error = float(np.linalg.norm(scores.influence))
    margin = float(stdtrit(df, 1 - ALPHA / 2)) * std_error
    return Inference(
        std_error=std_error,
        df=df,
        wald=ConfidenceSet(((headline.beta - margin, headline.beta + margin),)),
        confidence_set=confidence_set,
        p_value=p_value,
        bootstrapped=bootstrapped,
        first_stage_f=scores.first_stage_f if headline.instrumented else None,
        influence=pd.Series(scores.influence, design.school_codes),
    )
