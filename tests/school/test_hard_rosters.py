"""Files in which a child, a rule or a mark could be lost or misread."""

from types import SimpleNamespace

import pandas as pd
import pytest

from peersim import (
    DataOptions,
    FriendshipModel,
    InputError,
    ListOptions,
    assign_classes,
    load_cohort,
    score_classes,
)
from peersim.network.encoding import fit_encoding
from peersim.school import sources
from peersim.school.groups import members_of
from tests.importing.builders import read_roster, save_xlsx
from tests.school.requests.builders import ROSTER, Files, with_column

NAMES = [f"{first} {last}" for first in ("Ash", "Elm", "Oak", "Yew") for last in ("Jay", "Tern")]
PUPILS = [[name, "FM"[at % 2]] for at, name in enumerate(NAMES)]
HEAD = ["Name", "Sex"]


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


@pytest.fixture
def read(files):
    def read(rows, **options):
        return read_roster(files.path("r.csv", "\n".join(map(";".join, rows))), **options)

    return read


def beside(header, cells):
    cells = [*cells, *[""] * len(PUPILS)]
    return [[*HEAD, header], *([*pupil, cell] for pupil, cell in zip(PUPILS, cells, strict=False))]


def doubted(roster):
    return [row for one in roster.questions if one.text.startswith("Kept") for row in one.rows]


def warnings_of(path, classes=2):
    return "\n".join(
        assign_classes(path, classes=classes, options=ListOptions(effort=0.1)).warnings
    )


@pytest.mark.parametrize(
    "rows", [PUPILS[4:], [["Wer"], *PUPILS[4:]], [["Pupil", "Not with"], NAMES[:2]]]
)
def test_a_sheet_of_any_shape_that_is_not_read_is_a_warning(tmp_path, rows):
    path = save_xlsx(tmp_path / "r.xlsx", {"4A": [HEAD, *PUPILS[:4]], "4B": rows})
    assert 'Not read as part of the roster: the sheet "4B"' in warnings_of(path)


@pytest.mark.parametrize(
    ("lines", "warns"),
    [
        (["From the teachers", f"Please never put {NAMES[0]} in the class of her cousin"], True),
        ([f"Remember that {NAMES[1].split()[0]} needs a room on the ground floor"], True),
        (["How to use this file", "Fill in one row for each pupil, and send it back"], False),
    ],
)
def test_a_sheet_of_sentences_is_a_warning_if_it_names_a_pupil(tmp_path, lines, warns):
    sheets = {"4A": [HEAD, *PUPILS], "Thoughts": [[line] for line in lines]}
    said = warnings_of(save_xlsx(tmp_path / "r.xlsx", sheets))
    assert ('The sheet "Thoughts" may speak of pupils' in said) == ("Thoughts" in said) == warns


@pytest.mark.parametrize("name", ["Staff", "Leavers 2025", "Warteliste", "Bajas"])
def test_a_sheet_of_staff_or_leavers_is_not_joined_unasked(tmp_path, name):
    sheets = {"4A": PUPILS[:3], "4B": PUPILS[3:6], name: PUPILS[6:]}
    path = save_xlsx(tmp_path / "r.xlsx", {name: [HEAD, *rows] for name, rows in sheets.items()})
    with pytest.raises(InputError, match=r"4A\+4B") as caught:
        read_roster(path)

    answer = caught.value.questions[0].choices[0].changes
    assert read_roster(path, **answer).names["name"].tolist() == NAMES[:6]


def test_a_first_pupil_is_not_taken_for_the_headers(read):
    with pytest.raises(InputError, match="add a row of headers"):
        read([[name, ("Female", "Male")[at % 2]] for at, name in enumerate(NAMES)])


def test_pupils_above_a_surname_that_is_also_a_header_are_a_warning(files):
    rows = ["Ash,Jay", "Elm,Child", "Oak,Tern", "Yew,Lark", "Fir,Wren", "Bay,Kite"]
    assert 'row 1 ("Ash", "Jay")' in warnings_of(files.path("r.csv", "\n".join(rows)))


@pytest.mark.parametrize("name", ["D Test", "Test, D.", "Di Prova", "De Muster", "Demo Sample"])
def test_an_initial_or_a_prefix_does_not_make_a_child_a_test_account(read, name):
    assert len(read([HEAD, *PUPILS, [name, "F"]])) == 9


@pytest.mark.parametrize("name", ["Fir Lark (left)", "Fir Lark - TEACHER", "ZZ Dummy Pupil"])
def test_a_name_that_speaks_against_its_row_is_asked_about(read, name):
    assert doubted(read([HEAD, *PUPILS, [name, "F"], ["Bay Left (new)", "M"]])) == [10]


def test_a_reason_that_fits_every_row_leaves_none_out_unasked(read):
    assert len(read([["Name"], *([f"Demo Student {at}"] for at in range(8))])) == 8
    with pytest.raises(InputError, match="may not be pupils"):
        read(beside("Status", ["Graduated"] * 8))


def test_rows_below_a_heading_of_leavers_are_asked_about(read):
    roster = read([HEAD, *PUPILS[:6], ["Leavers", ""], *PUPILS[6:]])
    assert len(roster) == 8 and doubted(roster) == [9, 10]


def test_totals_share_one_warning_and_an_unknown_row_among_them_is_asked_about(read):
    marks = [[name, str(at)] for at, name in enumerate(NAMES)]
    roster = read([["Name", "Mark"], *marks, ["Average", "3"], ["Juu", "7"], ["Total", "28"]])

    assert [one.rows for one in roster.questions if one.rows] == [(10, 12), (11,)]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Role", ["Guardian", *["Mother"] * 7]),
        ("Type", ["Staff", "Sibling"]),
        ("Returning", ["no", *["yes"] * 7]),
        ("Account status", ["Inactive", *["Active"] * 7]),
        ("Staff", ["yes"]),
    ],
)
def test_a_word_about_a_childs_family_or_account_leaves_nobody_out(read, header, cells):
    roster = read(beside(header, cells))
    assert len(roster) == 8 and 2 in doubted(roster)


def test_a_schools_own_lists_score_without_their_teachers_and_totals(files):
    rows = [f"{name},student,{1 + at % 2}" for at, name in enumerate(NAMES)]
    text = "\n".join(["Name,Role,Class", "Fir Lark,teacher,1", *rows, "Total,,"])
    assert score_classes(files.path("lists.csv", text)).table["Name"].tolist() == NAMES


def test_a_feature_that_was_a_number_in_training_is_not_read_as_dates(files):
    def understood(trained, cells):
        encoding = fit_encoding(pd.DataFrame({"Born": trained}), ("Born",))
        model = SimpleNamespace(
            encoding=encoding, features=("Born",), categories={}, prior_scale="", uses_ties=False
        )
        model.amounts = FriendshipModel.amounts.fget(model)
        sheet = sources.open_pupils(
            pd.DataFrame({"Name": NAMES[:3], "prior": 0.5, "Born": cells}), ListOptions(), "roster"
        )
        roster, columns = sources.understand(sheet, model, ListOptions())
        return roster.students[columns["Born"]].tolist()

    days, dates = [20160101, 20160704, 20161230], ["2015-07-04", "2016-07-04", "2017-07-04"]
    assert understood(days, days) == days
    assert understood([-0.5, 0, 0.4], dates) == pytest.approx([1, 0, -1], abs=0.01)
    with pytest.raises(InputError, match="not on dates"):
        understood([160, 170, 175], dates)


@pytest.mark.parametrize(
    "header", ["language", "area", "rooms", "income_group", "mother_school", "old_class"]
)
def test_a_studys_control_keeps_its_name_and_stays_an_amount_unless_it_names_classes(
    tmp_path, header
):
    table = pd.DataFrame({"student_id": range(12), "school_id": 1, "class_id": 1, "female": 1})
    table.assign(**{header: [1, 2, 3] * 4}).to_csv(path := tmp_path / "s.csv", index=False)
    cohort = load_cohort(DataOptions(source="table", students=str(path), controls=(header,)))

    assert cohort.students[header].iloc[0] == ("1" if header == "old_class" else 1)


def test_only_columns_that_could_be_marks_are_offered_as_the_prior(read):
    levels = ["Below", "absent", "Above", "At"] * 2
    rows = [[str(at + 1), NAMES[at], f"{at:05}", levels[at]] for at in range(8)]
    *_, question = read([["No.", "Name", "Locker", "Reading"], *rows]).questions

    assert [choice.label for choice in question.choices] == ['use "Reading"']


def test_a_guardians_sex_is_not_the_pupils(read):
    assert "female" not in read([["Name", "Guardian sex"], *PUPILS]).headers


@pytest.mark.parametrize("code", ["999", "-1"])
def test_a_code_for_a_missing_mark_is_asked_about(read, code):
    rows = beside("prior", [code, "40", "99", "55", "71", "64", "80", "12"])
    (question,) = read(rows, prior_scale="score").questions
    answered = read(rows, prior_scale="score", **question.choices[0].changes)

    assert answered.students["prior"].isna().tolist() == [True] + [False] * 7


def test_tags_may_be_parted_in_several_ways(read):
    roster = read(beside("Needs", ["EAL, FSM", "SEN/EAL", "Speech/language"]), features=["Needs"])
    expected = [("EAL", "FSM"), ("EAL", "SEN"), ("Speech/language",)]
    assert roster.values(roster.features[0]).tolist()[:3] == expected


def test_classes_with_a_point_are_labels(read):
    roster = read(beside("Tutor group", ["7.1", "7.10"] * 4), features=["Tutor group"])
    assert roster.values(roster.features[0]).nunique() == 2


def test_a_cap_counts_every_way_of_saying_yes(files):
    cells = ["yes", "x", "Ja", "Yes (mornings)", "no", "No - declined", "yesterday"]
    options = ListOptions(at_most=["Support=yes:2"])
    sheet = sources.open_pupils(files.path("r.csv", with_column("Support", cells)), options, "")
    roster, columns = sources.understand(sheet, None, options)

    members = members_of("Support=yes", roster, columns["Support"])
    assert members.tolist() == [True] * 4 + [False] * 5


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Avoid", ["nuts", "dairy"]),
        ("Separated", ["parents"]),
        ("Conflicts", ["0", "1", "2", "0", "1", "2"]),
        ("Friends", ["few", "fire", "few", "fire"]),
        ("PIN", ["a7x", "12"]),
    ],
)
def test_a_column_that_only_sounds_like_a_rule_does_not_stop_the_lists(files, header, cells):
    assert files.rules(roster=with_column(header, cells, ROSTER.replace("\n10", "\n"))) == []


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Tenganisha", ["Alder", "Fir"]),
        ("Keep together", ["A", "A", "B", "B"]),
        ("Requested teacher", ["Fox"]),
        ("Not with teacher", ["Day"]),
        ("New class", ["Fox"]),
    ],
)
def test_a_column_that_may_hold_rules_and_is_not_used_is_a_warning(files, header, cells):
    path = files.path("r.csv", with_column(header, cells))
    assert f'Column "{header}"' in warnings_of(path, ["Fox", "Day"])


@pytest.mark.parametrize(
    "text", ["Rule,Pupil,Class\npin,101,Blue", "Rule,Pupil,Other,Class\npin,101,,Blue"]
)
def test_a_rules_file_may_have_a_column_for_the_class(files, text):
    assert files.rules(rules=text, class_names=["Red", "Blue"]) == ["pin 101 1"]


def test_the_columns_of_a_rules_file_that_are_not_read_are_named(files):
    assert '"In force"' in files.notes(rules="rule,student_id,other,In force\napart,101,102,no")


@pytest.mark.parametrize(
    "cell", ["19/4, 19/5", "19/4 / 19/5", "1. Alder Wren 2. Fir Lark", "Alder Wren/Fir Lark"]
)
def test_a_cell_is_parted_between_pupils_and_not_within_an_id(files, cell):
    roster = with_column("Keep with", [cell], ROSTER.replace("\n10", "\n19/"))
    assert files.rules(roster=roster) == ["together 19/1 19/4", "together 19/1 19/5"]
