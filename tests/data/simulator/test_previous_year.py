import numpy as np
import pytest

from peersim.data.ties import among
from tests.network.builders import district


@pytest.fixture(scope="module")
def cohort():
    return district(previous_year=True, answers="names", class_size=40)


def test_an_earlier_year_leaves_the_pupils_and_their_classes_as_they_were(cohort):
    plain = district(answers="names", class_size=40)
    columns = ["student_id", "class_id", "randomized", *plain.features]
    assert cohort.students[columns].equals(plain.students[columns])
    assert plain.previous_ties is None and "previous_class" not in plain.students


def test_ties_lie_within_previous_classes_which_are_not_the_new_ones(cohort):
    peers = cohort.peers()
    pupil, friend = peers.friendships.T
    before = peers.previous_classes
    assert (before[pupil] == before[friend]).all() and before[pupil].min() >= 0
    assert (cohort.school_codes[pupil] == cohort.school_codes[friend]).all()
    together = cohort.class_codes[pupil] == cohort.class_codes[friend]
    assert 0.45 < together.mean() < 0.65  # A half, but for the schools with one class.


def test_the_survey_resembles_the_hungarian_ones(cohort):
    peers = cohort.peers()
    answered = peers.ties.answered[peers.positions]
    named = among(peers.ties.friends, peers.positions[answered])
    assert 0.84 <= answered[peers.previous_classes >= 0].mean() <= 0.89
    assert 5.0 <= peers.ties.friends_named[peers.positions[answered]].mean() <= 6.5
    assert 0.55 <= (named * named.T).sum() / named.sum() <= 0.62


def test_most_but_not_all_reported_friendships_are_true_ones_that_last(cohort):
    bonds = cohort.truth.bonds[tuple(cohort.peers().friendships.T)]
    assert 0.75 < (bonds > 1.3).mean() < 0.9
    keep = cohort.school_codes == 2
    whole = cohort.truth.utility(np.flatnonzero(keep))
    np.testing.assert_array_equal(cohort.subset(keep).truth.utility(np.arange(keep.sum())), whole)
