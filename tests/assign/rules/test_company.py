"""Never alone, and a friend for certain."""

import numpy as np
import pytest

from peersim.assign import RuleConflict, Rules, balanced_lists, check_rules, random_labels
from tests.assign.schools import feasible_labels


@pytest.mark.parametrize("members", [2, 3, 5, 7])
@pytest.mark.parametrize("classes", [4, (8, 8, 12, 20)])
def test_never_alone_overrides_the_spread_of_the_same_pupils(members, classes):
    few = np.arange(48) < members
    rules = Rules(never_alone={"girls": few}, balance={"sex": np.where(few, "F", "M")})
    labels = random_labels(48, classes=classes, female=few, rules=rules)[0]
    assert 1 not in np.bincount(labels[few])


def test_random_lists_reach_every_list_in_which_nobody_is_alone():
    rules = Rules(never_alone={"joiners": np.arange(8) < 4}, with_one_of=[(4, 0), (4, 5)])
    drawn = random_labels(8, classes=2, rules=rules, count=1000)
    assert set(map(tuple, drawn)) == set(map(tuple, feasible_labels(8, 2, None, rules)))


def test_the_check_names_the_class_with_a_lone_pupil_and_the_friends_of_whom_none_is_there():
    rules = Rules(never_alone={"joiners": np.arange(6) < 3}, with_one_of=[(0, 2), (0, 4)])
    broken = check_rules([0, 0, 1, 0, 1, 1], rules=rules).broken
    assert [(check.text, check.classes) for check in broken] == [
        ("No class may have just one of the 3 joiners; found 2, 1", (1,)),
        ("pupil 0 must be with pupil 2 or pupil 4", (0,)),
    ]


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        (Rules(never_alone={"joiners": np.arange(8) < 1}), "the only one of their group"),
        (Rules(never_alone={"joiners": np.arange(8) < 3}, apart=[(0, 1)]), "just one of the 3"),
        (Rules(with_one_of=[(0, 1), (0, 2)], apart=[(0, 1), (0, 2)]), "pupil 1 or pupil 2"),
    ],
)
def test_a_conflict_names_the_rule(rules, said):
    with pytest.raises(RuleConflict, match=said):
        balanced_lists(np.arange(8), classes=2, rules=rules)


def test_a_whole_year_can_have_a_friend_for_certain():
    rng = np.random.default_rng(0)
    friends = np.array([(at + 1 + rng.choice(99, 3, replace=False)) % 100 for at in range(100)])
    rules = Rules(with_one_of=[(at, friend) for at in range(100) for friend in friends[at]])
    labels = balanced_lists(rng.random(100), classes=4, rules=rules)
    assert (labels[friends] == labels[:, None]).any(axis=1).all()
