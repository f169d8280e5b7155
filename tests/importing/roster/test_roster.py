import numpy as np
import pandas as pd
import pytest

from peersim.assign.rules.definition import RuleRow
from peersim.files.writing import write_csv
from tests.importing.builders import IDS, STUDENTS, load, read_roster, read_rules, rows_of, save

ROSTER = 'Pupil ID,Name,Sex,Mark,Phone,Band\n007,"Lee, Ann",F,0.50,0123,1\n12,=Bob,M,,0456,2\n'


def test_the_original_keeps_the_files_headers_and_values(write, tmp_path):
    roster = read_roster(write(ROSTER), columns={"prior": "mark"})
    assert roster.original.to_numpy().tolist() == [
        ["007", "Lee, Ann", "F", "0.50", "0123", 1],
        ["12", "=Bob", "M", "", "0456", 2],
    ]
    assert roster.headers["prior"] == "Mark" and roster.rows == (2, 3)
    write_csv(tmp_path / "lists.csv", roster.original.assign(**{"class": [2, 1]}))
    again = read_roster(tmp_path / "lists.csv", columns={"prior": "mark"})
    pd.testing.assert_frame_equal(again.students.drop(columns="class"), roster.students)
    assert again.students["class"].tolist() == ["2", "1"]


def test_marks_stay_numbers_beside_a_word_for_absent(write):
    roster = read_roster(write("id,Maths,Room\na,109,7\nb,abs,Hall\nc,88,Gym\n"))
    assert roster.original["Maths"].tolist() == [109, "abs", 88]
    assert roster.original["Room"].tolist() == ["7", "Hall", "Gym"]


def test_features_are_named_by_role_or_by_header_in_any_case(write):
    roster = read_roster(write(ROSTER), columns={"prior": "Mark"}, features=("sex", "MARK", "band"))
    assert roster.features == ("female", "prior", "band")
    assert roster.students["band"].tolist() == [1, 2]


def test_a_models_text_features_are_read_as_in_training(write):
    path = write("id,sex,prior,band,language\na,F,0.5,1,ENGLISH\nb,M,0.5,2.0,Urdu\nc,M,0.5,,urdu\n")
    students = read_roster(
        path, categories={"band": ("1", "2", "top"), "language": ("English",)}
    ).students
    assert students["band"].fillna("?").tolist() == ["1", "2", "?"]
    assert students["language"].tolist() == ["English", "Urdu", "Urdu"]


def test_a_models_number_features_must_be_numbers(write, refusal):
    path = write("id,sex,prior,age,sport\na,F,0.5,old,yes\nb,M,0.5,young,perhaps\n")
    message = refusal(read_roster, path, numeric=("age", "sport"))
    assert "has 3 problems" in message and '"perhaps" is not a number' in message


def test_a_missing_feature_is_named(write, refusal):
    assert 'no column "age"' in refusal(read_roster, write(STUDENTS), features=("age",))


def test_the_new_class_wins_over_the_old_and_may_be_empty(write):
    roster = read_roster(write("id,class_id,sex,prior,class\na,6B,F,0.5,1\nb,6C,M,0.5,\n"))
    assert roster.students["class"].tolist() == ["1", ""]


def test_a_roster_is_ranked_as_one_year_group_and_keeps_a_pupil_with_only_an_id(write):
    roster = read_roster(
        write("id,school,sex,prior\na,X,F,10\nb,Y,M,30\nAnn Lee,,,\n"), prior_scale="score"
    )
    np.testing.assert_array_equal(roster.students["prior"], [0.25, 0.75, np.nan])
    assert any('are empty): row 4 "Ann Lee"' in note for note in roster.notes)


def test_pupils_whose_names_look_like_furniture_are_kept(write):
    roster = read_roster(write("name,sex,prior\nname,F,0.1\n# 4,M,0.2\nSum,F,0.3\n"))
    assert roster.students["student_id"].tolist() == ["name", "# 4", "Sum"]


def test_rules_are_positions_with_their_rows(write):
    text = "Rules\nType;Pupil;Other pupil;Why\nKeep apart;007;NA;fight\n\n"
    text += "PIN;B02;Class 3;\ntogether;B01;1003;\n"
    assert read_rules(write(text), IDS) == (
        RuleRow("apart", 0, 1, 3),
        RuleRow("pin", 5, 2, 5),
        RuleRow("together", 4, 2, 6),
    )
    assert read_rules(write("rule,student_id,other\n"), IDS) == ()


def test_every_bad_rule_is_reported(write, refusal):
    text = "rule,student_id,other\nnear,007,NA\napart,Z9,Z8\npin,007,0\nwish,007,007\nwish,007,\n"
    message = refusal(read_rules, write(text, "rules.csv"), IDS)
    for expected in (
        'rules.csv, row 2, column "rule": "near" is not a rule',
        'row 3, column "student_id": "Z9" is not the id of any pupil',
        'row 3, column "other": "Z8" is not the id of any pupil',
        'row 4, column "other": "0" is not a class',
        'row 5, column "other": "007" is the same pupil',
        'row 6, column "other": the empty cell should name a pupil',
    ):
        assert expected in message


def test_an_id_stored_as_a_number_matches_its_text(tmp_path, write, refusal):
    rows = rows_of("rule,student_id,other\napart,7,1003\n")
    assert read_rules(save(tmp_path, rows, "xlsx"), IDS) == (RuleRow("apart", 0, 2, 2),)
    assert read_rules(write("rule,student_id,other\napart,007,12\n"), ["12", "7"])[0].pupil == 1
    assert read_rules(write("rule,student_id,other\napart,7.0,12.0\n"), [12, 7])[0].pupil == 1
    assert read_rules(write("rule,student_id,other\napart,000,12\n"), ["12", "0"])[0].pupil == 1
    zero = save(tmp_path, rows_of("rule,student_id,other\napart,0,12\n"), "xlsx")
    assert read_rules(zero, ["12", "000"])[0].pupil == 1
    assert 'Did you mean "007"?' in refusal(read_rules, save(tmp_path, rows, "csv"), IDS)
    assert '"7" is not the id' in refusal(read_rules, save(tmp_path, rows, "xlsx"), ["07", *IDS])


@pytest.fixture
def named(write):
    return lambda text, **options: load(
        write(STUDENTS), nominations=str(write(text, "named.csv")), **options
    )


def test_nominations_of_oneself_and_repeats_are_left_out_and_counted(named):
    cohort = named("Pupil,Friend\n007,NA\n007,007\n007,NA\n1003,\n1004,n/a\nB01,007\n")
    assert cohort.nominations.tolist() == [[0, 1], [4, 0]]
    assert "1 nomination of pupils by themselves, first in row 3" in cohort.notes[-2]
    assert "1 nomination given twice, first in row 4" in cohort.notes[-1]


def test_nominations_may_have_a_column_for_each_friend_or_their_own_headers(named):
    assert named("id,Friend 1,Friend 2\n007,B01,B02\nNA,007,\n").nominations.tolist() == [
        [0, 4],
        [0, 5],
        [1, 0],
    ]
    columns = {"nominator_id": "who", "friend_id": "likes"}
    assert named("likes,who\n007,B01\n", columns=columns).nominations.tolist() == [[4, 0]]


def test_unknown_friends_and_a_file_without_any_are_refused(named, refusal):
    message = refusal(named, "student_id,friend_id\n007,Z1\nZ2,007\n")
    assert 'named.csv, row 2, column "friend_id": "Z1" is not the id' in message
    assert 'named.csv, row 3, column "student_id": "Z2" is not the id' in message
    assert "names no friend" in refusal(named, "student_id,friend_id\n007,\n")
