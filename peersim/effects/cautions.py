"""What should make a reader of the estimates hesitate, in plain words."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from peersim.data.cohort import Cohort
from peersim.effects.channels.analysis import ChannelResults
from peersim.effects.channels.checks import CONTROLLED, Checks
from peersim.effects.channels.departures import FILLS, Departures
from peersim.effects.channels.regression import Estimate
from peersim.effects.design import NOT_RANDOMISED
from peersim.effects.estimators.regressions import ALPHA
from peersim.effects.headline import WEAK_F, Headline
from peersim.effects.inference.balance import Randomization
from peersim.effects.options import EffectsOptions
from peersim.effects.terms import term_label
from peersim.files.problems import counted, listed, quoted

PLAIN_LOTTERY_ONLY = (
    "The paper's estimates and its tests of random assignment need a plain lottery. These classes "
    "were drawn from given lists, so they do not hold here."
)

_MANY_DROPPED = 0.1
_FEW_DF = 4
_YEAR = re.compile(r"(?i)cohort|intake|((school|academic|intake)\W?_?)?year")
_HANDFUL = (
    "β rests on a handful of schools ({:.1f} effective degrees of freedom), so even its interval "
    "is only approximate. Add more schools if you can."
)


def cautions(
    cohort: Cohort,
    headline: Headline,
    found: ChannelResults,
    randomization: Randomization,
    options: EffectsOptions,
) -> tuple[str, ...]:
    """About the estimate to quote: the within-class one if there is one, or else the headline."""
    friends = found.within_class
    return (
        *_about_assignment(cohort, randomization),
        *_about_lists(cohort),
        *_about_strata(cohort, options),
        *(_about_friends(friends, options) if friends else _about_precision(headline, options)),
        *_about_checks(found.checks),
        *_about_departures(found.departures),
        *_about_variants(found),
        *_about_roles(cohort),
        *_about_sample(cohort, headline),
    )


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def _about_assignment(cohort: Cohort, randomization: Randomization) -> Iterator[str]:
    test = randomization.permutation.get("prior")
    if test is not None and test.rejected:
        pattern = (
            "pupils sit with others of similar prior achievement more often than a lottery would "
            "seat them. β may reflect that sorting rather than any influence of peers"
            if test.sorted
            else "the classes are more even in prior achievement than a lottery would make them, "
            "as when lists are balanced by hand. That leaves little to estimate β from. If lots "
            "were drawn within groups, name their column in effects.strata. If they were drawn "
            "among finished lists, give those as data.lottery"
        )
        if cohort.lottery is not None:
            pattern = (
                f"the drawn lists are {'less' if test.sorted else 'more'} even in prior "
                "achievement than the others of data.lottery. A fair lot fails once in 20 times"
            )
        yield (
            f"The test of random assignment failed ({_p(test.p_value)}): {pattern}. "
            "Find out how the classes were made before you quote it."
        )
    traits = randomization.tidy().query(f"p_holm <= {ALPHA}")["trait"]
    if uneven := [term_label(name) for name in traits if randomization.permutation[name].sorted]:
        yield (
            f"The test of random assignment failed for: {', '.join(uneven)}. Classes of one "
            "school differ in this more than a lottery would make them, so β may not be causal. "
            "Find out how they were made."
        )
    if "randomized" not in cohort.students:
        yield (
            "The data do not say whether pupils were placed in classes by lot. "
            "β is causal only if they were, so ask the schools and add a column named randomized."
        )


def _about_lists(cohort: Cohort) -> Iterator[str]:
    if cohort.lottery is not None:
        yield f"{PLAIN_LOTTERY_ONLY} Quote the within-class estimate alone."
    if cohort.untraced:
        yield (
            f"The student table lacks {counted(cohort.untraced, 'pupil')} whom data.lottery placed "
            "in its school. They were taken out of every list, and peersim cannot test whether "
            "luck in friends made them leave. Keep their rows, with an empty class and outcome, "
            "unless they have a row in another school."
        )


def _about_strata(cohort: Cohort, options: EffectsOptions) -> Iterator[str]:
    for name in options.strata:
        if empty := int(cohort.students[name][cohort.in_study].isna().sum()):
            yield (
                f'The stratum "{name}" is empty for {empty:,} of the pupils, who were taken to '
                "have had a lottery of their own. Fill it in if they did not."
            )


def _about_friends(friends: Estimate, options: EffectsOptions) -> Iterator[str]:
    if friends.schools < options.min_schools:
        yield (
            f"There are too few schools to cluster by: {friends.schools} with a lottery, where "
            f"that needs {options.min_schools}. The interval for friends may be too short if "
            "something else favours one group in a class, and the whole class's effect has no "
            "interval. Add more schools before you quote either."
        )
    elif friends.df < _FEW_DF:
        yield _HANDFUL.format(friends.df)


def _about_checks(checks: Checks) -> Iterator[str]:
    if failed := checks.failed_placebos:
        yield (
            f"A placebo test failed for: {', '.join(map(term_label, failed))}. Friends cannot have "
            "changed that, yet it goes with luck in friends, as it does by chance in one study of "
            "twenty. Find out whether the lottery had strata (effects.strata) or was overruled."
        )
    for name in checks.moved:
        yield (
            f"With {CONTROLLED[name]} held fixed, the effect of friends becomes "
            f"{checks.controlled[name].beta:.2f}, a larger change than chance would make. Part of "
            "what is credited to friends may act directly, so quote both estimates."
        )


def _about_departures(departures: Departures) -> Iterator[str]:
    if departures.attrition and departures.selective_attrition:
        who = "unlucky" if departures.attrition.beta < 0 else "lucky"
        betas = [
            f"{estimate.beta:.2f} if they all had their year group's {FILLS[name]}th percentile"
            for name, estimate in departures.filled.items()
        ]
        yield (
            f"Outcomes are missing selectively ({_p(departures.attrition.p_value)}): "
            f"{counted(departures.missing, 'pupil')} have none, and those who were {who} in "
            f"friends lack one more often. β would be {', and '.join(betas)}. Trace their "
            "outcomes before you quote it."
        )
    if departures.switching and departures.switching.excludes_zero:
        yield (
            f"Luck in friends predicts who changed class ({_p(departures.switching.p_value)}). "
            "β allows for that, since its instrument comes from the assigned classes, unless the "
            "move itself affects the outcome. Quote the intention to treat beside it."
        )


def _about_variants(found: ChannelResults) -> Iterator[str]:
    if found.thirds and (p_value := found.thirds.linearity_p) is not None and p_value <= ALPHA:
        yield (
            f"The test of linearity failed ({_p(p_value)}), as it does by chance in one study of "
            "twenty. β is then an average of effects that differ between pupils or between weak "
            "and strong friends. Quote the effects by thirds beside it."
        )
    if (named := found.observed) and named.estimate.first_stage_f < WEAK_F:
        yield (
            "Luck in likely friends says little about the friends whom pupils named (first-stage "
            f"F = {named.estimate.first_stage_f:.1f}). For their effect, rely on the interval and "
            "not on the estimate or its standard error."
        )
    if named and named.selective_attrition:
        yield (
            "Luck in friends predicts who named no friend or has no outcome. Those pupils are left "
            "out of the effect of named friends, so it may be biased."
        )
    for name, one in list(found.outcomes.items())[1:]:
        if one.selective_attrition:
            yield (
                f"The outcome {quoted(name)} is missing selectively: luck in friends predicts who "
                "lacks it. Trace those pupils before you quote the effect on it."
            )


def _about_roles(cohort: Cohort) -> Iterator[str]:
    students = cohort.students
    if arrived := int((cohort.in_study & ~cohort.in_lottery).sum()):
        advice = " For a pupil who never changed class, assigned_class should repeat class_id."
        yield (
            f"{counted(arrived, 'pupil')} without an assigned class were taken to have arrived "
            "after the lottery. They count as classmates, and are not in the regressions."
            + (advice if cohort.lottery is None else "")
        )
    if cohort.has("cohort") and cohort.previous_ties is not None:
        tied = students["student_id"].isin(cohort.previous_ties["student_id"])
        if untied := sorted({*students["cohort"]} - {*students["cohort"][tied]}):
            yield (
                f"No pupil of the cohort {listed(untied)} has a previous tie. To use theirs too, "
                "list each year's file, as in data.previous_ties=[2025.csv,2026.csv]."
            )
    if cohort.switched.any():
        keys = [students[name] for name in cohort.year_group_columns]
        attended = pd.MultiIndex.from_arrays([*keys, students["class_id"]])
        known = pd.MultiIndex.from_arrays([*keys, cohort.assigned]).isin(attended)
        if len(strange := cohort.assigned[cohort.switched & ~known]):
            yield (
                f"Nobody attended the assigned class of {counted(len(strange), 'pupil')} "
                f"({listed(strange.unique(), 4)}), so they count as having changed class. Check "
                "that assigned_class and class_id spell each class alike."
            )
    for name in () if cohort.has("cohort") else filter(_YEAR.fullmatch, students):
        if (students[name].groupby(cohort.class_codes).nunique() > 1).any():
            yield (
                f"Some classes hold pupils with different values of {quoted(name)}. If the table "
                "covers several intakes, classes of the same name have been merged: give that "
                "column the role cohort (data.columns.cohort), and do not make it a control."
            )


def _about_precision(headline: Headline, options: EffectsOptions) -> Iterator[str]:
    inference = headline.inference
    if inference is None:
        yield (
            f"There are too few schools to say how uncertain β is: {headline.schools} with two or "
            f"more classes, where clustering by school needs {options.min_schools}. "
            "The estimate may be far off, so add more schools before you quote it."
        )
        return
    if inference.weak and inference.first_stage_f is not None:
        yield (
            f"The instrument is weak (first-stage F = {inference.first_stage_f:.1f}): a class's "
            "mean prior says too little about pupils' friends. Rely on the interval, "
            f"{inference.confidence_set}, and not on the estimate or its standard error."
        )
    if inference.df < _FEW_DF:
        yield _HANDFUL.format(inference.df)
    if 0 in inference.confidence_set:
        yield (
            f"The 95% interval of β ({inference.confidence_set}) includes zero: no peer effect "
            "was found, and regrouping pupils may change nothing. Quote the interval, not β alone."
        )


def _about_sample(cohort: Cohort, headline: Headline) -> Iterator[str]:
    alone = (np.bincount(cohort.class_codes)[cohort.class_codes] == 1) & cohort.in_study
    if alone.any():
        first = cohort.students.iloc[int(alone.argmax())]
        yield (
            f"A class of one pupil has no peers, so it was left out ({alone.sum()} in all, such as "
            f'class "{first["class_id"]}" of school "{first["school_id"]}"). '
            "Check the class column."
        )
    dropped = {why: count for why, count in headline.dropped.items() if why != NOT_RANDOMISED}
    lost = sum(dropped.values())
    if lost > _MANY_DROPPED * (lost + headline.nobs):
        counts = "; ".join(f"{why}: {count:,}" for why, count in dropped.items())
        yield (
            f"β leaves out {lost:,} of {lost + headline.nobs:,} pupils ({counts}). "
            "It may not hold for pupils like them, so say who was left out when you quote it."
        )
