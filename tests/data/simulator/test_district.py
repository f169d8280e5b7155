import numpy as np
import pandas as pd
import pytest

from peersim.data.ceps.summary import compare_with_paper
from peersim.data.friendship import friendship
from peersim.data.simulator.classmates import class_influences
from peersim.data.simulator.district import District, simulate

SMALL = {"schools": 6, "class_size": 25}


@pytest.fixture(scope="module")
def cohorts():
    return [simulate(seed=seed) for seed in range(5)]


def test_the_district_has_the_papers_shape(cohorts):
    for cohort in cohorts:
        assert len(cohort) == pytest.approx(7649, rel=0.01)
        assert len(cohort.classes) == 179
        assert cohort.in_study.mean() == pytest.approx(5860 / 7649, abs=0.06)
        classes = cohort.students.groupby("school_id")["class_id"].nunique()
        assert set(classes) == {1, 2} and (classes == 2).mean() > 0.75
        assert [question.form for question in cohort.questions] == ["levels"] * 10
        assert cohort.simulated and cohort.source.startswith("simulated")


def test_means_and_spreads_are_those_of_the_papers_summary_table(cohorts):
    table = pd.concat(map(compare_with_paper, cohorts)).groupby("statistic").mean()
    means, spreads = table.filter(like=", mean", axis=0), table.filter(like=", SD", axis=0)
    assert len(means) == 8
    gaps = (means["full"] - means["full_paper"]).to_numpy() / spreads["full_paper"].to_numpy()
    np.testing.assert_allclose(gaps, 0, atol=0.1)
    np.testing.assert_allclose(spreads["full"], spreads["full_paper"], rtol=0.1)


def test_some_pupils_name_nobody_and_some_answers_are_skipped(cohorts):
    students = cohorts[0].students
    assert set(students["n_friends"]) == {0, 1, 2, 3, 4, 5}
    answers, lonely = students.filter(regex="^friends_"), students["n_friends"] == 0
    assert answers[lonely].isna().all().all()
    assert answers[~lonely].isna().to_numpy().mean() == pytest.approx(0.03, abs=0.005)


def test_only_the_schools_that_do_not_randomise_sort_by_prior(cohorts):
    students = cohorts[0].students
    means = students.groupby(["randomized", "school_id", "class_id"])["prior"].mean().unstack()
    gap = (means["2"] - means["1"]).groupby("randomized").mean()
    assert abs(gap[True]) < 0.025 and gap[False] > 0.15


def test_the_outcome_moves_with_true_exposure_by_beta():
    cohort, without = simulate(District(**SMALL)), simulate(District(**SMALL, beta=0))
    slope = np.polyfit(
        cohort.exposure(cohort.truth.utility),
        cohort.column("outcome") - without.column("outcome"),
        1,
    )[0]
    assert slope == pytest.approx(1.08) and cohort.truth.beta == 1.08


def test_classmates_rank_and_same_sex_classmates_add_to_the_outcome_and_change_nothing_else():
    effects = {"classmates_effect": 2.0, "rank_effect": -0.5, "same_sex_effect": 3.0}
    plain, mixed = (simulate(District(**SMALL, **more)) for more in ({}, effects))
    pupils, added = plain.students, []
    for pupil in pupils.itertuples():
        room = pupils[(pupils.school_id == pupil.school_id) & (pupils.class_id == pupil.class_id)]
        others = room.drop(pupil.Index)
        rank = ((others.prior < pupil.prior).sum() + 0.5) / len(room)
        alike = others.prior[others.female == pupil.female].mean()
        added.append(2 * (others.prior.mean() - 0.66) - 0.5 * (rank - 0.5) + 3 * (alike - 0.66))

    np.testing.assert_allclose(mixed.students.outcome - pupils.outcome, added, atol=1e-12)
    assert mixed.students.drop(columns="outcome").equals(pupils.drop(columns="outcome"))
    assert "rank_effect = -0.5" in mixed.source


def test_only_friends_let_class_lists_change_the_average():
    rng = np.random.default_rng(0)
    prior, female = rng.random(12), np.arange(12) % 4 == 0
    totals = [
        [values.sum() for values in class_influences(prior, female, classes).values()]
        for classes in (np.arange(12) // 4, np.arange(12) // 7, np.arange(12) % 2)
    ]
    np.testing.assert_allclose(totals[1:], [totals[0]] * 2, atol=1e-12)


def test_a_hidden_trait_drives_both_friendship_and_the_outcome(cohorts):
    cohort = cohorts[0]
    ability = cohort.truth.traits["ability"]
    assert "ability" not in cohort.students
    hidden = ability - np.polyval(
        np.polyfit(cohort.column("prior"), ability, 1), cohort.column("prior")
    )
    friends = np.concatenate(
        [friendship(cohort.truth.utility(rows)) @ hidden[rows] for rows in cohort.classes]
    )
    assert np.corrcoef(hidden, cohort.column("outcome"))[0, 1] > 0.2
    assert np.corrcoef(hidden, friends)[0, 1] > 0.2


@pytest.mark.parametrize("world", ["gaps", "cliques", "status"])
def test_named_friends_are_distinct_classmates_who_agree_with_the_counts(world):
    named, counts = (
        simulate(District(**SMALL, world=world, answers=form)) for form in ("names", "counts")
    )
    pupil, friend = named.nominations.T
    assert len(np.unique(named.nominations, axis=0)) == len(pupil)
    assert (named.class_codes[pupil] == named.class_codes[friend]).all()
    girls = np.bincount(pupil, named.column("female")[friend], len(named))
    answered = ~np.isnan(counts.column("n_friends_female"))
    np.testing.assert_array_equal(girls[answered], counts.column("n_friends_female")[answered])


def test_a_seed_fixes_the_district():
    prints = [simulate(District(**SMALL), seed=seed).fingerprint() for seed in (0, 0, 1)]
    assert prints[0] == prints[1] != prints[2]


@pytest.mark.parametrize("options", [{"schools": 0}, {"skipped_share": 2}, {"world": "flat"}])
def test_an_impossible_district_is_refused(options, refusal):
    assert next(iter(options)) in refusal(District, **options)
