"""`best` on two classes, where a run has many local optima to end in."""

import numpy as np
import pytest

from benchmarks.search_schools import simulated_school
from peersim.assign import Rules, Safeguards, SearchOptions, optimize
from peersim.errors import InputError
from tests.assign.schools import make_school


def run(school, **terms):
    return optimize(school.utility, school.prior, female=school.female, **{"classes": 2} | terms)


def share_of_gain(seed, equity):
    school, terms = simulated_school(86, seed=seed), {"equity": equity, "spread": "school"}
    start, found, thorough = (
        run(school, **terms, **how).fitness
        for how in ({"method": "random"}, {}, {"search": SearchOptions(restarts=100), "seed": 1})
    )
    return (found - start) / (max(found, thorough) - start)


def test_two_classes_get_nearly_all_the_gain_of_a_longer_search_on_average():
    shares = [share_of_gain(seed, equity) for seed in range(4) for equity in (0, 0.5, 1.5)]

    assert np.mean(shares) > 0.995


def test_two_classes_do_not_depend_on_the_threads_and_report_their_progress():
    school, told = make_school(60), []
    one = run(school, search=SearchOptions(threads=1))
    several = run(school, search=SearchOptions(threads=3), progress=told.append)

    assert np.array_equal(one.labels, several.labels)
    assert told == sorted(told) and told[0] < 0.5 and told[-1] == 1


def test_two_classes_keep_rules_and_safeguards_or_refuse_them():
    school = make_school(60)
    free = run(school)
    same = np.flatnonzero(free.labels == free.labels[0])[:2].tolist()
    floor = Safeguards(floor=float(np.sort(free.exposure)[2]))

    assert len(set(run(school, rules=Rules(apart=[same])).labels[same])) == 2
    assert run(school, rules=Rules(pin=dict(zip(same, (0, 1), strict=True)))).labels[same[1]] == 1
    assert run(school, safeguards=floor).unmet_safeguards == ()
    with pytest.raises(InputError, match="no class may have more than 29"):
        run(school, rules=Rules(max_size=29))
