import numpy as np
import pytest

from peersim.assign import Rules, SearchOptions, balanced_lists, improve_lists, optimize, score
from tests.assign.schools import make_school, rules_hold


def test_good_lists_are_left_alone_and_one_stray_pupil_is_put_back():
    school = make_school(60)
    terms = {"classes": 3, "female": school.female}
    good = balanced_lists(school.prior, **terms)
    assert improve_lists(good, school.prior, **terms).tolist() == good.tolist()
    for stray in range(8):
        edited = np.where(np.arange(60) == stray, (good + 1) % 3, good)
        assert (improve_lists(edited, school.prior, **terms) != edited).sum() == 1


def test_with_a_model_each_move_gains_more_than_a_move_of_the_full_search():
    school = make_school(90)
    arguments, terms = (school.utility, school.prior), {"classes": 3, "female": school.female}
    start, locked = balanced_lists(school.prior, **terms), np.arange(90) < 9
    better = improve_lists(start, school.prior, utility=school.utility, locked=locked, **terms)
    before, after = (score(*arguments, labels).fitness for labels in (start, better))
    full, moves = optimize(*arguments, **terms), (better != start).sum()
    assert (after - before) / moves > (full.fitness - before) / (full.labels != start).sum()
    assert 10 <= moves <= 30 and (better == start)[locked].all()
    assert rules_hold(better, rules=Rules(), **terms)


SEARCHES = {
    "balance": lambda school, **terms: balanced_lists(school.prior, **terms),
    "best": lambda school, **terms: optimize(school.utility, school.prior, **terms).labels,
    "improve": lambda school, **terms: improve_lists(
        np.arange(40) % 2, school.prior, utility=school.utility, **terms
    ),
}


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_progress_rises_to_one_and_changes_no_result(search):
    shares, terms = [], {"classes": 2, "rules": Rules(wish=[(0, 1), (2, 5)], avoid=[(3, 4, 6)])}
    watched = search(make_school(40), progress=shares.append, **terms)
    assert shares == sorted(shares) and shares[0] >= 0 and shares[-1] == 1
    assert watched.tolist() == search(make_school(40), **terms).tolist()


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_an_exception_in_progress_stops_a_search_that_has_thousands_of_runs_left(search):
    def cancel(share):
        raise KeyboardInterrupt

    options = SearchOptions(effort=20, restarts=2000)
    with pytest.raises(KeyboardInterrupt):
        search(make_school(40), classes=2, search=options, progress=cancel)
