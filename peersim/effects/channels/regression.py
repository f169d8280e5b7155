"""2SLS with one instrument, prepared once and then fitted to any outcome."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray, IntArray
from peersim.effects.estimators.moments import demeaned, orthonormal
from peersim.effects.inference.anderson_rubin import (
    ConfidenceSet,
    anderson_rubin,
    bootstrap_anderson_rubin,
    inverted,
    p_value_of_zero,
)
from peersim.effects.inference.clustered import SchoolBasis, p_difference
from peersim.effects.inference.redrawn import RedrawnTest
from peersim.effects.options import EffectsOptions
from peersim.effects.terms import NotEstimable


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """One effect, in outcome points for each unit of prior.

    Attributes:
        schools: Those whose lottery tells something about it.
        std_error, df: Clustered by school (CR2), with Satterthwaite's degrees of freedom. NaN
            when the schools are too few to cluster.
        confidence_set: The values that a 5% test, valid under a weak instrument, does not reject.
        p_value: Of no effect, by that test.
        test: Which test that is: the `clustered` Anderson–Rubin test or, with few schools, the
            `randomization` test or a wild `bootstrap`.
        randomization_p: Of no effect, against the redrawn lotteries. NaN for the classmates, and
            in a large district for all but the main estimate.
        first_stage_f: Clustered. It is very large unless the controls leave little luck, since
            the instrument is a part of exposure. NaN for the classmates.
        influence: Each school's part in the estimate's error, by `Terms.schools`.
    """

    beta: float
    nobs: int
    schools: int
    std_error: float = np.nan
    df: float = np.nan
    confidence_set: ConfidenceSet | None = None
    p_value: float = np.nan
    test: Literal["clustered", "randomization", "bootstrap"] | None = None
    randomization_p: float = np.nan
    first_stage_f: float = np.nan
    influence: pd.Series | None = None

    def __repr__(self) -> str:
        interval = f"95% interval {self.confidence_set}" if self.confidence_set else "no interval"
        return f"Estimate({self.beta:.3f}, {interval})"

    @property
    def interval(self) -> tuple[float, float] | tuple[None, None]:
        """The least interval around the 95% set."""
        found = self.confidence_set
        return (None, None) if found is None else (found.low, found.high)

    @property
    def excludes_zero(self) -> bool:
        return self.confidence_set is not None and 0 not in self.confidence_set

    def p_difference(self, other: "Estimate") -> float | None:
        """Of the same effect in both. None when the schools are too few to cluster."""
        if self.influence is None or other.influence is None:
            return None
        df = min(self.df, other.df)
        return p_difference(self.beta - other.beta, self.influence, other.influence, df)

    def row(self) -> dict[str, float]:
        """The numbers for a tidy table, NaN where there is no inference."""
        low, high = self.interval
        return {
            "estimate": self.beta,
            "std_error": self.std_error,
            "ci_low": np.nan if low is None else low,
            "ci_high": np.nan if high is None else high,
            "p_value": self.p_value,
            "n": self.nobs,
            "randomization_p": self.randomization_p,
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class Instrumented:
    """Everything in a regression but its outcome. Arrays have a row for each pupil in it.

    Attributes:
        groups: The classes or schools whose effects are absorbed, numbered from 0.
        basis: Of the controls and, last, the instrument, with those effects absorbed.
        weights: The sampling weights, if there are any.
        regressor: What is instrumented, with those effects absorbed.
        codes: The number in `Terms.schools` of each school of the `basis`.
        informative: Those of the schools in which the lottery moves the instrument.
        redrawn: `Lottery.with_instruments`, for the randomisation test. None leaves that out.
        of_friends: Whether the regressor is exposure, which has a first stage.
    """

    groups: IntArray
    classes: IntArray
    weights: FloatArray | None
    basis: SchoolBasis
    regressor: FloatArray
    codes: IntArray
    informative: IntArray
    redrawn: Callable[..., Iterable[object]] | None
    of_friends: bool
    options: EffectsOptions
    seed: int

    @property
    def precision(self) -> float:
        """One over the standard error, were the errors independent with an SD of 1."""
        return abs(float(self.basis.columns[:, -1] @ self.regressor))

    @property
    def predicted(self) -> FloatArray:
        """The regressor as the first stage predicts it, less its groups' means."""
        predicted = self.basis.columns @ (self.basis.columns.T @ self.regressor)
        return predicted if self.weights is None else predicted / np.sqrt(self.weights)

    def fit(self, outcome: FloatArray) -> Estimate:
        options, schools = self.options, len(self.informative)
        responses = np.column_stack([demeaned(outcome, self.groups, self.weights), self.regressor])
        residuals = self.basis.residuals(responses)
        if np.linalg.norm(residuals[:, 0]) <= 1e-10 * np.linalg.norm(outcome):
            raise NotEstimable("The outcome does not vary once the controls are held fixed.")
        scores = self.basis.scores(residuals)
        reduced, first = scores.slopes
        estimate = Estimate(beta=float(reduced / first), nobs=len(outcome), schools=schools)
        if schools >= options.min_schools:
            estimate = replace(
                estimate,
                std_error=float(np.linalg.norm(scores.influence)),
                df=min(scores.df, schools - 1),
                first_stage_f=scores.first_stage_f if self.of_friends else np.nan,
                influence=pd.Series(scores.influence, self.codes),
            )
        forms = None if self._test is None else self._test.forms(residuals)
        if forms is not None:
            estimate = replace(estimate, randomization_p=p_value_of_zero(forms))

        if schools >= max(options.few_schools, options.min_schools):
            found, p_value = anderson_rubin(scores, estimate.df)
            return replace(estimate, confidence_set=found, p_value=p_value, test="clustered")
        if forms is not None:
            unit = float(np.std(residuals @ [1, -estimate.beta])) / self.precision
            found, p_value = inverted(forms, estimate.beta, unit), estimate.randomization_p
            return replace(estimate, confidence_set=found, p_value=p_value, test="randomization")
        if schools >= options.min_schools:
            rng = np.random.default_rng(self.seed)
            found, p_value = bootstrap_anderson_rubin(scores, options.bootstrap_draws, rng)
            return replace(estimate, confidence_set=found, p_value=p_value, test="bootstrap")
        return estimate

    def fit_several(
        self, outcome: FloatArray, regressors: FloatArray, instruments: FloatArray
    ) -> list[Estimate]:
        """2SLS with the same controls, but with (pupils, k) other regressors and instruments.

        Both have the groups' effects absorbed. Each coefficient is then that of a regression with
        one instrument, in which the first stage's predictions of the others are controls.
        """
        count, norms = regressors.shape[1], np.linalg.norm(instruments, axis=0)
        luck = orthonormal(self.basis.residuals(instruments), norms)[0]
        predicted = luck @ (luck.T @ regressors)
        if len(orthonormal(predicted, np.linalg.norm(regressors, axis=0))[1]) < count:
            raise NotEstimable("The lottery does not move each of the regressors separately.")
        absorbed = demeaned(outcome, self.groups, self.weights)
        betas = np.linalg.lstsq(predicted, absorbed)[0]
        root, estimates = 1.0 if self.weights is None else np.sqrt(self.weights), []
        # The predictions are orthogonal to the controls, so only the end of the basis changes.
        basis = np.hstack([self.basis.columns[:, :-1], predicted])
        for one in range(count):
            others = np.arange(count) != one
            basis[:, -count:], factor = np.linalg.qr(predicted[:, [*np.flatnonzero(others), one]])
            single = replace(
                self,
                basis=SchoolBasis.of_orthonormal(basis, self.basis.schools, factor[-1, -1]),
                regressor=regressors[:, one],
                redrawn=None,
                of_friends=False,
            )
            estimates.append(single.fit((absorbed - regressors[:, others] @ betas[others]) / root))
        return estimates

    @cached_property
    def _test(self) -> RedrawnTest | None:
        """Clustered by school if there are enough of them, else by class, else not at all."""
        if self.redrawn is None:
            return None
        clusters, least = self.basis.schools, self.options.min_schools
        if len(self.informative) < least:
            counted = np.unique(self.classes[np.isin(self.codes[clusters], self.informative)])
            clusters = self.classes if len(counted) >= least else np.arange(len(clusters))
        controls = self.basis.columns[:, :-1]
        roots = np.ones(len(clusters)) if self.weights is None else np.sqrt(self.weights)
        return RedrawnTest(self.redrawn, controls, clusters, roots[:, None])
