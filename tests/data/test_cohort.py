import numpy as np
import pandas as pd
import pytest

from peersim.data.cohort import Cohort


def students(**changes):
    columns = {
        "student_id": ["a", "b", "c", "d"],
        "school_id": ["S", "T", "S", "S"],
        "class_id": ["1", "1", "2", "1"],
        "female": [1, 0, np.nan, 1],
        "prior": [0.2, 0.4, np.nan, 0.8],
    }
    return pd.DataFrame(columns | changes)


def test_class_ids_need_only_be_unique_within_a_school():
    cohort = Cohort(students())
    assert [rows.tolist() for rows in cohort.classes] == [[0, 3], [1], [2]]
    assert {name: rows.tolist() for name, rows in cohort.schools.items()} == {
        "S": [0, 2, 3],
        "T": [1],
    }


def test_ids_become_text_and_the_callers_frame_is_left_alone():
    frame = students(student_id=[4, 3, 2, 1]).set_axis([9, 8, 7, 6])
    cohort = Cohort(frame)
    assert cohort.students["student_id"].to_dict() == {0: "4", 1: "3", 2: "2", 3: "1"}
    assert frame["student_id"].tolist() == [4, 3, 2, 1]


def test_a_subset_renumbers_its_nominations():
    cohort = Cohort(students(), nominations=np.array([[0, 3], [1, 0], [3, 2]]))
    assert cohort.subset(np.array([True, False, True, True])).nominations.tolist() == [
        [0, 2],
        [2, 1],
    ]


def test_the_fingerprint_follows_the_data_and_not_its_description():
    plain = Cohort(students()).fingerprint()
    assert Cohort(students(), source="elsewhere").fingerprint() == plain
    assert Cohort(students(prior=[0.2, 0.4, 0.5, 0.8])).fingerprint() != plain
    assert Cohort(students(), controls=("female",)).fingerprint() != plain


def test_a_trait_may_begin_with_self():
    assert Cohort(students(self_esteem=[1, 2, 3, 4]), features=("self_esteem",)).questions == ()


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        (
            {"student_id": list("abca")},
            {},
            'row 3, column "student_id": "a" is also the id in row 0',
        ),
        ({"class_id": ["1", None, "1", "1"]}, {}, "the empty cell needs a class_id"),
        ({"female": [1, 2, 1, 2]}, {}, '"2" is not 1 (a girl)'),
        ({"female": list("FMFM")}, {}, 'column "female" must hold numbers, not "F", "M"'),
        ({"prior": [1, 2, 3, 4]}, {}, '"2" is not a quantile'),
        ({"age": [1, np.inf, 3, 4]}, {}, '"inf" is not a finite number'),
        ({"randomized": [True, True, True, False]}, {}, "randomized for some pupils only"),
        ({"n_friends": [1, -1, 2.5, 0]}, {}, "has 2 problems"),
        ({"self_x": 1, "friends_x": [1, 2, 3, 0]}, {}, '"0" is not 1 (none)'),
        ({"self_x": 1, "n_friends": 2, "n_friends_x": [0, 1, 2, 3]}, {}, '"3" is not a count'),
        ({"self_x": 1, "friends_x": 1}, {"features": ("self_x",)}, "not known before placement"),
        ({"outcome": 1.0}, {"features": ("outcome",)}, "not known before placement"),
        ({"outcome": 1.0}, {"controls": ("outcome",)}, "cannot be a control"),
        ({}, {"features": ("class_id",)}, "is an id, not a trait"),
        ({}, {"features": ("prior", "prior")}, "name a column twice"),
        ({}, {"controls": ("age",)}, 'no column "age"'),
        ({}, {"prior_scale": "score"}, "quantile or raw"),
        ({}, {"nominations": np.array([[0, 4]])}, "a row that the student table does not have"),
        ({}, {"nominations": np.array([[2, 2]])}, "their own friend"),
        ({}, {"nominations": np.array([0, 1])}, "(m, 2) array"),
    ],
)
def test_an_unusable_cohort_is_refused(changes, options, message, refusal):
    assert message in refusal(Cohort, students(**changes), **options)
