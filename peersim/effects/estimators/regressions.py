"""One column of a regression table, by any of the estimators."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from peersim.effects.design import EXPOSURE, INSTRUMENT, Design
from peersim.effects.estimators.error_components import ec2sls, g2sls
from peersim.effects.estimators.fits import Fit, least_squares
from peersim.effects.estimators.moments import Moments
from peersim.effects.estimators.random_intercept import random_intercept
from peersim.effects.options import Estimator
from peersim.effects.terms import PEER, NotEstimable

ALPHA = 0.05
"""The level of every test, and one minus that of every interval."""

WITHOUT_NETWORK = ("lim", "lim_re")
INSTRUMENTED = ("iv", "iv_re", "2sls", "ec2sls", "g2sls")
RANDOM_EFFECT = ("lim_re", "iv_re", "ec2sls", "g2sls")


@dataclass(frozen=True, eq=False, kw_only=True)
class Regression:
    """A fitted specification, with its estimator's conventional errors: the paper's.

    Attributes:
        terms: The regressors, in the order of `fit`. β's is `peer`.
        first_stage: Of exposure on the same controls and, last, the classmates' mean prior.
        dropped: How many of the cohort's pupils were left out, by reason.
        clustered_se: β's standard error clustered by school, where the estimator has one.
        trait: The peers' trait whose effect β is.
    """

    estimator: str
    terms: tuple[str, ...]
    fit: Fit
    nobs: int
    dropped: dict[str, int]
    first_stage: Fit | None = None
    clustered_se: float | None = None
    trait: str = "prior"

    def tidy(self) -> pd.DataFrame:
        """A row a term, β first."""
        frame = pd.DataFrame({"term": self.terms, **t_tests(self.fit), "n": self.nobs})
        return frame.iloc[np.argsort([term != PEER for term in self.terms], kind="stable")]


def run_regression(design: Design, estimator: Estimator) -> Regression:
    return Regression(
        estimator=estimator,
        terms=(*design.controls, PEER),
        fit=_ESTIMATORS[estimator](design),
        nobs=design.moments.nobs,
        dropped=design.dropped,
        trait=design.trait,
        first_stage=design.first_stage if estimator in INSTRUMENTED else None,
    )


def t_tests(fit: Fit) -> dict[str, np.ndarray]:
    """Each coefficient with its standard error, 95% interval and two-sided p-value."""
    margin = stdtrit(fit.df, 1 - ALPHA / 2) * fit.std_errors
    with np.errstate(divide="ignore", invalid="ignore"):
        p_values = 2 * stdtr(fit.df, -np.abs(fit.params / fit.std_errors))
    return {
        "estimate": fit.params,
        "std_error": fit.std_errors,
        "ci_low": fit.params - margin,
        "ci_high": fit.params + margin,
        "p_value": p_values,
    }


def _second_stage(design: Design) -> Moments:
    """The outcome, the controls, and exposure as the first stage predicts it."""
    weights = np.eye(len(design.controls) + 2)
    weights[1:, -1] = relevant(design).first_stage.params
    return design.regression(0, INSTRUMENT).combine(weights)


def relevant(design: Design) -> Design:
    """`design` itself, unless it has no first stage."""
    stage = design.first_stage
    if abs(stage.params[-1]) < 1e-5 * stage.std_errors[-1]:
        raise NotEstimable("Exposure is unrelated to its instrument, the classmates' mean.")
    return design


_ESTIMATORS: dict[Estimator, Callable[[Design], Fit]] = {
    "lim": lambda design: least_squares(design.regression(0, INSTRUMENT)),
    "lim_re": lambda design: random_intercept(design.regression(0, INSTRUMENT)),
    "iv": lambda design: least_squares(_second_stage(design)),
    "iv_re": lambda design: random_intercept(_second_stage(design)),
    "2sls": lambda design: least_squares(relevant(design).moments, endogenous=1),
    "ec2sls": lambda design: ec2sls(relevant(design).moments),
    "g2sls": lambda design: g2sls(relevant(design).moments),
    "naive": lambda design: least_squares(design.regression(0, EXPOSURE)),
}
