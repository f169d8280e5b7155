from itertools import pairwise

import numpy as np
import pytest

from peersim.assign import Rules, random_labels
from peersim.assign.rules.constraints import constrain
from peersim.assign.rules.feasibility.exact import solve_or_refuse
from tests.assign.schools import feasible_labels, make_school, planted_rules, rules_hold


def same_class(labels):
    return (labels[:, :, None] == labels[:, None, :]).mean(axis=0)


def test_without_rules_every_assignment_is_equally_likely():
    _, counts = np.unique(random_labels(5, classes=2, count=20_000), axis=0, return_counts=True)
    assert len(counts) == 20
    assert counts == pytest.approx(1000, abs=130)


@pytest.mark.parametrize("seed", range(6))
def test_under_tight_rules_pupils_meet_as_often_as_in_all_feasible_lists(seed):
    rng, female = np.random.default_rng(seed), make_school(11, seed).female
    loose = feasible_labels(11, 3, female)
    rules = Rules(**planted_rules(rng.choice(loose), rng, density=0.3))
    drawn = random_labels(11, classes=3, female=female, rules=rules, count=3000, seed=seed)
    assert rules_hold(drawn, 3, female, rules).all()
    everything = loose[rules_hold(loose, 3, female, rules)]
    assert np.abs(same_class(drawn) - same_class(everything)).max() < 0.1


@pytest.mark.parametrize(
    ("girls", "classes", "counts"),
    [(40, 2, range(14, 27)), (3, 2, [1, 2]), (3, 4, [0, 1]), (97, 2, [48, 49])],
)
def test_the_sex_rule_is_35_to_65_percent_widened_for_a_small_minority(girls, classes, counts):
    female = np.arange(100) < girls
    found = (random_labels(100, classes=classes, female=female, count=3000)[:, female] == 0).sum(1)
    assert set(found) == set(counts)


def test_pupils_of_unknown_sex_are_placed_and_not_counted():
    female = np.array([1, 1, 0, 0, 0, 0] + [np.nan] * 6)
    drawn = random_labels(12, classes=2, female=female, count=500)
    assert (drawn[:, 0] != drawn[:, 1]).all()
    assert set(drawn[:, 6:].sum(axis=1)) == {1, 2, 3, 4, 5}


def test_given_sizes_get_their_share_of_a_category_and_of_a_mean():
    age = np.random.default_rng(0).normal(140, 6, 120)
    age[:10] = np.nan
    needs = ["yes"] * 12 + ["no"] * 100 + [""] * 4 + [None] * 4
    rules = Rules(balance={"needs": needs, "age": age})
    for labels in random_labels(120, classes=[20, 40, 60], rules=rules, count=20):
        assert np.bincount(labels[:12]).tolist() == [2, 4, 6]
        means = [np.nanmean(age[labels == label]) for label in range(3)]
        assert means == pytest.approx([np.nanmean(age)] * 3, abs=0.17 * np.nanstd(age))


def test_blocks_that_leave_no_seat_to_spare_are_packed():
    edges = np.cumsum([0, 7, 6, 5, 4, 4, 4, 3, 3, 2, 2])
    rules = Rules(together=[range(a, b) for a, b in pairwise(edges)])
    assert rules_hold(random_labels(40, classes=4, rules=rules, count=30), 4, None, rules).all()


@pytest.mark.parametrize("classes", [4, [6, 10, 14]])
def test_the_solvers_start_keeps_every_rule(classes):
    rng, female = np.random.default_rng(0), make_school(30).female
    balance = {"needs": rng.random(30) < 0.3}
    planted = random_labels(30, classes=classes, female=female, rules=Rules(balance=balance))[0]
    rules = Rules(balance=balance, **planted_rules(planted, rng, density=0.4))
    labels = solve_or_refuse(constrain(30, classes, female, rules))
    assert rules_hold(labels, classes, female, rules)
