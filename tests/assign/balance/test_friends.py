"""Which wishes are met: all that can be, and by preference first choices and mutual ones."""

import numpy as np
import pytest

from benchmarks.wishes_cases import all_wishes
from peersim.assign import Rules, balanced_lists, check_rules

UNKNOWN = np.full(8, np.nan)


def test_every_pupil_gets_a_wish_where_circles_of_friends_are_scarce():
    case = all_wishes()
    terms = {"classes": case.classes, "female": case.female, "rules": Rules(**case.rules)}
    report = check_rules(balanced_lists(case.prior, **terms), **terms)
    assert (report.broken, report.without_wish) == ((), ())


@pytest.mark.parametrize("seed", range(3))
def test_first_choices_are_preferred(seed):
    # Either ring of four gives everybody a friend: by twos, or along each half.
    first = [(pupil, (pupil + 2) % 8) for pupil in range(8)]
    second = [(pupil, pupil - pupil % 4 + (pupil + 1) % 4) for pupil in range(8)]
    for best, other in ((first, second), (second, first)):
        labels = balanced_lists(UNKNOWN, classes=2, rules=Rules(wish=best + other), seed=seed)
        assert all(labels[pupil] == labels[friend] for pupil, friend in best)


@pytest.mark.parametrize("seed", range(3))
def test_a_mutual_wish_is_preferred(seed):
    # Neither 0 nor 4 can have their first choice, and each has one friend in every class.
    wish = [(0, 1), (0, 2), (0, 3), (0, 4), (4, 1), (4, 0), (4, 6), (4, 7)]
    rules = Rules(wish=wish, apart=[(0, 1), (4, 1), (2, 3, 4)], pin={0: 0, 6: 1, 7: 2})
    labels = balanced_lists(np.full(9, np.nan), classes=3, rules=rules, seed=seed)
    assert labels[4] == labels[0]
