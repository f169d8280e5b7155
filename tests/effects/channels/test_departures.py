from dataclasses import replace

import pandas as pd
import pytest
from linearmodels.iv import IV2SLS

from peersim import DataOptions, InputError, effect_tables, load_cohort
from peersim.assign.protocol.school import schools_to_assign
from peersim.effects import EffectsOptions
from peersim.report.effects.section import effects_section
from tests.effects.builders import draw_pupils, with_columns
from tests.effects.channels.districts import district, network, run
from tests.effects.channels.lotteries import (
    lottery_district,
    with_effect,
    with_leavers,
    with_switchers,
)
from tests.effects.channels.messy import YEAR, messy_cohort, plain_design, plain_fit, seated


@pytest.fixture(scope="module")
def messy():
    return messy_cohort()


def plain(cohort, outcome, regressor, effects="room"):
    return plain_fit(plain_design(cohort, outcome), regressor, effects=effects).params


def test_with_switchers_cohorts_and_weights_the_estimates_equal_plain_weighted_2sls(messy):
    effects, pupils = run(messy), messy.students
    outcome, found = pupils["outcome"], effects.departures
    low = outcome[messy.in_lottery].groupby([pupils[name] for name in YEAR]).quantile(0.1)
    filled = outcome.fillna(pd.Series(low[pd.MultiIndex.from_frame(pupils[YEAR])].values))
    switched = 1.0 * (pupils["assigned_class"] != pupils["class_id"])
    for estimate, values, regressor in (
        (effects.within_class, outcome, "attended"),
        (found.intention_to_treat, outcome, "p"),
        (found.switching, switched, "p"),
        (found.attrition, 1.0 * outcome.isna(), "p"),
        (found.filled["low"], filled, "attended"),
    ):
        assert estimate.beta == pytest.approx(plain(messy, values, regressor)[regressor], rel=1e-6)
        assert estimate.schools == 8
    both = plain(messy, outcome, "attended", "year")[["attended", "mean"]]
    assert [one.beta for one in effects.channels.values()] == pytest.approx(list(both), rel=1e-6)


def test_the_headline_is_weighted_and_the_papers_column_is_not(messy):
    effects = run(messy, specifications=EffectsOptions().specifications)
    pupils = messy.students.assign(attended=messy.exposure(network(messy)))[messy.in_lottery]
    pupils = seated(messy, pupils, pupils["assigned_class"]).dropna(subset="outcome")
    years = pd.get_dummies(pupils["school_id"] + pupils["cohort"], dtype=float)
    parts = (pupils["outcome"], years.join(pupils[["prior", "x"]]), pupils["attended"])
    for found, weights in (
        (effects.headline.beta, pupils["weight"]),
        (effects.regressions["iv"].fit.params[-1], None),
    ):
        fit = IV2SLS(*parts, pupils["mean"], weights=weights).fit()
        assert found == pytest.approx(fit.params["attended"])
    assert effects.headline.schools == 8
    assert effects.headline.dropped["no assigned class"] == (~messy.in_lottery).sum() > 0
    assert any("arrived after the lottery" in warning for warning in effects.warnings)


def test_the_unit_of_the_weights_changes_no_estimate_or_interval(messy):
    larger = with_columns(messy, weight=1000 * messy.column("weight"))
    pd.testing.assert_frame_equal(run(larger).estimates, run(messy).estimates)


def test_columns_that_say_nothing_change_nothing():
    cohort = district(friends=1.0)
    same = with_columns(cohort, assigned_class=cohort.students["class_id"], weight=2.0)
    pd.testing.assert_frame_equal(run(same).estimates, run(cohort).estimates)


@pytest.fixture(scope="module")
def no_effect():
    return replace(lottery_district(0), controls=())


def estimate(cohort):
    return run(cohort, cohort.truth.utility, traits=())


def test_able_pupils_who_switch_to_stronger_friends_fake_no_effect(no_effect):
    switched = with_switchers(no_effect)
    unrecorded = replace(switched, students=switched.students.drop(columns="assigned_class"))
    effects = estimate(switched)
    assert 0 in effects.within_class.confidence_set
    assert estimate(unrecorded).within_class.interval[0] > 0
    assert any("predicts who changed class" in warning for warning in effects.warnings)
    assert "Intention to treat" in effect_tables(effects)["within_class_departures"].to_latex()


def test_selective_leavers_give_no_verdict_and_no_ground_for_regrouping(no_effect):
    assert not estimate(with_leavers(no_effect, 0)).departures.selective_attrition
    assert estimate(with_leavers(no_effect, 0, "unlucky")).departures.selective_attrition
    effects = estimate(with_leavers(no_effect, 0, "lucky"))
    assert effects.within_class.interval[0] > 0
    assert (effects.verdict.channel, effects.verdict.supports_regrouping) == ("unknown", False)
    assert "whose outcome is missing" in str(effects.verdict)
    assert "whose outcome is missing" in effects.effect.reason_against
    assert any("10th percentile" in warning for warning in effects.warnings)


def test_leavers_without_a_control_or_a_weight_are_still_tested(no_effect):
    cohort = with_leavers(no_effect, 0, "unlucky")
    stayed = cohort.students["outcome"].notna()
    cohort = with_columns(cohort, age=cohort.students["age"].where(stayed), weight=1.0 * stayed)
    found = estimate(replace(cohort, controls=("age",))).departures
    assert found.selective_attrition
    assert found.attrition.nobs == len(cohort)


def test_for_days_absent_a_fall_supports_regrouping_and_a_rise_does_not(no_effect):
    for beta, supported in ((-4, True), (4, False)):
        absence = replace(with_effect(no_effect, beta), lower_is_better=True, outcome_name="Absent")
        effects = estimate(absence)
        assert effects.verdict.supports_regrouping is supported
        assert (effects.effect.reason_against is None) is supported
        assert (effects.effect.outcome, effects.effect.direction) == ("Absent", -1)
        assert "raise" not in str(effects.verdict)
    assert 'For "Absent", lower is better' in " ".join(effects_section(effects).findings)


def read(tmp_path, pupils, **options):
    pupils.to_csv(tmp_path / "pupils.csv", index=False)
    table = DataOptions(source="table", students=str(tmp_path / "pupils.csv"), **options)
    return load_cohort(table)


def test_two_years_with_the_same_class_names_are_two_lotteries(tmp_path, messy):
    pupils = messy.students.assign(prior=100 * messy.students["prior"])
    pupils.loc[pupils["cohort"] == "2025", "prior"] += 500  # Another test, on another scale.
    renamed = pupils.rename(columns={"cohort": "Year", "assigned_class": "Assigned class"})
    cohort = read(tmp_path, renamed, prior_scale="score", columns={"cohort": "Year"})
    assert len(cohort.classes) == 40
    assert len(schools_to_assign(cohort)[0]) == 16
    assert cohort.students.groupby(YEAR)["prior"].mean().tolist() == pytest.approx([0.5] * 16)
    assert cohort.switched.tolist() == messy.switched.tolist()
    merged = read(tmp_path, renamed, prior_scale="score")
    assert any('different values of "Year"' in warning for warning in run(merged).warnings)


def test_body_weight_as_a_control_is_no_sampling_weight(tmp_path):
    pupils = draw_pupils().assign(weight=lambda frame: 40 + 5 * frame["teacher"] ** 2 + frame["x"])
    for header in ("weight", "Weight (kg)"):
        cohort = read(tmp_path, pupils.rename(columns={"weight": header}), controls=(header,))
        assert not cohort.has("weight")
    assert any("sampling weight" in note for note in read(tmp_path, pupils).notes)


@pytest.mark.parametrize(
    ("column", "value", "complaint"),
    [("weight", -1, "is not a sampling weight"), ("cohort", None, "needs a cohort")],
)
def test_a_bad_weight_or_cohort_is_named(tmp_path, messy, column, value, complaint):
    pupils = messy.students.copy()
    pupils.loc[3, column] = value
    with pytest.raises(InputError, match=f"row 5.*{complaint}"):
        read(tmp_path, pupils)
