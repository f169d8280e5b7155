"""Requests at the edge of what can be asked."""

import numpy as np
import pytest

from peersim.assign import Rules, SearchOptions, balanced_lists, check_rules, optimize
from peersim.errors import InputError
from tests.assign.schools import make_school


@pytest.mark.parametrize("pupils", [2, 4, 7])
@pytest.mark.parametrize("method", ["ga", "best", "balanced"])
def test_pupils_cannot_be_kept_apart_in_one_class(pupils, method):
    prior, terms = np.arange(pupils), {"classes": 1, "rules": Rules(apart=[(0, 1)])}
    with pytest.raises(InputError, match=r"Rules conflict.*apart"):
        if method == "balanced":
            balanced_lists(prior, **terms)
        else:
            optimize(np.zeros((pupils, pupils)), prior, method=method, **terms)


@pytest.mark.parametrize("name", ["rounds", "candidates", "effort", "restarts"])
def test_a_search_that_could_never_end_is_refused(name):
    with pytest.raises(InputError, match=f"{name} must be at most"):
        SearchOptions(**{name: 10**30})


def test_a_huge_tolerance_allows_anything():
    school = make_school(12)
    columns = {"mean": school.prior, "kind": school.prior > np.median(school.prior)}
    rules = Rules(sex_tolerance=1e308, balance_tolerance=1e308, balance=columns)
    streamed = columns["kind"].astype(int)
    assert not check_rules(streamed, female=streamed, rules=rules).broken
    found = optimize(school.utility, school.prior, classes=2, female=school.female, rules=rules)
    free = optimize(school.utility, school.prior, classes=2)
    assert found.fitness == pytest.approx(free.fitness)
