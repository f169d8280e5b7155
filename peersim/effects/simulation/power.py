"""What a study of given pupils could detect: lotteries and outcomes are drawn, and β estimated.

Outcomes are drawn without a peer effect. That is enough for every β, since a test rejects zero
under a true β just when, without the effect, it rejects −β.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from peersim.arrays import FloatArray, IntArray
from peersim.data.cohort import Cohort
from peersim.effects.channels.design import channel_design
from peersim.effects.channels.lottery import redraw_lottery
from peersim.effects.design import EXPOSURE
from peersim.effects.estimators.regressions import ALPHA
from peersim.effects.inference.permutation import own_lists
from peersim.effects.options import HEADLINE, WITHIN_CLASS, EffectsOptions
from peersim.effects.study import Study
from peersim.effects.terms import NotEstimable, Terms
from peersim.errors import InputError
from peersim.network import FriendshipModel
from peersim.network.model import ModelUtility
from peersim.seeds import derive_seed

SPECS = (WITHIN_CLASS, HEADLINE)


@dataclass(frozen=True, kw_only=True)
class Noise:
    """The SDs of what a pupil's traits and school leave unexplained, in outcome points."""

    pupil_sd: float
    class_sd: float

    @classmethod
    def of(cls, cohort: Cohort, model: FriendshipModel, options: EffectsOptions) -> "Noise":
        """By analysis of variance, on the residuals from the headline's controls and exposure."""
        design = Study(cohort, model.exposure(cohort), options, 0).design(options.headline_terms)
        moments = design.regression(0, EXPOSURE)
        rows, sizes = moments.rows(), moments.sizes
        params = np.linalg.lstsq(rows[:, 1:], rows[:, 0], rcond=None)[0]
        residuals = moments.combine(np.append(1.0, -params)[:, None])
        pupil = (residuals.within**2).sum() / max(moments.nobs - len(sizes) - len(params), 1)
        excess = (residuals.between() ** 2).sum() - (len(sizes) - moments.n_schools) * pupil
        school_sizes = np.bincount(moments.schools, sizes)[moments.schools]
        weight = (sizes * (1 - sizes / school_sizes)).sum()
        return cls(pupil_sd=math.sqrt(pupil), class_sd=math.sqrt(max(excess / weight, 0.0)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """A study of the cohort's schools, each taken `copies` times."""

    cohort: Cohort
    model: FriendshipModel
    options: EffectsOptions
    noise: Noise
    copies: int = 1


def run_lottery(plan: Plan, outcomes: int, seed: int) -> pd.DataFrame:
    """Draw the classes once and the outcome often: a row an outcome and spec, with its interval.

    The interval is unbounded where there is none, and `problem` then says why if that is known.
    """
    rng, options = np.random.default_rng(derive_seed(seed, "classes")), plan.options
    cohort, source = _redrawn(plan, rng)
    utility, judged = (ModelUtility(one, plan.cohort) for one in (plan.model, plan.model.judge))
    lottery = redraw_lottery(cohort, lambda rows: judged(source[rows]), options, seed=seed)
    design = channel_design(Terms(cohort), lottery, options)
    exposure = cohort.exposure(lambda rows: utility(source[rows]))
    missing, rows = cohort.column("outcome"), []
    for _ in range(outcomes):
        shared = rng.normal(0, plan.noise.class_sd, len(cohort.classes))[cohort.class_codes]
        outcome = missing + shared + rng.normal(0, plan.noise.pupil_sd, len(cohort))
        drawn = replace(cohort, students=cohort.students.assign(outcome=outcome))
        for spec in SPECS if cohort.lottery is None else [WITHIN_CLASS]:
            row = {"spec": spec, "estimate": np.nan, "low": -np.inf, "high": np.inf, "problem": ""}
            try:
                found = (
                    design.within_class(outcome)
                    if spec == WITHIN_CLASS
                    else Study(drawn, exposure, options, seed).headline()
                )
                row["estimate"] = found.beta
                if None not in found.interval:
                    row["low"], row["high"] = found.interval
            except NotEstimable as reason:
                row["problem"] = str(reason)
            rows.append(row)
    return pd.DataFrame(rows)


@dataclass(frozen=True, eq=False, kw_only=True)
class Power:
    """What the draws say.

    Attributes:
        draws: The rows of `run_lottery`, with their number of `schools`: the cohort's own and,
            if those are few, a multiple of them from which larger studies are projected.
        beta: The size of the effect to be found.
        target: The share of studies that are to find it.
        own_lists: Whether the lottery is among given lists.
        by_whole_schools: See `detectable_by_whole_schools`.
    """

    draws: pd.DataFrame
    beta: float
    target: float
    least_schools: int
    assumptions: str = ""
    own_lists: bool = False
    by_whole_schools: float = math.nan

    @property
    def schools(self) -> int:
        return int(self.draws["schools"].min())

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row a spec. The paper's estimate has one only under a plain lottery."""
        sizes = {"_half": self.beta / 2, "": self.beta, "_double": 2 * self.beta}
        return pd.DataFrame(
            {
                "spec": spec,
                "schools": self.schools,
                "draws": len(self._thresholds(spec, self.schools)) // 2,
                "detectable_beta": self._detectable(spec, self.schools),
                "beta": self.beta,
                "power": self.chance(spec, np.array([self.beta]))[0],
            }
            | {f"schools_needed{name}": self._needed(spec, beta) for name, beta in sizes.items()}
            for spec in self.draws["spec"].unique()
        )

    def chance(self, spec: str, betas: FloatArray) -> FloatArray:
        """How often the cohort's schools give an interval above zero, for each true β."""
        return (self._thresholds(spec, self.schools) < betas[:, None]).mean(axis=1)

    def detectable_with(self, spec: str, schools: FloatArray) -> FloatArray:
        """It is taken to fall with the root of the schools, and with Student's multiplier."""
        drawn = int(self.draws["schools"].max())
        counts = np.append(schools, drawn)
        multiplier = stdtrit(counts - 1, 1 - ALPHA / 2) + stdtrit(counts - 1, self.target)
        scale = multiplier / np.sqrt(counts)
        return self._detectable(spec, drawn) * scale[:-1] / scale[-1]

    def _needed(self, spec: str, beta: float) -> float:
        counts = np.unique(np.geomspace(self.least_schools, 1e9, 5000).round())
        return float(counts[self.detectable_with(spec, counts) <= beta].min(initial=np.inf))

    def _detectable(self, spec: str, schools: int) -> float:
        thresholds = self._thresholds(spec, schools)
        return float(np.quantile(thresholds, self.target, method="inverted_cdf"))

    def _thresholds(self, spec: str, schools: int) -> FloatArray:
        """The true β beyond which each draw's interval would lie above zero.

        The noise is symmetric, so each end of an interval is a draw of its own.
        """
        rows = self.draws[(self.draws["spec"] == spec) & (self.draws["schools"] == schools)]
        return np.concatenate([-rows["low"], rows["high"]])


def detectable_by_whole_schools(cohort: Cohort, noise: Noise, target: float) -> float:
    """The least gain, in SDs of the noise, that giving half the schools other lists would detect.

    It is a lower bound, since it assumes that schools differ by their pupils and classes alone.
    """
    studied = cohort.subset(cohort.in_study)
    schools = max(len(studied.schools), 3)
    variance = noise.pupil_sd**2 / len(studied) + noise.class_sd**2 / len(studied.classes)
    multiplier = stdtrit(schools - 2, 1 - ALPHA / 2) + stdtrit(schools - 2, target)
    return float(multiplier * 2 * math.sqrt(variance) / math.hypot(noise.pupil_sd, noise.class_sd))


def compared_schools(cohort: Cohort) -> int:
    """The schools with two or more randomised classes."""
    studied = cohort.students[cohort.in_study]
    classes = studied.groupby(cohort.year_group_columns)["class_id"].nunique()
    return classes[classes > 1].index.get_level_values("school_id").nunique()


def check_plannable(cohort: Cohort, options: EffectsOptions) -> None:
    """Raise, before any long work, the InputError that would stop every lottery."""
    if not compared_schools(cohort):
        raise InputError(
            "No school has two or more randomised classes, so there is no lottery to study. To "
            'plan one, give each school its classes, and remove any "randomized" column.'
        )
    if "outcome" not in Terms(cohort):
        noise = np.random.default_rng(0).normal(size=len(cohort))
        cohort = replace(cohort, students=cohort.students.assign(outcome=noise))
    Terms(cohort).strata(options.strata)
    Study(cohort, None, options, 0).design(options.headline_terms)


def _redrawn(plan: Plan, rng: np.random.Generator) -> tuple[Cohort, IntArray]:
    """The planned pupils after a new lottery, and each one's row in the plan's cohort.

    The outcome is zero, or missing for the pupils who lack it in the cohort.
    """
    cohort, terms, lists = plan.cohort, Terms(plan.cohort), plan.cohort.lottery
    rows = terms.order[(cohort.in_study if lists is None else cohort.in_lottery)[terms.order]]
    source, copy = np.tile(rows, plan.copies), np.repeat(np.arange(plan.copies), len(rows))
    students = cohort.students.take(source).reset_index(drop=True)
    known = students["outcome"].notna() if "outcome" in terms else True
    if lists is None:
        urns = (terms.strata(plan.options.strata)[source], terms.year_groups[source], copy)
        students = _reseated(students, cohort, urns, rng)
    else:
        lists = lists[source]
        for own in students.groupby([copy, terms.year_groups[source]]).indices.values():
            count = own_lists(lists[own]).shape[1]
            lists[own, :count] = lists[own][:, rng.permutation(count)]
        students = students.assign(class_id=lists[:, 0], assigned_class=lists[:, 0])
    students = students.assign(
        outcome=np.where(known, 0.0, np.nan),
        school_id=copy * len(cohort.schools) + terms.schools[source],
        student_id=np.arange(len(source)),
    )
    described = {name: getattr(cohort, name) for name in ("features", "controls", "prior_scale")}
    return Cohort(students, lottery=lists, **described), source


def _reseated(
    students: pd.DataFrame, cohort: Cohort, urns: tuple[IntArray, ...], rng: np.random.Generator
) -> pd.DataFrame:
    """The pupils in each other's seats, drawn by lot among those who are alike in `urns`."""
    students = students.drop(columns=["assigned_class"] if cohort.has("assigned_class") else [])
    # Columns that are constant within every class, such as class_id or the teacher's traits,
    # describe the seat. Only they are shuffled, and pupils keep their own columns.
    by_class = cohort.students[students.columns].groupby(cohort.class_codes).nunique(dropna=False)
    of_class = list(by_class.columns[by_class.max() == 1])
    seats = np.empty(len(students), np.int64)
    seats[np.lexsort(urns)] = np.lexsort((rng.random(len(students)), *urns))
    students[of_class] = students[of_class].take(seats).reset_index(drop=True)
    return students
