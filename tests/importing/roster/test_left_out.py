"""Rows that are not pupils are left out and named. A child never is."""

import pytest

from peersim import InputError
from tests.importing.builders import read_roster

HEAD = "ID,Name,Sex,Mark"
PUPILS = [f"{at},Pupil {name},{'FM'[at % 2]},{at}0" for at, name in enumerate("ABCDEFG", 1)]


@pytest.fixture
def read(write):
    def read(*rows, head=HEAD, pupils=PUPILS, **options):
        return read_roster(write("\n".join([head, *pupils[:3], *rows, *pupils[3:]])), **options)

    return read


@pytest.fixture
def with_column(read):
    def with_column(header, usual, odd, **options):
        pupils = [f"{pupil},{usual}" for pupil in PUPILS]
        return read(f"9,Ann Lee,F,5,{odd}", head=f"{HEAD},{header}", pupils=pupils, **options)

    return with_column


def doubted(roster):
    return [row for one in roster.questions if one.text.startswith("Kept") for row in one.rows]


@pytest.mark.parametrize(
    "row",
    [
        *(",  Points Possible,,100", "Class average,,,40", ",Max. points,,100", ",Max,,100"),
        *(",Mean,,40", ",,Total,280", ",Moyenne de la classe,,40", ",Barème,,20", ",Media,,40"),
        *(",Klassendurchschnitt,,4", ",班级平均分,,40", ",Total (7 pupils),,280", ",Итого:,-,280"),
        *(",,,Manual Posting", "Page 1 of 2,,,", "Klasse 6b,,,", "# checked,,,"),
        *('99,"Student, Test",,0', "99,Testschüler 1,m,0", "99,Élève test,F,0", "99,测试学生,,"),
        *("99,Estudiante de prueba,,0", "N/A,Points possible,N/A,100", "0,Average,,40", ",Ø,,40"),
    ],
)
def test_totals_remarks_and_test_accounts_are_left_out_and_named(read, row):
    roster = read(row)

    assert len(roster) == 7 and [out.row for out in roster.left_out] == [5]
    assert any(note.startswith("Left out") and "row 5" in note for note in roster.notes)


@pytest.mark.parametrize(
    "row",
    [
        *("9,Max,M,100", "9,Max,,100", ",Max,M,100", "9,Sum,F,280", "9,Total,,1"),
        *("9,Anna Test,F,1", "9,Test,,1", "9,Demo Testa,M,1", ",Max Marks,M,1"),
        "9,Max Muster,M,1",
    ],
)
def test_a_child_with_such_a_name_is_kept(read, row):
    assert len(read(row)) == 8


@pytest.mark.parametrize("row", ["9,Total,,1", ",Girls average,F,40"])
def test_a_row_that_only_resembles_totals_is_kept_and_asked_about(read, row):
    assert doubted(read(row)) == [5]


@pytest.mark.parametrize(
    "row",
    [
        *(",Min,,", ",Mark Mean,,40", ",Page Turner,,", ",Maximilian,,100", ",Mark,,"),
        *(",Max,,30", ",Wastani,,40"),
    ],
)
def test_the_only_row_with_neither_id_nor_sex_stops_the_reading_until_it_is_settled(read, row):
    with pytest.raises(InputError, match="neither an id nor a sex") as caught:
        read(row)
    keep, leave = caught.value.questions[0].choices

    assert (len(read(row, **keep.changes)), len(read(row, **leave.changes))) == (8, 7)


def test_in_a_list_of_names_alone_every_name_is_a_child(write):
    names = [
        "Ann",
        "Max",
        "Min",
        "Mean",
        "Count",
        "Mark",
        "Page",
        "Sum",
        "Max Marks",
        "Mark Weight",
    ]
    assert read_roster(write("\n".join(["Name", *names]))).names["name"].tolist() == names
    marks = read_roster(write("Name,Mark\nAnn,1\nBo,2\nMax,3\n"))
    assert len(marks) == 3


@pytest.mark.parametrize(
    ("header", "usual", "odd"),
    [
        ("Enrolment status", "Current", "Withdrawn"),
        ("Status", "", "Left (moved away)"),
        ("Statut", "Inscrit", "Radiée"),
        ("Estado", "Alta", "BAJA"),
        ("学籍状态", "在读", "转出"),
        ("Rolle", "Schüler", "Lehrkraft"),
        ("Jukumu", "student", "teacher"),
        ("Active", "TRUE", "FALSE"),
        ("Left school", "", "yes"),
        ("Date de sortie", "", "13/02/2020"),
        ("Exit date", "2099-06-30", "2020-02-13"),
    ],
)
def test_leavers_and_staff_are_left_out_and_the_answer_keeps_them(with_column, header, usual, odd):
    roster = with_column(header, usual, odd)
    (question,) = (one for one in roster.questions if one.rows)

    assert [(out.student_id, out.name) for out in roster.left_out] == [("9", "Ann Lee")]
    assert roster.columns[-1].kind == "status"
    assert len(with_column(header, usual, odd, **question.choices[0].changes)) == 8


@pytest.mark.parametrize(
    ("header", "usual", "odd"),
    [
        ("Status", "active", "transferred"),
        ("Status", "", "on leave"),
        ("Support plan", "active", "inactive"),
        ("Notes", "", "withdrawn"),
        ("Leaving date", "", "2099-02-13"),
    ],
)
def test_a_pupil_in_doubt_is_kept_and_asked_about(with_column, header, usual, odd):
    roster = with_column(header, usual, odd)
    (question,) = (one for one in roster.questions if one.rows)

    assert len(roster) == 8 and doubted(roster) == [5]
    assert len(with_column(header, usual, odd, **question.choices[0].changes)) == 7
    assert not doubted(with_column(header, usual, odd, **question.choices[1].changes))


@pytest.mark.parametrize(
    ("header", "usual", "odd", "options"),
    [
        ("Hand", "right", "left", {}),
        ("Mother's job", "nurse", "teacher", {}),
        ("Active", "yes", "no", {"features": ["Active"]}),
        ("Status", "active", "left", {"read_as": {"Status": "unused"}}),
    ],
)
def test_the_same_words_about_something_else_change_nothing(
    with_column, header, usual, odd, options
):
    roster = with_column(header, usual, odd, **options)
    assert len(roster) == 8 and not doubted(roster)


def test_it_is_asked_before_most_of_a_roster_is_left_out(with_column):
    with pytest.raises(InputError, match=r'"Status" is "graduated".*keep') as caught:
        with_column("Status", "graduated", "new")
    keep, _ = caught.value.questions[0].choices

    assert len(with_column("Status", "graduated", "new", **keep.changes)) == 8


def test_a_row_with_neither_id_nor_name_is_asked(read, refusal):
    assert 'leave_out=["row=5"]' in refusal(read, ",,,100")
    assert len(read(",,,100", leave_out="row=5")) == 7


@pytest.mark.parametrize("who", ["2", "pupil b", "B, Pupil", "row=3", "Mark=20"])
def test_a_row_is_named_by_id_name_row_or_value(read, who):
    assert [out.student_id for out in read(leave_out=[who]).left_out] == ["2"]


def test_keep_all_keeps_every_row_and_a_name_must_fit_just_one(read, refusal):
    assert len(read("99,Test Student,,0", keep="all")) == 8
    assert "fits no row" in refusal(read, keep="Nobody")
    assert "Say which" in refusal(read, "9,Pupil B,F,1", leave_out="Pupil B")


def test_balancing_a_column_does_not_change_who_is_a_pupil(read, with_column):
    assert len(read(",Max,,100", head="Nr,Name,Sex,Mark", features=["Sex", "Mark"])) == 7
    assert len(with_column("Status", "active", "left", features=["Status"])) == 7


def test_rows_that_are_left_out_count_in_no_quantile(read):
    roster = read(",Points possible,,100", columns={"prior": "Mark"}, prior_scale="score")
    assert roster.students["prior"].max() == 6.5 / 7


def test_a_pupil_above_the_headers_is_named(write):
    roster = read_roster(write("Ann,F\nName,Sex\nZoe,F\n"))
    assert 'row 1 ("Ann", "F") stands above the headers' in roster.notes[0]
