from dataclasses import replace

import numpy as np
import pytest

from peersim.effects import EffectsOptions, Specification, Split, check_estimable, estimate_effects
from tests.effects.builders import with_columns
from tests.effects.channels.districts import QUICK, district, network, run

BALANCED = "balanced lists are as good a choice"


@pytest.fixture(scope="module")
def cohort():
    return district(schools=45)


def with_effects(cohort, friends=0, classmates=0, other=0):
    pupils = cohort.students
    effect = friends * pupils["exposure"] + classmates * pupils["mean"] + other
    return with_columns(cohort, outcome=pupils["outcome"] + effect)


@pytest.mark.parametrize(
    ("friends", "classmates", "channel", "words"),
    [
        (3, 0, "friends", "matter through friends."),
        (0, 5, "classmates", "matter through the whole class."),
        (3, 5, "both", "both through friends and"),
        (0, 0, "unknown", "cannot be told."),
        (-3, 0, "friends", "do worse"),
    ],
)
def test_the_verdict_names_what_really_acts(cohort, friends, classmates, channel, words):
    verdict = run(with_effects(cohort, friends, classmates)).verdict
    assert verdict.channel == channel
    assert words in str(verdict)
    assert verdict.supports_regrouping == (friends > 0) == (BALANCED not in str(verdict))


@pytest.mark.parametrize("scale", [0, 0.02])
def test_a_near_uniform_network_cannot_tell(cohort, scale):
    effects = run(with_effects(cohort, 3, 5), lambda rows: scale * network(cohort)(rows))
    assert (effects.within_class, effects.channels) == (None, {})
    assert effects.verdict.channel == "unknown"
    assert "model is too uniform" in str(effects.verdict)
    assert set(effects.skipped) == {"within_class", "channels"}
    assert effects.effect.kind == "headline"


def test_without_a_model_the_verdict_says_what_is_lacking(cohort):
    exposure = cohort.column("exposure")
    assert "needs friendship data" in str(estimate_effects(cohort, None, QUICK).verdict)
    assert "argument model" in str(estimate_effects(cohort, exposure, QUICK).verdict)


def test_gains_use_the_within_class_estimate_unless_the_headline_is_asked_for(cohort):
    effects = run(cohort, heterogeneity={"female": Split()})
    effect, friends = effects.effect, effects.within_class
    assert (effect.kind, effect.beta, effect.ci_low) == (
        "within_class",
        friends.beta,
        friends.interval[0],
    )
    assert [g.beta for g in effect.groups] == [g.within_class.beta for g in effects.subgroups]
    earlier = replace(effects, options=replace(effects.options, gain_beta="headline")).effect
    assert earlier == effect.headline
    without = estimate_effects(cohort, cohort.column("exposure"), effects.options)
    doubts = {"objection": effects.verdict.objection, "linearity_p": effects.thirds.linearity_p}
    assert earlier == replace(without.effect, **doubts)


def test_a_placebo_catches_a_trait_that_goes_with_luck_in_friends(cohort):
    rng, pupils = np.random.default_rng(0), cohort.students
    noise = rng.normal(size=(2, len(cohort)))
    traits = {"rigged": 10 * pupils["exposure"] + noise[0], "fair": noise[1]}
    effects = run(with_columns(with_effects(cohort, 3), **traits), traits=(*traits, "teacher"))
    assert list(effects.checks.placebos) == ["rigged", "fair", "x"]
    assert effects.checks.failed_placebos == ["rigged"]
    assert any("placebo test failed for: rigged." in warning for warning in effects.warnings)
    assert "casts doubt" in str(effects.verdict)


def test_the_same_sex_control_unmasks_a_direct_effect_of_same_sex_classmates(cohort):
    pupils = cohort.students
    group = pupils.groupby(["class_id", "female"])["prior"]
    same_sex = (group.transform("sum") - pupils["prior"]) / (group.transform("count") - 1)
    effects = run(with_effects(cohort, other=5 * same_sex))
    assert effects.verdict.channel in ("friends", "both")
    assert effects.checks.moved == ("same_sex",)
    assert not effects.checks.controlled["same_sex"].excludes_zero
    assert any("same-sex classmates' mean held fixed" in warning for warning in effects.warnings)


def test_one_school_gets_an_interval_for_friends_and_a_warning():
    effects = run(district(schools=1, classes=(6,), friends=5))
    assert 5 in effects.within_class.confidence_set
    assert np.isnan(effects.within_class.std_error)
    assert effects.channels["classmates"].interval == (None, None)
    assert any("too few schools to cluster" in warning for warning in effects.warnings)


def test_strata_that_leave_no_lottery_or_are_incomplete_are_reported(cohort):
    assert "No other draw of the lottery" in str(run(cohort, strata=("class_id",)).verdict)
    gaps = with_columns(cohort, band=np.where(cohort.column("x") > 0, "high", None))
    assert any('stratum "band" is empty' in text for text in run(gaps, strata=("band",)).warnings)


def test_bad_arguments_are_refused_with_their_cause(cohort, refusal):
    assert 'no column "band"' in refusal(check_estimable, cohort, EffectsOptions(strata=("band",)))
    assert 'write ["female"]' in refusal(EffectsOptions, strata="female")
    assert "at least 39" in refusal(EffectsOptions, lottery_draws=5)
    assert "within_class or headline" in refusal(EffectsOptions, gain_beta="iv")
    assert "is taken" in refusal(EffectsOptions, specifications={"channels": Specification()})
    assert "load_model" in refusal(estimate_effects, cohort, model="out/model")
    wrong = cohort.column("prior")
    assert "not the model's" in refusal(estimate_effects, cohort, wrong, model=network(cohort))
