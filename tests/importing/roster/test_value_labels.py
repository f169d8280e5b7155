"""Columns of an SPSS roster that are read by the codes behind their labels."""

import pandas as pd
import pyreadstat
import pytest

from tests.importing.builders import read_roster

CODES = {
    "student_id": list("ABCD"),
    "sex": [1, 2, 2, 1],
    "prior": [1, 2, 3, 9],
    "sen": [1, 1, 0, 0],
}
LABELS = {
    "sex": {1: "girl", 2: "boy"},
    "prior": {1: "weakest band", 2: " ", 3: "strongest band", 9: "Refused"},
    "sen": {0: "has none", 1: "has some"},
}


@pytest.fixture
def path(tmp_path):
    pyreadstat.write_sav(pd.DataFrame(CODES), tmp_path / "roster.sav", variable_value_labels=LABELS)
    return tmp_path / "roster.sav"


def test_the_codes_of_a_row_that_is_left_out_are_not_read(path):
    reading = {"prior_scale": "raw", "female_code": "1", "read_as": {"sen": "yes-no"}}
    students = read_roster(path, leave_out="B", **reading).students
    assert students.to_dict("list") == {
        "student_id": ["A", "C", "D"],
        "female": [1, 0, 1],
        "prior": [1, 3, 9],
        "sen": [1, 0, 0],
    }


def test_a_label_that_is_declared_missing_is_not_read_as_its_code(path):
    prior = read_roster(path, prior_scale="raw", missing="Refused").students["prior"]
    assert prior.dropna().tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("missing", "marks"), [("9", [1, 2, 3]), ("prior=9", [1, 2, 3]), ("prior=2", [1, 3, 9])]
)
def test_a_code_that_is_declared_missing_is_found_behind_its_label(path, missing, marks):
    prior = read_roster(path, prior_scale="raw", missing=missing).students["prior"]
    assert prior.dropna().tolist() == marks


def saved(folder, column, codes, labels):
    frame = pd.DataFrame(CODES | {column: codes})
    pyreadstat.write_sav(frame, folder / "own.sav", variable_value_labels=LABELS | {column: labels})
    return folder / "own.sav"


@pytest.mark.parametrize("missing", ["Refused", "prior=refused", "99"])
def test_the_only_label_among_marks_can_be_declared_missing(missing, tmp_path):
    path = saved(tmp_path, "prior", [55, 99, 70, 98], {99: "Refused"})
    roster = read_roster(path, prior_scale="raw", missing=missing)
    assert roster.students["prior"].dropna().tolist() == [55, 70, 98]
    assert "Refused" not in " ".join(roster.notes)


def test_a_labelled_code_that_counts_as_a_mark_is_named(tmp_path):
    path = saved(tmp_path, "prior", [55, 99, 70, 98], {97: "Ill", 99: "Refused"})
    notes = " ".join(read_roster(path, prior_scale="raw").notes)
    assert '"prior": codes with labels were read as numbers (99 is "Refused").' in notes


def test_labels_that_are_numbers_are_read_instead_of_their_codes(tmp_path):
    path = saved(tmp_path, "prior", [1, 2, 3, 3], {1: "0", 2: "1", 3: "2"})
    roster = read_roster(path, prior_scale="raw")
    assert roster.students["prior"].tolist() == [0, 1, 2, 2]
    assert "codes" not in " ".join(roster.notes)


def test_codes_that_share_a_label_are_one_word_and_two_numbers(tmp_path):
    path = saved(tmp_path, "sex", [1, 2, 8, 9], {1: "girl", 2: "boy", 8: "other", 9: "other"})
    assert read_roster(path, prior_scale="raw").students["female"].dropna().tolist() == [1, 0]
    path = saved(tmp_path, "prior", [1, 2, 3, 4], {1: "red", 2: "..", 3: "..", 4: "green"})
    assert read_roster(path, prior_scale="raw").students["prior"].tolist() == [1, 2, 3, 4]
