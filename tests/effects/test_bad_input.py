import numpy as np
import pytest

from peersim.effects import EffectsOptions, Specification, Split, check_estimable, estimate_effects
from peersim.errors import InputError
from peersim.report.effects.section import effects_section
from tests.effects.builders import cohort_of, draw_pupils

BAD_DATA = {
    "no outcome": (lambda p: p.drop(columns="outcome"), "no outcome.*data.columns.outcome"),
    "empty outcome": (lambda p: p.assign(outcome=np.nan), "The data have no outcome"),
    "constant outcome": (lambda p: p.assign(outcome=0.1), "The outcome does not vary"),
    "outcome as control": (lambda p: p.assign(z=p["outcome"]), "The outcome does not vary"),
    "one class a school": (lambda p: p.assign(class_id="1"), "No school has two classes"),
    "classes of one": (lambda p: p.assign(class_id=p["student_id"]), "No pupil.*a class of one"),
    "none randomised": (lambda p: p.assign(randomized=False), 'No class is marked "randomized"'),
    "constant prior": (lambda p: p.assign(prior=0.3), '"prior" is constant.*Check that column'),
    "constant": (lambda p: p.assign(z=0.1), '"z" is constant among the pupils.*Remove it'),
    "zero": (lambda p: p.assign(z=0.0), '"z" is constant among the pupils'),
    "constant text": (lambda p: p.assign(z="a"), '"z" is constant among the pupils'),
    "of the school": (lambda p: p.assign(z=p["school_id"]), '"z" is constant within every school'),
    "collinear": (
        lambda p: p.assign(z=np.float32(2 * p["x"] - p["prior"] + 1)),
        '"z" is collinear with "prior" and "x"',
    ),
    "empty": (lambda p: p.assign(z=np.nan), 'The column "z" is empty'),
    "names": (lambda p: p.assign(z=p["student_id"]), r'"z" has \d+ different texts'),
    "the class": (lambda p: p.assign(z=p["class_id"]), "too few for β and .* class-level controls"),
    "four pupils": (lambda p: p.groupby("class_id").head(2).head(4), "4 pupils in 2 classes are"),
}


@pytest.mark.parametrize("function", [check_estimable, estimate_effects])
@pytest.mark.parametrize("case", BAD_DATA)
def test_bad_data_is_refused_with_its_cause_before_and_after_step_1(case, function):
    spoil, message = BAD_DATA[case]
    pupils = draw_pupils()
    cohort = cohort_of(spoil(pupils.assign(z=pupils["female"])), ["x", "z"])
    with pytest.raises(InputError, match=message):
        function(cohort)


def test_a_class_of_one_is_named_and_left_out():
    pupils = draw_pupils()
    pupils.loc[0, "class_id"] = "7b"
    effects = estimate_effects(cohort_of(pupils))
    assert effects.headline.nobs == len(pupils) - 1
    assert any("class of one" in w and 'class "7b" of school "0"' in w for w in effects.warnings)


def test_losing_many_pupils_is_warned_of():
    pupils = draw_pupils()
    pupils.loc[::3, "x"] = np.nan
    lost = f"β leaves out {pupils['x'].isna().sum()} of {len(pupils)} pupils (no x:"
    assert estimate_effects(cohort_of(pupils)).warnings[-1].startswith(lost)


@pytest.mark.parametrize(
    ("exposure", "message"),
    [
        (lambda p: np.ones(3), r"shape \(3,\), but the cohort has"),
        (lambda p: np.ones(len(p)), "Exposure does not vary"),
        (lambda p: np.full(len(p), np.nan), "No pupil is left.*no exposure"),
    ],
)
def test_unusable_exposure_is_refused(exposure, message):
    pupils = draw_pupils()
    with pytest.raises(InputError, match=message):
        estimate_effects(cohort_of(pupils), exposure(pupils))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Specification(estimator="gmm"), 'one of lim, .* not "gmm"'),
        (lambda: Specification(terms="age"), r'write \["age"\]'),
        (lambda: Specification(table="../x"), "letters, digits"),
        (lambda: Specification(table="summary"), "is taken"),
        (lambda: Split(cuts=(2, 1)), "must rise"),
        (lambda: Split(cuts=(1,), labels=("a",)), "2 subgroups, but there are 1 labels"),
        (lambda: EffectsOptions(permutations=5), "effects.permutations must be at least 39"),
        (lambda: EffectsOptions(specifications={"headline": Specification()}), "is taken"),
        (
            lambda: EffectsOptions(specifications={"a": Specification(terms=("avg:x",))}),
            '"avg" is no summary. Use mean',
        ),
        (lambda: EffectsOptions(headline_terms=("peer",)), '"peer" is the name of β'),
        (lambda: EffectsOptions(headline_terms=("income",)), 'no column "income"'),
        (
            lambda: EffectsOptions(heterogeneity={"female": Split(labels=("a", "b", "c"))}),
            '"female" makes 2 subgroups, but has 3 labels',
        ),
    ],
)
def test_bad_options_are_refused_before_step_1(build, message):
    with pytest.raises(InputError, match=message):
        check_estimable(cohort_of(draw_pupils()), build())


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", [0, 1, 2, 4, 7, 11])
def test_tiny_ragged_cohorts_give_finite_estimates_or_a_message(seed):
    rng = np.random.default_rng(seed)
    pupils = draw_pupils(seed, schools=1 + seed).assign(age=lambda p: p["x"].round())
    pupils = pupils.assign(prior=pupils["prior"].round(1), rural=pupils["teacher"] > 0)
    pupils = pupils.sample(frac=rng.uniform(0.5, 1), random_state=seed)
    for name in ("prior", "outcome", "female", "age"):
        pupils[name] = pupils[name].mask(rng.random(len(pupils)) < 0.1)
    options = EffectsOptions(full=True, permutations=39, bootstrap_draws=39)
    effects = estimate_effects(cohort_of(pupils), pupils["exposure"].to_numpy(), options)
    paper = effects.estimates.query("errors == 'paper'")
    assert np.isfinite(paper[["estimate", "std_error"]]).all(axis=None)
    assert set(options.specifications) <= {*effects.regressions, *effects.skipped}
    if seed < 2:
        assert "too few schools" in effects_section(effects).findings[0]
