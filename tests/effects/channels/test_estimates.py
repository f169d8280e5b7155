from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from threadpoolctl import threadpool_limits

from peersim.data.friendship import exposure_in_classes
from peersim.effects import Split, estimate_effects
from peersim.effects.channels.design import channel_design
from peersim.effects.channels.lottery import redraw_lottery
from peersim.effects.terms import Terms
from peersim.importing.study.sources import DataOptions, load_cohort
from peersim.network.model import ModelUtility
from tests.effects.builders import cohort_of, with_columns
from tests.effects.channels.districts import QUICK, Plain, district, network, run, seatings
from tests.network.builders import district as tied_district
from tests.network.builders import tied_model


@pytest.fixture(scope="module")
def cohort():
    cohort = district(friends=1.0, gaps=True)
    return with_columns(cohort, prior=cohort.students["prior"].round(1))  # Ranks have ties.


@pytest.fixture(scope="module")
def lottery(cohort):
    return redraw_lottery(cohort, network(cohort), QUICK, seed=0)


@pytest.fixture(scope="module")
def plain(cohort, lottery):
    return Plain(cohort, lottery)


def residuals(values, controls):
    return values - controls @ np.linalg.lstsq(controls, values)[0]


def cr2(plain, regressors, column, errors):
    """The textbook bias-reduced standard error of one coefficient, and its degrees of freedom."""
    inverse = np.linalg.pinv(regressors)
    maker, weights = np.eye(len(errors)) - regressors @ inverse, []
    for rows in pd.get_dummies(plain.pupils["school_id"]).to_numpy().T:
        values, vectors = np.linalg.eigh(maker[np.ix_(rows, rows)])
        roots = np.where(values > 1e-9, np.abs(values) ** -0.5, 0)
        weights.append(np.zeros(len(errors)))
        weights[-1][rows] = (vectors * roots) @ vectors.T @ inverse[column, rows]
    spread = np.linalg.eigvalsh(weights @ maker @ np.transpose(weights))
    return np.linalg.norm(np.array(weights) @ errors), spread.sum() ** 2 / (spread**2).sum()


def test_the_estimates_equal_plain_2sls_in_linearmodels_on_the_same_draws(cohort, plain):
    effects = run(cohort)
    within, both = plain.fit("room"), plain.fit("school_id")
    assert effects.within_class.nobs == within.nobs == effects.headline.nobs
    found = [effects.within_class, *effects.channels.values(), effects.checks.controlled["rank"]]
    assert [one.beta for one in found] == pytest.approx(
        [
            within.params["exposure"],
            *both.params[["exposure", "mean"]],
            plain.fit("room", "rank").params["exposure"],
        ],
        rel=1e-7,
    )


def test_a_subgroup_and_the_same_sex_control_equal_the_plain_version(cohort, lottery, plain):
    effects = run(cohort, heterogeneity={"teacher": Split(cuts=(0.0,)), "female": Split()})
    girls = Plain(cohort, lottery, cohort.students["female"] == 1).fit("room")
    assert effects.subgroups[-1].within_class.beta == pytest.approx(girls.params["exposure"])
    known = Plain(cohort, lottery, plain.draws[0]["same_sex"].notna()).fit("room", "same_sex")
    assert effects.checks.controlled["same_sex"].beta == pytest.approx(known.params["exposure"])


def test_errors_and_the_interval_equal_the_textbook_cr2(cohort, plain):
    effects, pupils = run(cohort, few_schools=0), plain.pupils
    instrument, exposure = plain.instruments.iloc[:, 0], pupils["exposure"].to_numpy()
    for found, groups, column in (
        (effects.channels["classmates"], "school_id", 6),
        (effects.channels["peer"], "school_id", -1),
        (effects.within_class, "room", -1),
    ):
        first = np.column_stack([plain.controls(groups), instrument])
        second = np.column_stack([first[:, :-1], exposure - residuals(exposure, first)])
        expected = cr2(plain, second, column, plain.fit(groups).resids.to_numpy())
        assert (found.std_error, found.df) == pytest.approx(expected, rel=1e-6)
    for end in found.interval:
        net = pupils["outcome"].to_numpy() - end * exposure
        error, df = cr2(plain, first, -1, residuals(net, first))
        assert abs(np.linalg.lstsq(first, net)[0][-1] / error) == pytest.approx(
            stats.t.ppf(0.975, df)
        )


@pytest.mark.parametrize(("min_schools", "unit"), [(6, "school_id"), (15, "room"), (99, "row")])
def test_with_few_schools_the_interval_is_what_the_plain_randomisation_test_keeps(
    cohort, plain, min_schools, unit
):
    found, pupils = run(cohort, min_schools=min_schools).within_class, plain.pupils
    controls = plain.controls("room").to_numpy()
    clusters = pupils[unit].to_numpy()

    def p_value(beta):
        net, t = residuals((pupils["outcome"] - beta * pupils["exposure"]).to_numpy(), controls), []
        for luck in residuals(plain.instruments.to_numpy(), controls).T:
            errors = net - luck * (luck @ net) / (luck @ luck)
            t.append(
                abs(luck @ net) / np.linalg.norm(pd.Series(luck * errors).groupby(clusters).sum())
            )
        return np.mean(np.array(t) >= t[0])

    low, high = found.interval
    assert found.test == "randomization"
    assert found.p_value == found.randomization_p == pytest.approx(p_value(0))
    assert min(p_value(low + 1e-4), p_value(high - 1e-4)) > 0.05
    assert max(p_value(low - 1e-4), p_value(high + 1e-4)) <= 0.05


def test_an_effect_of_the_whole_class_or_a_teacher_leaves_the_estimate_exactly_as_it_was(cohort):
    pupils, mean = cohort.students, Terms(cohort).values("others:prior")
    other = with_columns(cohort, outcome=pupils["outcome"] + 5 * mean + 3 * pupils["teacher"])
    assert run(other).within_class.row() == pytest.approx(run(cohort).within_class.row())


@pytest.mark.parametrize("schools", [2, 10])
def test_intervals_cover_both_effects_with_few_schools(schools):
    covered, options = [], replace(QUICK, bootstrap_draws=199)
    for seed in range(10):
        cohort = district(seed, schools, friends=1.0, classmates=1.0)
        lottery = redraw_lottery(cohort, network(cohort), options, seed=seed)
        design, pupils = channel_design(Terms(cohort), lottery, options), cohort.students
        rng, classes = np.random.default_rng(seed), cohort.class_codes
        for _ in range(12):
            noise = rng.normal(size=len(cohort)) + rng.normal(size=len(cohort))[classes]
            outcome = (pupils["exposure"] + pupils["mean"] + noise).to_numpy()
            found = (design.within_class(outcome), *design.channels(outcome))
            covered.append([1 in one.confidence_set for one in found if one.confidence_set])
    assert np.shape(covered) == (120, 2 if schools == 2 else 3)
    assert ((np.mean(covered, axis=0) >= 0.89) & (np.mean(covered, axis=0) < 1)).all()


def test_a_lottery_within_strata_is_redrawn_within_them():
    """Strong pupils with a hidden gift fill the first class. Within each kind, lots are drawn."""
    pupils = district(schools=40, classes=(2,)).students
    rng = np.random.default_rng(0)
    first = pupils["class_id"] == pupils.groupby("school_id")["class_id"].transform("first")
    gifted = rng.random(len(pupils)) < np.where(first, 0.9, 0.1)
    prior = (pupils["prior"] + gifted) / 2
    cohort = cohort_of(pupils.assign(kind=gifted.astype(float), prior=prior))
    lottery = redraw_lottery(cohort, network(cohort), replace(QUICK, strata=("kind",)), seed=0)
    classes = seatings(lottery)
    seats = pd.DataFrame(classes).groupby([lottery.schools, gifted[lottery.rows]]).sum()
    assert (seats.nunique(axis=1) == 1).all()
    assert (classes[:, 0] != classes[:, 1]).any()

    # Expected classmates differ by kind, which a regression that ignored the strata would credit.
    cohort = with_columns(cohort, outcome=pupils["outcome"] + 5 * gifted)
    ignored, told = (run(cohort, strata=s, permutations=199) for s in ((), ("kind",)))
    assert ignored.randomization.sorted
    assert ignored.channels["classmates"].excludes_zero
    assert not told.randomization.permutation["prior"].rejected
    assert told.verdict.channel == "unknown"


def test_exposure_in_a_redraw_is_exact_even_beside_a_far_dearer_friend(cohort):
    def sharp(rows):
        return 5000 * network(cohort)(rows)

    lottery = redraw_lottery(cohort, sharp, QUICK, seed=0)
    for _, make in list(lottery.recipes())[:3]:
        school = make()
        utility, prior = sharp(lottery.rows[school.pupils]), lottery.trait[school.pupils]
        expected = [exposure_in_classes(utility, prior, draw) for draw in school.classes.T]
        np.testing.assert_allclose(school.exposure.T, expected)


def test_drawing_each_school_anew_gives_what_holding_the_draws_does(cohort, monkeypatch):
    def results():
        effects = run(cohort, full=True, heterogeneity={"female": Split()})
        placebos = pd.DataFrame([one.row() for one in effects.checks.placebos.values()])
        return pd.concat([effects.estimates, placebos])

    held = results()
    monkeypatch.setattr("peersim.effects.channels.lottery.MAX_CACHED", 0)
    monkeypatch.setattr("peersim.effects.terms._CLASSES_AT_ONCE", 2)
    pd.testing.assert_frame_equal(results(), held, check_exact=True)
    monkeypatch.setattr("peersim.effects.inference.draws._FEW_CLASSES", 0)
    pd.testing.assert_frame_equal(results(), held, rtol=1e-7)


def test_in_a_large_district_only_the_main_estimate_has_a_randomisation_test(cohort, monkeypatch):
    usual = run(cohort, few_schools=0)
    monkeypatch.setattr("peersim.effects.channels.lottery.MAX_CACHED", 0)
    large, needed = run(cohort, few_schools=0), run(cohort)

    assert large.within_class.row() == usual.within_class.row()
    for pick in (lambda each: each.checks.controlled["rank"], lambda each: each.channels["peer"]):
        row, expected = pick(large).row(), pick(usual).row()
        assert np.isnan(row.pop("randomization_p")) and expected.pop("randomization_p") > 0
        assert row == expected
    assert needed.checks.controlled["rank"].test == "randomization"


def test_neither_the_order_of_rows_nor_the_threads_change_any_result(cohort):
    def results(pupils, threads):
        with threadpool_limits(threads):
            effects = run(cohort_of(pupils), full=True, heterogeneity={"female": Split()})
        tests = effects.randomization
        placebos = pd.DataFrame([one.row() for one in effects.checks.placebos.values()])
        assert effects.headline.inference.bootstrapped
        return effects.estimates, placebos, tests.tidy(), tests.likelihood_ratio, tests.pearson

    shuffled = cohort.students.sample(frac=1, random_state=0)
    for one, other in zip(results(cohort.students, 1), results(shuffled, 2), strict=True):
        pd.testing.assert_frame_equal(one, other, rtol=1e-7)


def test_pupils_outside_the_randomised_classes_are_in_no_redraw(cohort):
    studied = cohort.students["class_id"] != "3"
    marked = with_columns(cohort, randomized=studied)
    expected = run(cohort.subset(studied.to_numpy())).within_class.row()
    assert run(marked).within_class.row() == pytest.approx(expected)


def test_star_shows_no_effect_of_friends_under_an_assumed_network(star):
    """The reference, −0.04 with a standard error of 0.11, is from a separate implementation."""
    data = DataOptions(
        source="table",
        students=str(star / "students.csv"),
        controls=("female", "free_lunch"),
        prior_scale="score",
    )
    cohort = load_cohort(data)
    female = cohort.column("female")
    effects = estimate_effects(
        cohort, model=lambda rows: -3.0 * (abs(female[rows, None] - female[rows]) == 1)
    )
    assert effects.within_class.beta == pytest.approx(-0.04, abs=0.05)
    assert effects.within_class.std_error == pytest.approx(0.11, abs=0.01)
    assert effects.verdict.channel == "unknown"
    assert "too little is left" in effects.skipped["within_class_same_sex"]


def test_the_redraws_use_a_models_previous_ties():
    cohort, model = tied_district(previous_year=True), tied_model()
    lottery = redraw_lottery(cohort, ModelUtility(model, cohort), QUICK, seed=0)
    np.testing.assert_allclose(lottery.exposure, model.exposure(cohort)[lottery.rows])
