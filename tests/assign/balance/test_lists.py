import numpy as np
import pandas as pd
import pytest

from benchmarks.wishes_cases import at_random, clustered, with_dense_avoid
from peersim.assign import Rules, SearchOptions, balanced_lists, check_rules, optimize
from tests.assign.schools import feasible_labels, make_school, planted_rules, rules_hold, wishes_met


def test_classes_are_alike_in_sex_and_prior():
    school = make_school(120, missing=0.1)
    labels = balanced_lists(school.prior, classes=4, female=school.female)
    for group in (school.female == 1, school.female == 0, np.isnan(school.prior)):
        assert np.ptp(np.bincount(labels[group])) <= 1
    assert np.ptp([np.nanmean(school.prior[labels == label]) for label in range(4)]) < 0.005


@pytest.mark.parametrize("seed", range(8))
def test_as_many_pupils_get_a_wish_as_in_the_best_of_all_lists(seed):
    rng, school = np.random.default_rng(seed), make_school(10, seed)
    loose = feasible_labels(10, 3, school.female)
    rules = Rules(**planted_rules(rng.choice(loose), rng, density=0.1, wishes=1.2))
    most = max(wishes_met(row, rules) for row in loose[rules_hold(loose, 3, school.female, rules)])
    labels = balanced_lists(school.prior, classes=3, female=school.female, rules=rules)
    assert rules_hold(labels, 3, school.female, rules)
    assert wishes_met(labels, rules) == most


def test_no_prior_need_be_known():
    assert np.bincount(balanced_lists([np.nan] * 9, classes=[4, 5])).tolist() == [4, 5]


@pytest.mark.parametrize("with_model", [False, True])
def test_a_real_year_group_keeps_its_conflicts_apart_and_gets_its_wishes(spain, with_model):
    pupils = pd.read_csv(spain / "students.csv").query("school_id == 'year1'")
    position = pd.Series(range(len(pupils)), index=pupils["student_id"])

    def pairs(name):
        ids = pd.read_csv(spain / f"{name}.csv")
        return ids.apply(lambda column: column.map(position)).dropna().to_numpy(int)

    rules = Rules(apart=pairs("conflicts"), wish=pairs("nominations"))
    prior, female = pupils["crt"] / 3, pupils["female"].to_numpy(float)
    terms = {"classes": 5, "female": female, "rules": rules, "search": SearchOptions(effort=0.2)}
    utility = 2.0 * (female[:, None] == female)
    labels = (
        optimize(utility, prior, **terms).labels if with_model else balanced_lists(prior, **terms)
    )
    assert len(labels) == 137
    assert rules_hold(labels, 5, female, rules)
    actual = check_rules(pd.factorize(pupils["class_id"])[0], rules=rules)
    assert actual.wish_share < check_rules(labels, rules=rules).wish_share == 1


def test_each_level_of_the_prior_and_of_a_further_column_is_spread_evenly():
    rng = np.random.default_rng(0)
    grades, music = rng.permutation(72) // 8 / 8, pd.Categorical(rng.permutation(72) // 12)
    labels = balanced_lists(grades, classes=4, alike={"music": music})
    assert (pd.crosstab(labels, grades) == 2).all(axis=None)
    assert (pd.crosstab(labels, music) == 3).all(axis=None)


def test_everyone_gets_one_of_two_random_wishes_on_any_number_of_threads():
    """CP-SAT finds such lists, and a search by single swaps leaves a few pupils out."""
    case = at_random(300, 10, seed=0)
    terms = {"classes": 10, "female": case.female, "rules": Rules(**case.rules)}
    one, three = (
        balanced_lists(case.prior, search=SearchOptions(threads=threads), **terms)
        for threads in (1, 3)
    )
    assert rules_hold(one, **terms) and wishes_met(one, terms["rules"]) == 300
    assert one.tolist() == three.tolist()


@pytest.mark.parametrize("seed", range(2))
def test_under_dense_avoid_rules_the_best_known_lists_are_found(seed):
    case = with_dense_avoid(clustered(75, 3, 2, seed=0), seed=0)
    terms = {"classes": 3, "female": case.female, "rules": Rules(**case.rules)}
    report = check_rules(balanced_lists(case.prior, seed=seed, **terms), **terms)
    assert (len(report.sharing), len(report.without_wish)) <= (31, 27)
