from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from peersim.data.ties import Peers, Ties
from peersim.effects import EffectsOptions, estimate_effects
from peersim.errors import InputError
from tests.network.builders import district, tie_table, tied_model


def named_district():
    return district(previous_year=True, answers="names")


def as_ties(cohort, pairs):
    ids = cohort.students["student_id"].to_numpy()
    return pd.DataFrame({"student_id": ids[pairs[:, 0]], "other_id": ids[pairs[:, 1]]})


def test_friendships_are_those_among_the_pupils_whatever_the_type_of_their_ids():
    pupils = pd.DataFrame({"student_id": [7, 8, 9, 10]})
    table = pd.DataFrame(
        {
            "student_id": ["7", "7", "9", "9", "8", "7"],
            "other_id": [9.0, 9.0, 9.0, 99.0, 7.0, 8.0],
            "tie": ["friend", None, "friend", "friend", "conflict", ""],
        }
    )
    peers = Peers.of(pupils, table)
    assert sorted(peers.friendships.tolist()) == [[0, 1], [0, 2]]
    assert peers.take(np.array([2, 0])).friendships.tolist() == [[1, 0]]
    assert peers.ties.answered[peers.positions].tolist() == [True, True, True, False]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.DataFrame({"student_id": ["a"], "friend_id": ["b"]}), "columns student_id, other_id"),
        (tie_table("a b").assign(tie="rival"), 'friend or conflict, not "rival"'),
        (tie_table("a b").assign(other_id=None), "row 0 lacks a pupil"),
    ],
)
def test_a_table_that_is_not_one_of_ties_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        Ties.of(table)


def test_ties_change_the_fingerprint_and_stay_with_a_subset():
    cohort = named_district()
    fewer = replace(cohort, previous_ties=cohort.previous_ties[1:])
    assert cohort.fingerprint() != fewer.fingerprint()
    assert len(cohort.subset(cohort.class_codes == 0).previous_ties) == len(cohort.previous_ties)


@pytest.mark.parametrize("copy", ["whole", "part", "among others", "one school"])
def test_ties_that_repeat_the_nominations_are_refused_as_a_leak(copy):
    cohort = named_district()
    later, honest = as_ties(cohort, cohort.nominations), cohort.previous_ties
    first = cohort.students["student_id"][cohort.school_codes == 3]
    ties = {
        "whole": later,
        "part": later.groupby("student_id").head(2),
        "among others": pd.concat([later, honest]),
        "one school": pd.concat(
            [later[later["student_id"].isin(first)], honest[~honest["student_id"].isin(first)]]
        ),
    }[copy]
    place = ' in school "S004"' if copy == "one school" else ""
    with pytest.raises(InputError, match=f"repeat the nominations{place}, which is a leak"):
        replace(cohort, previous_ties=ties)


def test_ties_that_follow_the_new_classes_cast_doubt_on_the_peer_effect():
    def doubts(cohort):
        options = EffectsOptions(permutations=39, bootstrap_draws=39, lottery_draws=39)
        warnings = estimate_effects(cohort, options=options, model=tied_model()).warnings
        return [warning for warning in warnings if "previous friendships" in warning]

    cohort = named_district()
    later = replace(cohort, nominations=None, previous_ties=as_ties(cohort, cohort.nominations))
    assert doubts(cohort) == []
    assert doubts(later)[0].startswith("100% of the previous friendships lie within a class")
