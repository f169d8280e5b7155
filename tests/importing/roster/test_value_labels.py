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
