import pytest

from peersim.school.options import ListOptions
from tests.school.requests.builders import ROSTER, with_column

NUMBERED = ROSTER.replace("\n10", "\n")
TWO = ["apart 101 104", "apart 101 105"]


@pytest.mark.parametrize(
    "text",
    [
        "rule,student_id,other,other 2,other_3\napart,101,,104,105\n",
        "rule,student_id,other,other\napart,101,104,105\n",
        "Rule,Pupil 1,Pupil 2\nKeep apart,Birch Finch,Alder Wren; Fir Lark\n",
        "Type,Student A,Student B\nseparate,101,104\nnot with,101,105\n",
        'Règle;Élève;Autres élèves\nséparer;FINCH Birch;"WREN Alder; LARK Fir"\n',
        "Regel,Kind,Andere\ntrennen,101,104 105\n",
        "Pupil,Keep apart from,Keep with\nBirch Finch,104; 105,\n",
        "rule,student_id,name,other,other name\napart,101,Birch Finch,104; 105,Alder Wren\n",
    ],
)
def test_a_rule_may_name_several_others(files, text):
    assert files.rules(rules=text) == TWO


def test_several_pupils_and_no_other_are_a_group(files):
    text = "rule,student_id,other\napart,101; 104; 105,\npin,102; 103,2\n"
    assert files.rules(rules=text) == ["pin 102 1", "pin 103 1"]
    (rule,) = files.read(rules=text).group_rules
    assert (rule.kind, rule.group.pupils, rule.row) == ("apart", ("101", "104", "105"), 2)


def test_pupils_in_a_column_that_is_not_read_are_pointed_out(files):
    text = "rule,student_id,other,also\napart,101,104,105\n"
    assert 'column "also": "105" is a pupil, but the column is not read' in files.notes(rules=text)


def test_bare_pairs_are_asked_about(files):
    text = "student_id,other_id\n101,104\n101,105\n"
    (question,) = files.refusal(rules=text).questions
    assert (
        files.rules(rules=text, options=ListOptions().answered(question.choices[0].changes)) == TWO
    )
    named = "rule,student_id,other\nwish,101,104\n"
    assert "names its own rules" in str(files.refusal(rules=named, rule="apart"))


@pytest.mark.parametrize(
    ("header", "cell", "rule"),
    [
        ("Nicht mit", "Wren, Alder", "apart 101 104"),
        ("Ne pas séparer de", "alder wren", "together 101 104"),
        ("Friend 2", "104", "wish 101 104"),
        ("Avoid", "104", "avoid 101 104"),
        ("Must be in class", "Red; Gold", "pin 101 (0, 2)"),
        ("Not in", "Blue", "not_in 101 1"),
    ],
)
def test_a_column_of_the_roster_is_a_rule_and_is_marked_so(files, header, cell, rule):
    given = {
        "roster": with_column(header, [cell, "-", "none"]),
        "class_names": ["Red", "Blue", "Gold"],
    }
    assert files.rules(**given) == [rule]
    use = files.read(**given).roster.columns[-1]
    assert (use.kind, use.sentence) == ("rules", f"Rules: 1 {rule.split()[0]}.")
    assert files.rules(**given, rule_columns={header: "unused"}) == []


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Friends", "3 2 2 3 1 3"),
        ("Number of friends", "2 3 4"),
        ("Parents separated", "yes no no yes"),
        ("First choice", "French German French French"),
        ("Bully", "1 0 0 1"),
        ("Split", "train test train train"),
        ("PIN", "4821 9930"),
        ("Age", "9 8 9 7"),
    ],
)
def test_a_column_that_only_looks_like_a_rule_is_none(files, header, cells):
    assert files.rules(roster=with_column(header, cells.split(), NUMBERED)) == []


def test_a_note_that_objects_to_another_pupil_is_listed_and_one_about_the_pupil_is_not(files):
    notes = ["Birch does not eat nuts", "NOT Fir", "Fir bullies her", "nicht Fir!", "not shy"]
    notes = with_column("Notes", notes)
    assert 'Column "Notes": 3 rows (3, 4, 5) may speak of other' in files.notes(roster=notes)


def test_a_column_that_might_be_a_rule_is_never_passed_over_in_silence(files):
    twins = with_column("Twin", ["Fir Lark"])
    (doubt,) = files.read(roster=twins).questions
    options = ListOptions().answered(doubt.choices[1].changes)
    assert files.rules(roster=twins, options=options) == ["together 101 105"]
    notes = with_column("Notes", ["needs a seat at the front", "", "keep away from Fir"])
    assert 'Column "Notes": 1 row (4) may speak of other' in files.notes(roster=notes)
    assert "do not seem to name pupils" in files.notes(roster=with_column("Keep apart", ["yes"]))
    for roster, words in (
        (with_column("Works badly with", ["Fir Lark"]), "its rule is not clear"),
        (with_column("Teacher says keep apart", ["105"]), "its rule is not clear"),
        (with_column("Together", list("112233"), NUMBERED), "--together-by Together"),
        (with_column("Keep apart from", ["999"]), '"999" is not the id'),
        (with_column("Keep apart from", ["101"]), "own pupil"),
    ):
        assert words in str(files.refusal(roster=roster))
    assert "does not name one column" in str(files.refusal(rule_columns={"Twins": "apart"}))
