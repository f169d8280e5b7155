"""That the bounds are reached. `test_any_mix.py` shows that no lists beat them."""

import pytest

from benchmarks.wishes_cases import cases
from peersim.assign import Rules, SearchOptions, balanced_lists, check_optimality


@pytest.mark.parametrize(
    ("name", "proved_by_cp_sat"),
    [("100/4, 1 clustered", 13), ("300/10, 1 clustered", 30), ("300/10, 2 clustered", 1)],
)
def test_the_search_and_the_bound_meet_at_the_optimum(name, proved_by_cp_sat):
    case = cases()[name]
    terms = {"classes": case.classes, "female": case.female, "rules": Rules(**case.rules)}
    labels = balanced_lists(case.prior, search=SearchOptions(restarts=1), **terms)
    found = check_optimality(labels, **terms)
    assert found.without_wish == found.least_without_wish == proved_by_cp_sat
    assert found.sentences == (
        "It is proved that no lists that keep the rules meet a wish for more pupils.",
    )


def test_of_five_who_avoid_each_other_in_four_classes_one_pair_must_share():
    rules = Rules(avoid=[range(5)])
    assert check_optimality([0, 1, 2, 3, 0, 1, 2, 3], rules=rules).proved
    worse = check_optimality([0, 1, 2, 1, 0, 3, 2, 3], rules=rules)
    assert not worse.proved
    assert worse.sentences == (
        "This is not proved to be the best: other lists might part up to 1 more pair "
        "of pupils who avoid each other.",
    )


def test_a_chain_of_wishes_longer_than_a_class_must_be_cut():
    rules = Rules(wish=[(pupil, pupil + 1) for pupil in range(11)])
    assert check_optimality([0, 1, 2] * 4, rules=rules).least_without_wish == 2


def test_nothing_is_said_when_every_soft_rule_is_met():
    found = check_optimality([0, 0, 1, 1], rules=Rules(wish=[(0, 1)], avoid=[(1, 2)]))
    assert found.proved and found.sentences == ()


def test_wishes_that_would_cost_a_pair_count_against_the_bound_only_if_no_pair_is_to_spare():
    rules = Rules(avoid=[(0, 1, 2), (3, 4)], wish=[(3, 4)])
    assert check_optimality([0, 0, 1, 0, 1, 1], rules=rules).proved
    assert check_optimality([0, 0, 0, 0, 1, 1, 1, 1], rules=rules).least_without_wish == 0
