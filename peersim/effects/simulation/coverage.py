"""Step 2 on many simulated districts, whose β and way of forming classes are known."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from peersim.arrays import BoolArray, FloatArray
from peersim.data.cohort import Cohort
from peersim.data.simulator.district import District, simulate
from peersim.effects.channels.design import ChannelDesign, channel_design
from peersim.effects.channels.lottery import Utility, redraw_lottery
from peersim.effects.design import reduce_rows
from peersim.effects.estimators.fits import least_squares
from peersim.effects.estimators.regressions import ALPHA, WITHOUT_NETWORK, t_tests
from peersim.effects.inference.permutation import permutation_test
from peersim.effects.inference.school_tests import school_tests
from peersim.effects.options import HEADLINE, WITHIN_CLASS, EffectsOptions, Specification
from peersim.effects.study import Study
from peersim.effects.terms import CLASSMATES, NotEstimable, Terms
from peersim.network import FriendshipModel
from peersim.network.model import ModelUtility
from peersim.seeds import derive_seed

WALD = "headline_wald"
_PERMUTATIONS = 79
"""With the actual classes that makes 80, of which 2.5% is a whole number: the test is exact."""


@dataclass(frozen=True, eq=False)
class Draws:
    """What the estimators and tests made of some simulated districts.

    Attributes:
        estimates: A row a `draw`, `network` and `spec`: `estimate`, `std_error`, whether the 95%
            interval `covers` the true β, and whether the test of β = 0 rejects there
            (`power`) and in the same district without a peer effect (`size`).
        tests: A row a `draw`, `test` of random assignment and `assignment`, with how often it
            `rejects`: 0 or 1, or a share of the schools.
    """

    estimates: pd.DataFrame
    tests: pd.DataFrame


def run_draws(
    district: District,
    options: EffectsOptions,
    model: FriendshipModel | None,
    seed: int,
    draws: range,
) -> Draws:
    """Each draw depends on `seed` and its number alone. A `model` adds the fitted network."""
    options, estimates, tests = _with_every_estimator(options), [], []
    for draw in draws:
        own_seed = derive_seed(seed, "coverage", draw)
        cohort = simulate(district, seed=own_seed)
        studied = cohort.subset(cohort.in_study)
        estimates += [{"draw": draw} | row for row in _estimates(studied, options, model, own_seed)]
        tests += [{"draw": draw} | row for row in _tests(cohort, own_seed)]
    return Draws(
        pd.DataFrame(estimates),
        pd.DataFrame(tests, columns=["draw", "assignment", "test", "rejects"]),
    )


def summarise_estimates(estimates: pd.DataFrame, beta: float) -> pd.DataFrame:
    """A row a network and estimator. Each `_mcse` is the Monte Carlo error of the column before."""
    errors = estimates.assign(error=estimates["estimate"] - beta)
    summary = errors.groupby(["network", "spec"], sort=False).agg(
        draws=("error", "count"),
        bias=("error", "mean"),
        bias_mcse=("error", "sem"),
        median_bias=("error", "median"),
        sd=("error", "std"),
        mean_std_error=("std_error", "mean"),
        coverage=("covers", "mean"),
        coverage_mcse=("covers", "sem"),
        size=("size", "mean"),
        size_mcse=("size", "sem"),
        power=("power", "mean"),
        power_mcse=("power", "sem"),
    )
    return summary.reset_index()


def summarise_tests(tests: pd.DataFrame) -> pd.DataFrame:
    by_test = tests.groupby(["test", "assignment"], sort=False)["rejects"]
    return by_test.agg(draws="count", rejects="mean", rejects_mcse="sem").reset_index()


def _with_every_estimator(options: EffectsOptions) -> EffectsOptions:
    specifications = dict(options.chosen)
    for estimator in ("2sls", "ec2sls", "g2sls", "naive"):
        specifications.setdefault(estimator, Specification(estimator=estimator))
    return replace(options, specifications=specifications)


def _estimates(
    cohort: Cohort, options: EffectsOptions, model: FriendshipModel | None, seed: int
) -> Iterator[dict[str, Any]]:
    assert cohort.truth is not None
    beta = cohort.truth.beta
    utilities: dict[str, Utility] = {"true": cohort.truth.utility}
    networks = {"true": cohort.exposure(cohort.truth.utility)}
    if model is not None:
        utilities["fitted"] = ModelUtility(model.judge, cohort)
        networks["fitted"] = model.exposure(cohort)
    outcome = cohort.column("outcome") - beta * networks["true"]
    without_effect = replace(cohort, students=cohort.students.assign(outcome=outcome))
    for network, exposure in networks.items():
        actual = _outcomes(Study(cohort, exposure, options, seed), beta)
        null = _outcomes(Study(without_effect, exposure, options, seed), 0.0)
        with suppress(NotEstimable):
            lottery = redraw_lottery(cohort, utilities[network], options, seed=seed)
            design = channel_design(Terms(cohort), lottery, options, seed=seed)
            actual = _within_class(design, cohort.column("outcome"), beta) | actual
            null |= _within_class(design, outcome, 0.0)
        for spec, row in actual.items():
            size = null.get(spec, {}).get("power", np.nan)
            yield {"network": network, "spec": spec, **row, "size": size}
        # The linear-in-means specifications use no friendship network, so they are estimated for
        # the first network only, and dropped for the rest.
        kept = {
            n: s for n, s in options.specifications.items() if s.estimator not in WITHOUT_NETWORK
        }
        options = replace(options, specifications=kept)


def _within_class(
    design: ChannelDesign, outcome: FloatArray, beta: float
) -> dict[str, dict[str, float]]:
    found = design.within_class(outcome)
    row = {"estimate": found.beta, "std_error": found.std_error, "covers": np.nan, "power": np.nan}
    if (interval := found.confidence_set) is not None:
        row |= {"covers": float(beta in interval), "power": float(0 not in interval)}
    return {WITHIN_CLASS: row}


def _outcomes(study: Study, beta: float) -> dict[str, dict[str, float]]:
    headline = study.headline()
    unknown = {"estimate": headline.beta} | dict.fromkeys(("std_error", "covers", "power"), np.nan)
    rows = {HEADLINE: unknown}
    if inference := headline.inference:
        for name, interval in ((HEADLINE, inference.confidence_set), (WALD, inference.wald)):
            verdicts = {"covers": float(beta in interval), "power": float(0 not in interval)}
            rows[name] = unknown | {"std_error": inference.std_error} | verdicts
    for name, regression in study.regressions(clustered=False).items():
        peer = {key: float(values[-1]) for key, values in t_tests(regression.fit).items()}
        rows[name] = {
            "estimate": peer["estimate"],
            "std_error": peer["std_error"],
            "covers": float(peer["ci_low"] <= beta <= peer["ci_high"]),
            "power": float(peer["p_value"] < ALPHA),
        }
    return rows


def _tests(cohort: Cohort, seed: int) -> Iterator[dict[str, Any]]:
    terms = Terms(cohort)
    pupils = {"random": cohort.in_study, "sorted": ~cohort.in_study}
    priors = {
        name: np.where(keep, terms.values("prior"), np.nan)
        for name, keep in pupils.items()
        if keep.any()
    }
    by_school = dict(
        zip(("likelihood_ratio", "pearson"), school_tests(terms, priors, seed=seed), strict=True)
    )
    for name, prior in priors.items():
        test = permutation_test(
            prior, cohort.class_codes, cohort.school_codes, permutations=_PERMUTATIONS, seed=seed
        )
        if test is None:
            continue
        rejects = {
            "permutation": test.rejected,
            "leave_one_out": _leave_one_out(terms, pupils[name]),
        }
        for kind, tests in by_school.items():
            rejects[kind] = (tests.loc[tests["trait"] == name, "p_value"] < ALPHA).mean()
        yield from (
            {"assignment": name, "test": k, "rejects": float(v)} for k, v in rejects.items()
        )


def _leave_one_out(terms: Terms, keep: BoolArray) -> bool:
    """The usual test, of prior on the classmates' mean prior with school effects."""
    values = (terms.values("prior"), terms.values(CLASSMATES))
    return bool(t_tests(least_squares(reduce_rows(terms, values, keep)[0]))["p_value"][0] < ALPHA)
