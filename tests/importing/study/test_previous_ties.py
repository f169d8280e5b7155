import pytest

from peersim import check_file
from tests.importing.builders import STUDENTS, load


@pytest.fixture
def tied(write):
    return lambda text: load(write(STUDENTS), previous_ties=str(write(text, "ties.csv")))


def test_repeats_are_left_out_and_pupils_who_have_left_are_kept(tied):
    cohort = tied(
        "Student ID;Other ID;Tie\n007;NA;Friend\n007;NA;\n007;007;\nB01;Z9;friend\n"
        "B01;007;Conflict\n1003;;\n"
    )
    assert cohort.previous_ties.to_numpy().tolist() == [
        ["007", "NA", "friend"],
        ["B01", "Z9", "friend"],
        ["B01", "007", "conflict"],
    ]
    own, again, left = cohort.notes[-3:]
    assert "1 tie of pupils with themselves, first in row 4" in own
    assert "1 tie given twice, first in row 3" in again
    assert '1 of its 4 ids are not among the pupils ("Z9")' in left


def test_last_years_nominations_file_will_do(tied):
    for text in ("student_id,friend_id\n7,B01\n7,B02\n", "id,Friend 1,Friend 2\n007,B01,B02\n"):
        assert sorted(tied(text).peers().friendships.tolist()) == [[0, 4], [0, 5]]


def test_a_column_that_might_mark_conflicts_is_not_passed_over_in_silence(tied):
    note = tied("student_id,other_id,rating\n007,B01,-2\n").notes[-1]
    assert 'every row counts as a friendship, whatever is under "rating"' in note


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("student_id,other_id,tie\n007,B01,rival\n", 'row 2, column "tie": "rival" is not friend'),
        ("student_id,other_id\n007,B01\n,B01\n", 'row 3, column "student_id": the empty cell'),
        ("student_id,other_id\n007,b01\n", 'row 2: "b01" is not the id of any pupil. Did you'),
        ("student_id,other_id\nX,Y\n", "none of its ids is a pupil's"),
        ("student_id,other_id\n007,\n", "has no ties"),
        ("student_id,whom\n007,B01\n", "name one of them student_id and one other_id"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(tied, refusal, text, message):
    assert message in refusal(tied, text)


@pytest.mark.parametrize("prior", ["", ",prior"])
def test_step_1_needs_no_prior_and_check_says_so(write, prior):
    rows = "".join(f"P{row},S,{row % 2},{row // 2 % 2}{prior[:1]}\n" for row in range(8))
    file = write(f"student_id,school_id,class_id,female{prior}\n{rows}")
    found = check_file(file)
    learn, estimate, assign = (answer for _, answer in found.steps[:3])
    assert load(file).features == ("female",) and not found.problems
    assert "data.nominations=FILE" in learn and estimate == assign == "no: there is no prior"


def test_check_knows_a_file_of_ties(write):
    file = write("student_id,other_id,tie\n007,B01,friend\n007,B02,conflict\nB01,Z,\n", "ties.csv")
    for roster in (None, write(STUDENTS)):
        assert check_file(file, roster=roster).facts[-1].startswith("Ties: 2 friend, 1 conflict")
