"""Dividing a district's files among its schools."""

import io

import numpy as np
import pandas as pd
import pytest

from peersim import ListOptions
from peersim.importing.district.roster import DistrictRoster
from peersim.school.district.intake import divide_intake
from peersim.school.district.settings import read_settings
from peersim.school.sources import open_pupils

ROSTER = """student_id,name,school
1,Ann Lee,Oak
2,Bo Finch,Elm
3,Cy Wren,Oak
4,Di Lark,Elm
5,Ed Moss,Oak
6,Ann Lee,Elm
7,Flo Reed,Oak
8,Gus Pike,Elm"""


def sheet(text):
    return open_pupils(pd.read_csv(io.StringIO(text), dtype=str), ListOptions(), "the file")


@pytest.fixture
def district():
    return DistrictRoster.of(sheet(ROSTER), {})


def divided(district, ties=None, settings=None, options=None, **files):
    requests = {kind: sheet(text) for kind, text in files.items()}
    options = options or ListOptions()
    return divide_intake(district, options, 2, settings or {}, requests, ties and sheet(ties))


def rules_of(intake, school):
    year = intake.schools[school].read(None)
    return {(row.rule, year.ids[row.pupil], row.other) for row in year.rule_rows}


def test_the_number_of_a_class_is_not_taken_for_another_schools_pupil(district):
    intake = divided(district, rules="rule,student_id,other\npin,1,2")

    assert rules_of(intake, "Oak") == {("pin", "1", 1)} and intake.unused == []


@pytest.mark.parametrize(
    "rules",
    [
        "rule,student_id,other\napart,2; 3; 4; 5,",
        "rule,Pupil 1,Pupil 2,Pupil 3,Pupil 4\napart,2,3,4,5",
    ],
)
def test_a_list_across_schools_still_holds_among_each_schools_own_pupils(district, rules):
    intake = divided(district, rules=rules)

    assert rules_of(intake, "Oak") == {("apart", "3", 2)}
    assert rules_of(intake, "Elm") == {("apart", "2", 1)}


def test_pupils_of_two_schools_who_must_be_together_stop_the_first_ones_school(district):
    intake = divided(district, rules="rule,student_id,other\ntogether,Cy Wren,Di Lark")

    assert list(intake.schools) == ["Elm"] and 'a pupil of "Elm"' in intake.questions["Oak"]


def test_a_namesake_in_two_schools_needs_a_column_that_names_the_school(district):
    unclear = divided(district, rules="rule,student_id,other\npin,Ann Lee,1")
    clear = divided(district, rules="school,rule,student_id,other\nElm,pin,Ann Lee,1")

    assert set(unclear.questions) == {"Oak", "Elm"}
    assert rules_of(clear, "Elm") == {("pin", "6", 0)} and rules_of(clear, "Oak") == set()


def test_a_form_keeps_the_other_wishes_of_a_pupil_who_names_another_schools(district):
    intake = divided(district, friends="Your name,Friends\nCy Wren,Di Lark; Ed Moss")

    assert rules_of(intake, "Oak") == {("wish", "3", 2)}
    assert [row.names for row in intake.unused] == ["Di Lark"] and intake.unanswered == {"Elm"}


def test_previous_ties_keep_a_common_friend_elsewhere_without_their_id(district):
    intake = divided(district, ties="student_id,other_id\n1,8\n3,8\n2,4")
    ties = intake.schools["Oak"].sheets["previous_ties"].cells

    assert ties.values.tolist() == [["1", "outsider 1"], ["3", "outsider 1"]]


def test_a_pupil_who_is_left_out_concerns_one_school_only(district):
    intake = divided(district, options=ListOptions(leave_out=("Gus Pike",)))

    assert [len(school.read(None).ids) for school in intake.schools.values()] == [3, 4]


def test_an_answer_for_one_school_leaves_the_input_of_another_as_it_was(district):
    rules = "rule,student_id,other\napart,1,3\napart,2,Fl"
    options = ListOptions(aliases={"Fl": "none"}, skip_unknown=True)
    before, after = (divided(district, rules=rules, options=o).schools for o in (None, options))

    assert before["Oak"].digest == after["Oak"].digest
    assert before["Elm"].digest != after["Elm"].digest


def test_a_districts_group_may_be_missing_from_a_school():
    roster = "student_id,school,need\n1,Oak,ASD\n2,Oak,\n3,Elm,\n4,Elm,"
    options = ListOptions(balance=("need",), at_most=("need=ASD:1",), apart_by=("need",))
    schools = divided(DistrictRoster.of(sheet(roster), {}), options=options).schools
    oak, elm = (schools[name].read(None) for name in ("Oak", "Elm"))

    assert oak.options.at_most == ("need=ASD:1",) and elm.options.at_most == ()
    assert elm.report(np.array([0, 1])).broken == ()


def test_a_school_has_its_own_classes_files_and_options_and_its_own_faults(district, tmp_path):
    (tmp_path / "oak.csv").write_text("rule,student_id,other\npin,Eddie,B\n")
    rows = [
        "School,Classes,Sizes,Rules,Aliases,Effort,Head",
        'Oak,A; B,1; 3,oak.csv,Eddie=5,"0,5",X',
    ]
    (tmp_path / "all.csv").write_text("\n".join([*rows, "Elm,2,,,,much,Y"]))
    settings, [warning] = read_settings(str(tmp_path / "all.csv"), district, None)
    intake = divided(district, settings=settings)

    assert intake.schools["Oak"].classes == {"A": 1, "B": 3}
    assert intake.schools["Oak"].options.effort == 0.5
    assert rules_of(intake, "Oak") == {("pin", "5", 1)}
    assert intake.questions["Elm"].startswith('all.csv, row 3: effort is "much"')
    assert '"Head"' in warning
