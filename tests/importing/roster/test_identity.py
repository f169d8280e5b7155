"""Names and ids, and the sheets of a workbook that together are one roster."""

import pytest

from peersim import InputError, check_file
from tests.importing.builders import read_roster, rows_of, save_xlsx


@pytest.mark.parametrize(
    ("table", "name", "first", "last"),
    [
        ("Surname,Forename\nLee,Ann", "Ann Lee", "Ann", "Lee"),
        ("Nom,Prénom\nLee,Ann", "Ann Lee", "Ann", "Lee"),
        ("Name,Vorname\nLee,Ann", "Ann Lee", "Ann", "Lee"),
        ("Nombre,Apellido 1,Apellido 2\nAna,Paz,Gil", "Ana Paz Gil", "Ana", "Paz Gil"),
        ("Roepnaam,Tussenvoegsel,Achternaam\nAn,de,Wit", "An de Wit", "An", "de Wit"),
        ("姓,名\n王,小明", "王小明", "小明", "王"),
        ("Name,First name\nAnn Lee,Ann", "Ann Lee", "Ann", ""),
        ('Student,ID\n"Lee, Ann",7', "Lee, Ann", "", ""),
        ("Student,Sex\nA17,F", "", "", ""),
    ],
)
def test_names_stand_in_one_column_or_several(write, table, name, first, last):
    assert read_roster(write(table)).names.to_numpy().tolist() == [[name, first, last]]


def test_namesakes_are_numbered_and_keep_their_ids_when_the_list_is_read_again(write):
    roster = read_roster(write("Name,Sex\nAnn,F\nBo,M\nAnn,F\nAnn (1),F\n"))
    again = read_roster(write(roster.original[::-1].to_csv(index=False)))

    assert roster.students["student_id"].tolist() == ["Ann (2)", "Bo", "Ann (3)", "Ann (1)"]
    assert again.students["student_id"].tolist()[::-1] == roster.students["student_id"].tolist()


def test_a_newcomer_without_an_id_is_known_by_name_but_an_id_may_not_repeat(write, refusal):
    roster = read_roster(write("ID,Name,Sex\n1,Ann,F\n,Bo,M\n"))

    assert roster.students["student_id"].tolist() == ["1", "Bo"]
    assert "is also the id in row 2" in refusal(read_roster, write("ID,Name\n1,Ann\n1,Bo\n"))


def test_sex_and_prior_are_optional_until_something_needs_them(write, refusal):
    path = write("Name,Maths\nAnn,3\nBo,4\n")
    roster = read_roster(path)

    assert roster.students[["female", "prior"]].isna().all(axis=None)
    assert "girls and boys are not balanced" in roster.notes[0]
    assert roster.questions[1].choices[0].changes == {"columns": {"prior": "Maths"}}
    assert "no column for prior" in refusal(read_roster, path, numeric=["prior"])


def test_without_any_known_header_the_first_row_is_not_taken_for_one(write, refusal):
    assert "no column for student_id" in refusal(read_roster, write("Ann,F\nBo,M\nCy,M\n"))
    assert read_roster(write("Sex\nF\nM\n")).students["student_id"].tolist() == ["row 2", "row 3"]


def test_a_value_that_is_also_a_header_does_not_move_the_headers(write):
    rows = ["Name,Jukumu,Jinsia", *(f"P{at},student,female" for at in "abcd")]
    assert len(read_roster(write("\n".join(rows)))) == 4


@pytest.fixture
def book(tmp_path):
    def book(**sheets):
        tables = {name.replace("_", " "): rows_of(text) for name, text in sheets.items()}
        return save_xlsx(tmp_path / "book.xlsx", tables)

    return book


A = "ID,Name,Sex,prior\n1,Ann,F,0.1\n2,Bo,M,0.2\n,Average,,0.15"
B = "Class B\n\nGender,name,Student ID\nM,Cy,3\nF,Di,4"


def test_a_sheet_for_each_old_class_is_one_roster(book):
    path = book(Notes="Read me\nplease", A=A, B=B, Rules="rule,student_id,other\napart,1,3")
    roster = read_roster(path)

    assert roster.students[["student_id", "female", "previous_class"]].to_numpy().tolist() == [
        ["1", 1, "A"],
        ["2", 0, "A"],
        ["3", 0, "B"],
        ["4", 1, "B"],
    ]
    assert roster.left_out[0].row == '4 of sheet "A"'
    assert "4 pupils; 1 row left out." in check_file(path).facts
    assert len(read_roster(path, sheet="b")) == 2


def test_ids_that_start_again_on_each_sheet_get_its_name(book):
    roster = read_roster(book(A=A, B="ID,Name,Sex,prior\n1,Cy,M,0.3\n2,Di,F,0.4"))
    assert roster.students["student_id"].tolist() == ["A-1", "A-2", "B-1", "B-2"]


@pytest.mark.parametrize("sheets", [{"Old": A, "New": A}, {"Year_7": A, "Year_8": B}])
def test_copies_and_year_groups_are_not_joined_unasked(book, sheets):
    with pytest.raises(InputError, match="could each be the roster") as caught:
        read_roster(book(**sheets))
    first, _, _ = caught.value.questions[0].choices

    assert len(read_roster(book(**sheets), **first.changes)) == 2


def test_pupils_on_a_sheet_that_was_not_read_are_not_lost_in_silence(book):
    path = book(A=A, Late="Name\nEd")

    assert any('the sheet "Late"' in note for note in read_roster(path).notes)
    assert len(read_roster(path, sheet="A+Late")) == len(read_roster(path, sheet="all")) == 3
