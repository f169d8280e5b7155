"""The paper's checks of random assignment, and the permutation test of each trait."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray, IntArray
from peersim.effects.design import ALONE, ARRIVED_LATER, NOT_RANDOMISED, complete_rows, reduce_rows
from peersim.effects.estimators.fits import least_squares, residual_df
from peersim.effects.estimators.moments import orthonormal
from peersim.effects.estimators.regressions import Regression
from peersim.effects.inference.permutation import PermutationTest, permutation_test
from peersim.effects.inference.school_tests import school_tests
from peersim.effects.options import EffectsOptions
from peersim.effects.terms import CLASSMATES, NotEstimable, Terms
from peersim.seeds import derive_seed


@dataclass(frozen=True, eq=False, kw_only=True)
class Randomization:
    """Whether pupils seem to have been placed by lot.

    Attributes:
        permutation: By trait. The test of `prior` is the one to rely on.
        likelihood_ratio, pearson: The paper's tests, a row a trait and school: `statistic`, `df`
            and `p_value`. Empty unless every table was asked for.
    """

    permutation: dict[str, PermutationTest]
    likelihood_ratio: pd.DataFrame
    pearson: pd.DataFrame

    def tidy(self) -> pd.DataFrame:
        """The permutation tests. `p_holm` allows for testing several traits besides prior."""
        frame = pd.DataFrame(
            [(name, t.statistic, t.p_value, t.schools) for name, t in self.permutation.items()],
            columns=["trait", "statistic", "p_value", "schools"],
        )
        return frame.assign(p_holm=holm(frame.loc[frame["trait"] != "prior", "p_value"]))

    @property
    def sorted(self) -> bool:
        """Whether like sits with like, in prior, more than a lottery would have it."""
        test = self.permutation.get("prior")
        return test is not None and test.rejected and test.sorted

    @property
    def balanced(self) -> bool:
        """Whether the classes are more alike, in prior, than a lottery would make them."""
        test = self.permutation.get("prior")
        return test is not None and test.rejected and not test.sorted


def holm(p_values: pd.Series) -> pd.Series:
    """The p-values with Holm's allowance for testing them all, in their own order."""
    rising = p_values.sort_values()
    return (rising * np.arange(len(rising), 0, -1)).cummax().clip(upper=1).reindex(p_values.index)


def check_randomization(terms: Terms, options: EffectsOptions, *, seed: int) -> Randomization:
    cohort, order = terms.cohort, terms.order
    classes, schools = terms.classes[order], terms.year_groups[order]
    strata = terms.strata(options.strata)[order]
    names = ("prior", *options.traits, *cohort.controls) if options.full else ("prior",)
    traits = pupil_traits(terms, tuple(dict.fromkeys((*names, terms.trait))))
    tests = {
        name: permutation_test(
            trait[order],
            classes,
            schools,
            permutations=options.permutations,
            seed=derive_seed(seed, name),
            strata=strata,
            lottery=None if cohort.lottery is None else cohort.lottery[order],
        )
        for name, trait in traits.items()
    }
    likelihood_ratio, pearson = school_tests(terms, traits if options.full else {}, seed=seed)
    return Randomization(
        permutation={name: test for name, test in tests.items() if test is not None},
        likelihood_ratio=likelihood_ratio,
        pearson=pearson,
    )


def balance_regression(terms: Terms, regressors: tuple[str, ...]) -> Regression:
    """The classmates' mean prior on a pupil's own traits, with school effects."""
    present = [term for term in regressors if term in terms]
    columns = {name: column for term in present for name, column in terms.columns(term).items()}
    classmates = terms.values(CLASSMATES)
    reasons = {NOT_RANDOMISED: ~terms.cohort.in_study, ARRIVED_LATER: ~terms.cohort.in_lottery}
    reasons[ALONE] = np.isnan(classmates)
    keep, dropped = complete_rows(reasons | {f"no {n}": np.isnan(c) for n, c in columns.items()})
    moments = reduce_rows(terms, (classmates, *columns.values()), keep)[0]
    kept = orthonormal(moments.rows()[:, 1:], moments.norms()[1:])[1]
    if not kept or residual_df(moments, len(kept)) < 1:
        raise NotEstimable(f"The data have no usable column among {', '.join(regressors)}.")
    return Regression(
        estimator="ols",
        terms=tuple(list(columns)[position] for position in kept),
        fit=least_squares(moments.select([0, *(1 + position for position in kept)])),
        nobs=moments.nobs,
        dropped=dropped,
    )


def pupil_traits(terms: Terms, names: tuple[str, ...]) -> dict[str, FloatArray]:
    """In the study's classes. A class's own trait, such as its teacher's, is not drawn by lot."""
    cohort = terms.cohort
    traits = {
        name: np.where(cohort.in_lottery, column, np.nan)
        for term in names
        if term in terms
        for name, column in terms.columns(term).items()
    }
    return {n: t for n, t in traits.items() if n == "prior" or _varies(t, cohort.class_codes)}


def _varies(trait: FloatArray, classes: IntArray) -> bool:
    by_class = pd.Series(trait).groupby(classes)
    return bool((by_class.max() > by_class.min()).any())
