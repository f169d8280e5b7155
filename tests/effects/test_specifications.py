import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols

from peersim.assign.gains.gain import Betas
from peersim.data.simulator.district import District, simulate
from peersim.effects import EffectsOptions, Specification, Split, estimate_effects
from peersim.effects.terms import Terms
from peersim.errors import InputError
from tests.effects.builders import classmates_mean, cohort_of, draw_pupils

MAIN = ["lim", "lim_re", "iv", "iv_re", "iv_controls", "iv_controls_re"]


@pytest.fixture(scope="module")
def district():
    cohort = simulate(District(schools=30, class_size=20))
    return cohort, cohort.exposure(cohort.truth.utility)


def run(pupils, controls=("x",), **options):
    cohort = cohort_of(pupils, controls)
    return estimate_effects(cohort, pupils["exposure"].to_numpy(), EffectsOptions(**options))


def test_default_gives_the_six_columns_and_the_headline_of_the_randomised_classes(district):
    effects = estimate_effects(*district)
    peer = effects.estimates.query("term == 'peer'").set_index("spec")
    assert list(peer.index) == [*MAIN, "headline"]
    assert set(peer["n"]) == {district[0].in_study.sum()}
    assert effects.effect.beta == pytest.approx(peer["estimate"]["iv"])
    assert effects.effect.simulated
    assert effects.skipped == {}


def test_full_gives_every_column_of_the_paper(district):
    effects = estimate_effects(*district, EffectsOptions(full=True))
    assert len(effects.regressions) == 6 + 2 + 5 + 5 + 4 + 6
    assert effects.skipped == {}
    assert "father_education" not in effects.regressions["by_father_education_1"].terms
    students = district[0].students
    row = effects.summary.statistics.set_index(["variable", "sample"]).loc["age", "test"]
    ages = students["age"][~students["randomized"]]
    assert list(row) == pytest.approx([ages.mean(), ages.std(), len(ages)])


def test_results_depend_on_the_seed_alone_and_not_on_other_schools(district):
    cohort, exposure = district
    whole = estimate_effects(cohort, exposure, seed=3)
    studied = estimate_effects(cohort.subset(cohort.in_study), exposure[cohort.in_study], seed=3)
    pd.testing.assert_frame_equal(whole.estimates, studied.estimates)
    assert whole.metrics == pytest.approx(studied.metrics)


def test_class_summaries_count_every_pupil_whose_value_is_known():
    pupils = draw_pupils(schools=1).head(4).assign(class_id="a", v=[1.0, 2.0, 6.0, np.nan])
    terms = Terms(cohort_of(pupils))
    expected = {
        "mean:v": [3, 3, 3, 3],
        "others:v": [4, 3.5, 1.5, 3],
        "p25:v": [1.5] * 4,
        "above_median:v": [0, 0, 1, np.nan],
        "percent:high:v": [100 / 3] * 4,
        "others:high:v": [0.5, 0.5, 0, 1 / 3],
        "v*class_size": [4, 8, 24, np.nan],
    }
    for term, values in expected.items():
        np.testing.assert_allclose(terms.values(term), values, err_msg=term)


def test_dropped_pupils_are_counted_by_reason_and_still_count_as_peers():
    pupils = draw_pupils()
    pupils.loc[[0, 20, 40], "outcome"] = np.nan
    pupils.loc[[0, 21], "prior"] = np.nan
    pupils.loc[[22, 23], "x"] = np.nan
    effects = run(pupils)
    assert effects.headline.dropped == {"no outcome": 3, "no prior": 1, "no x": 2}
    frame = pupils.assign(w=classmates_mean(pupils))
    expected = ols("outcome ~ prior + x + w + C(school_id)", frame).fit()
    assert effects.regressions["lim"].fit.params[-1] == pytest.approx(expected.params["w"])


def test_a_text_control_is_categories_and_one_that_a_school_has_to_itself_is_absorbed():
    pupils = draw_pupils()
    kind = np.where(pupils["school_id"] == "0", "c", np.where(pupils["x"] > 0, "a", "b"))
    lim = run(pupils.assign(kind=kind), ["kind"]).regressions["lim"]
    frame = pupils.assign(w=classmates_mean(pupils), b=(kind == "b") * 1.0)
    expected = ols("outcome ~ prior + b + w + C(school_id)", frame).fit()
    assert lim.terms == ("prior", "kind=b", "peer")
    np.testing.assert_allclose(lim.fit.std_errors, expected.bse[-3:])


def test_a_declared_specification_runs_and_one_without_its_columns_is_skipped():
    pupils = draw_pupils()
    declared = {
        "mine": Specification(estimator="naive", terms=("teacher*female",)),
        "absent": Specification(terms=("mean:income",)),
        "twice": Specification(terms=("mean:x", "percent:x")),
    }
    effects = run(pupils, specifications=declared, heterogeneity={})
    expected = ols("outcome ~ exposure + prior + x + teacher:female + C(school_id)", pupils).fit()
    assert effects.regressions["mine"].fit.params[-1] == pytest.approx(expected.params["exposure"])
    assert effects.skipped["absent"] == 'The data have no column "income".'
    assert '"percent:x" is collinear with "mean:x"' in effects.skipped["twice"]


def test_without_a_network_the_iv_columns_are_skipped_with_the_reason(district):
    effects = estimate_effects(district[0], None, EffectsOptions(full=True))
    assert "no friendship data and no model" in effects.skipped["iv_re"]
    assert {r.estimator for r in effects.regressions.values()} == {"lim", "lim_re"}


def test_subgroups_keep_the_whole_class_as_peers():
    pupils = draw_pupils()
    effects = run(pupils, full=True, subgroup_estimator="lim")
    girls = pupils.assign(w=classmates_mean(pupils)).query("female == 1")
    expected = ols("outcome ~ prior + x + w + C(school_id)", girls).fit()
    assert effects.regressions["by_female_2"].fit.params[-1] == pytest.approx(expected.params["w"])


def test_subgroups_recover_their_own_beta_and_hand_it_to_each_pupil():
    pupils = draw_pupils(schools=150)
    pupils["outcome"] += 3 * pupils["female"] * pupils["exposure"]
    pupils.loc[0, "female"] = np.nan
    effects = run(pupils, heterogeneity={"female": Split(), "x": Split()})
    boys, girls, _, high_x = effects.subgroups
    assert (
        boys.effect.ci_low
        < 1
        < boys.effect.ci_high
        < girls.effect.ci_low
        < 4
        < girls.effect.ci_high
    )
    assert girls.p_difference < 0.001 < 0.05 < high_x.p_difference
    expected = pupils["female"].map({0: boys.effect.beta, 1: girls.effect.beta})
    betas = Betas.of(pupils, effects.effect, "female").values
    np.testing.assert_array_equal(betas, expected.fillna(effects.effect.beta))
    with pytest.raises(InputError, match=r'subgroups of "age"\. Choose one of: female, x'):
        Betas.of(pupils, effects.effect, "age")
    with pytest.raises(InputError, match="no such column"):
        Betas.of(pupils.drop(columns="x"), effects.effect, "x")


def test_any_column_divides_pupils_by_its_texts_its_cuts_or_its_median():
    pupils = draw_pupils(schools=20)
    pupils["town"] = np.where(pupils.index < 3, "tiny", np.where(pupils["x"] > 0, "<b>", "a"))
    splits = {
        "town": Split(),
        "x": Split(cuts=(-0.5, 0.5)),
        "prior": Split(),
        "student_id": Split(),
    }
    effects = run(pupils, heterogeneity=splits)
    sizes = {group.effect.label: group.headline.nobs for group in effects.subgroups}
    assert sizes["<b>"] == (pupils["town"] == "<b>").sum()
    assert sizes["Over -0.5, up to 0.5"] == pupils["x"].between(-0.5, 0.5).sum()
    assert sizes[f"Over {pupils['prior'].median():g}"] == len(pupils) // 2
    assert "No school has two classes" in effects.skipped["by_town_3"]
    assert "at most 12 can be groups" in effects.skipped["by_student_id"]


def test_importing_step_2_loads_no_heavy_library():
    heavy = "{'torch', 'linearmodels', 'matplotlib', 'ray', 'mlflow', 'hydra'}"
    code = f"import sys, peersim.effects.simulation.coverage; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
