"""What is ambiguous is asked, and what is wrong is located."""

import numpy as np
import pytest

from peersim.files.problems import option_style
from peersim.files.sheet import read_sheet
from tests.importing.builders import (
    STUDENTS,
    load,
    read_roster,
    rows_of,
    save,
    save_xlsx,
    text_of,
    with_column,
)

ROWS = rows_of(STUDENTS)
HEAD = "student_id,school_id,class_id,female,prior"


def priors(cells, separator=","):
    return text_of(
        [["id", "sex", "prior"], *([f"P{at}", "F", c] for at, c in enumerate(cells))], separator
    )


@pytest.mark.parametrize("header", ["Sex", "female"])
def test_sex_in_unexplained_digits_is_asked(header, write, refusal):
    path = write(text_of(with_column(ROWS, "female", {"1": "2", "0": "1", "": ""}.get, header)))
    message = refusal(load, path)
    assert f'column "{header}": sex is coded as "1", "2"' in message
    assert "data.female_code=CODE" in message
    for codes in ({"female_code": "2"}, {"male_code": "1"}, {"female_code": 2, "male_code": 1}):
        np.testing.assert_array_equal(load(path, **codes).column("female"), [1, 0, 1, 0, np.nan, 0])


def test_zero_and_one_under_gender_are_asked_too(write, refusal):
    assert "nothing says which is which" in refusal(
        load, write(STUDENTS.replace("female", "gender"))
    )


def test_a_third_code_needs_both_codes_and_a_wrong_code_is_refused(write, refusal):
    path = write("id,sex,prior\na,1,0.1\nb,2,0.2\nc,9,0.3\n")
    assert "male_code" in refusal(read_roster, path, female_code="2")
    assert "male_code" in refusal(read_roster, path, female_code="5", male_code="6")
    assert "cannot share" in refusal(read_roster, path, female_code="1", male_code="1")
    roster = read_roster(path, female_code="2", male_code="1")
    np.testing.assert_array_equal(roster.students["female"], [0, 1, np.nan])
    assert "Another or unknown sex: 1 pupil." in roster.notes


def test_m_can_be_declared_to_mean_mujer(write, refusal):
    path = write("id,sexo,prior\na,Z,0.1\nb,M,0.2\n")
    assert "nothing says which is which" in refusal(read_roster, path)
    assert read_roster(path, female_code="M").students["female"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("style", "spelling"),
    [
        ("python", 'prior_scale="score"'),
        ("cli", "--prior-scale score"),
        ("hydra", "data.prior_scale=score"),
    ],
)
def test_a_rank_or_score_is_asked_in_the_callers_spelling(style, spelling, write, refusal):
    with option_style(style):
        message = refusal(read_roster, write(priors(["3", "1", "2"])))
    assert "the values run from 1 to 3" in message and spelling in message


@pytest.mark.parametrize(
    ("scale", "expected"),
    [
        ("score", [1 / 8, 4 / 8, 4 / 8, 7 / 8, np.nan, 3 / 4, 1 / 4]),
        ("rank", [7 / 8, 4 / 8, 4 / 8, 1 / 8, np.nan, 1 / 4, 3 / 4]),
        ("raw", [1, 2, 2, 4, np.nan, 90, 50]),
    ],
)
def test_scores_and_ranks_become_quantiles_within_the_school(scale, expected, write):
    pupils = zip("AAAAABB", ["1", "2", "2", "4", "", "90", "50"], strict=True)
    lines = [f"{at},{school},1,1,{prior}" for at, (school, prior) in enumerate(pupils)]
    cohort = load(write("\n".join([HEAD, *lines])), prior_scale=scale)
    np.testing.assert_allclose(cohort.column("prior"), expected)
    assert cohort.prior_scale == ("raw" if scale == "raw" else "quantile")


@pytest.mark.parametrize(
    ("scale", "message"), [("quantile", '"7" is not a quantile'), ("rank", '"0" is not a rank')]
)
def test_a_prior_must_fit_its_declared_scale(scale, message, write, refusal):
    assert message in refusal(read_roster, write(priors(["0", "7"])), prior_scale=scale)


def test_two_columns_for_one_role_are_asked(write, refusal):
    path = write("id,Sex,Gender,prior\na,F,male,0.5\n")
    with option_style("cli"):
        message = refusal(read_roster, path)
    assert '"Sex", "Gender" could each be female. Say which with --column female=Sex' in message
    assert read_roster(path, columns={"female": "gender"}).students["female"][0] == 0


def test_equal_headers_are_never_chosen_between_silently(write, refusal):
    path = write(f"{HEAD},mark,mark\na,S,1,1,0.5,0.1,0.9\n")
    assert "'data.columns.prior=\"mark (1)\"'" in refusal(load, path, columns={"prior": "mark"})
    assert "could each be mark" in refusal(load, path, features=("mark",))
    assert load(path, columns={"prior": "mark (2)"}).column("prior")[0] == 0.9


def test_a_name_is_the_id_only_when_there_is_no_other(write):
    assert (
        read_roster(write("Name,Student ID,sex,prior\nAnn,7,F,1\n")).students["student_id"][0]
        == "7"
    )
    assert read_roster(write("Name,sex,prior\nAnn,F,1\n")).students["student_id"][0] == "Ann"


def test_two_sheets_that_fit_are_asked(tmp_path, refusal):
    path = save_xlsx(tmp_path / "book.xlsx", {"2025": ROWS[:3], "2026": ROWS})
    assert (
        '"2025", "2026" could each be the student table. Say which with data.sheet=2025'
        in refusal(load, path)
    )
    assert len(load(path, sheet=2026)) == 6
    assert 'no sheet "2027". Its sheets are "2025", "2026"' in refusal(load, path, sheet="2027")


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        (["1.234", "987"], ",", [1.234, 987]),
        (["1,234", "0,5"], ";", [1.234, 0.5]),
        (["1.234", "0,5"], ";", [1234, 0.5]),
        (["1,234", "0.5"], ",", [1234, 0.5]),
        (
            ["1,234,567", "1 234,5", "1'234.5", "−2", "+3", ".5", "1e3", "１２"],
            ";",
            [1234567, 1234.5, 1234.5, -2, 3, 0.5, 1000, 12],
        ),
    ],
)
def test_numbers_are_read_by_the_evidence_in_their_column(cells, separator, expected, write):
    roster = read_roster(write(priors(cells, separator)), prior_scale="raw")
    assert roster.students["prior"].tolist() == expected


@pytest.mark.parametrize(
    ("cell", "separator", "as_point", "as_comma"),
    [("1,234", ",", 1234, 1.234), ("1.234", ";", 1.234, 1234)],
)
def test_decimals_or_thousands_are_asked(cell, separator, as_point, as_comma, write, refusal):
    path = write(priors([cell, "987"], separator))
    message = refusal(read_roster, path, prior_scale="raw")
    assert f'row 2, column "prior": "{cell}" could hold decimals or thousands' in message
    for mark, expected in (("point", as_point), ("comma", as_comma)):
        assert read_roster(path, prior_scale="raw", decimal=mark).students["prior"][0] == expected


@pytest.mark.parametrize(("cell", "expected"), [("1.250", 1250), (1.251, 1.251)])
def test_a_workbook_tells_typed_thousands_from_stored_decimals(cell, expected, tmp_path):
    rows = [["id", "sex", "prior"], ["a", "F", cell], ["b", "F", "66,5"], ["c", "F", 40]]
    path = save(tmp_path, rows, "xlsx")
    assert read_roster(path, prior_scale="raw").students["prior"].tolist() == [expected, 66.5, 40]


def test_a_forgotten_percent_sign_is_not_taken_for_a_huge_score(write, refusal):
    message = refusal(read_roster, write(priors(["66%", "70"])), prior_scale="score")
    assert 'row 3, column "prior": "70" has no % sign' in message


@pytest.mark.parametrize("extension", ["csv", "xlsx", "xls", "ods"])
def test_several_problems_come_at_once_with_file_row_column_and_value(extension, tmp_path, refusal):
    rows = rows_of(
        "Class lists\n\nID,School,Class,Sex,Prior,n_friends,Self fights,Friends fights\n"
        "a,S,1,F,0.5,3,no,1\nb,S,1,M,late,3,yes,4\n\na,S,,femle,0.2,7,2,most\n"
    )
    lines = refusal(load, save(tmp_path, rows, extension)).splitlines()
    assert lines[0] == f"table.{extension} has 7 problems:"
    expected = (
        'row 5, column "Prior": "late" is not a number. Leave the cell empty if it is unknown',
        'row 5, column "Friends fights": "4" is not 1 (none), 2 (one or two) or 3 (most).',
        'row 7, column "ID": "a" is also the id in row 4.',
        'row 7, column "Class": the empty cell needs a class_id.',
        'row 7, column "Sex": "femle" is not a sex',
        'row 7, column "n_friends": "7" is more than the 5 friends',
        'row 7, column "Self fights": "2" is not yes or no',
    )
    for start in expected:
        assert any(line.startswith(f"table.{extension}, {start}") for line in lines), start


def test_a_column_full_of_faults_gives_a_short_message(write, refusal):
    message = refusal(read_roster, write(priors(["late"] * 1000)))
    assert "has 1,000 problems" in message and "995 more like these" in message
    assert len(message.splitlines()) == 7


def test_text_among_numbers_is_an_error_in_a_feature_and_a_note_elsewhere(write, refusal):
    path = write(f"{HEAD},band\na,S,1,1,0.5,1\nb,S,1,0,0.5,2\nc,S,1,0,0.5,top\n")
    message = refusal(load, path, features=("band",))
    assert (
        'row 4, column "band": "top" is not a number' in message and "data.categorical" in message
    )
    assert 'row 4, column "band": "top"' in load(path).notes[0]
    cohort = load(path, features=("band",), categorical=("band",))
    assert cohort.students["band"].tolist() == ["1", "2", "top"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "pupils.csv is empty"),
        (HEAD, "has no pupils"),
        (f"{HEAD}\na,S,1,1,0,5\n", "row 2: there are 6 cells under 5 headers"),
        (f'{HEAD}\n"a,S,1,1,0.5\nb,S,1,1,0.5\n', "line 2: a quotation mark"),
        (f'{HEAD}\n"a,S,1,1,0.5\n"b,S,1,1,0.5\nc,S,1,1,0.5\n', "line 2: a quotation mark"),
        (f"{HEAD}\n1.23457E+11,S,1,1,0.5\n", "is an id that a spreadsheet has rounded"),
        (f"{HEAD}\na,S,1,1,inf\n", '"inf" is not a number'),
        (f"{HEAD}\na,S,1,1,1e999\n", '"1e999" is not a number'),
        (f"{HEAD},randomized\na,S,1,1,0.5,\n", "the empty cell should be yes or no"),
        (
            f"{HEAD},randomized\na,S,1,1,0.5,y\nb,S,1,1,0.5,n\n",
            'class "1" of school "S" is randomized for some',
        ),
        ("id,class,sex,prior\na,1,F,0.5\n", "no column for school_id. The columns are"),
        (f"{HEAD}\nMu\xc3\xb1oz,S,1,1,0.5\nJos\xe9,S,1,1,0.5\n".encode("latin1"), "not UTF-8"),
        (f"{HEAD}\na\0,S,1,1,0.5\n", "line 2: there is a NUL"),
        ("<html><table></table></html>", "is not a table that peersim reads"),
        (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
        (b"\xd0\xcf\x11\xe0 cut short", "cannot be read as a workbook"),
        (b"PAR1 cut short", "cannot be read as Parquet"),
        (b"<stata_dta> cut short", "cannot be read as Stata data"),
        (b"$FL2 cut short", "cannot be read as SPSS data"),
    ],
)
def test_a_broken_file_gets_a_message(content, message, write, refusal):
    assert message in refusal(load, write(content))


def test_an_id_that_a_workbook_rounded_is_refused(tmp_path, refusal):
    path = save(tmp_path, [["id", "sex", "prior"], [110101201203041234.0, "F", "0.5"]], "xlsx")
    assert "an id that a spreadsheet has rounded" in refusal(read_roster, path)


def test_bad_paths_and_options_get_a_message(write, tmp_path, refusal):
    assert "does not exist" in refusal(read_sheet, tmp_path / "absent.csv")
    assert "is not a file" in refusal(read_sheet, tmp_path)
    assert "is not a workbook" in refusal(read_sheet, write(STUDENTS), sheet="Pupils")
    assert "is not an encoding" in refusal(read_sheet, write(STUDENTS), encoding="klingon")
    assert 'no role "sexx"' in refusal(read_roster, write(STUDENTS), columns={"sexx": "female"})
    assert 'no column "crt" for prior' in refusal(
        read_roster, write(STUDENTS), columns={"prior": "crt"}
    )


def test_doubtful_but_legal_rows_are_noted(write):
    notes = " ".join(
        load(write(f"{HEAD},friends_x\na,S,7a,1,0.5,1\nb,S,7A,1,0.5\nc,S,NA,1,0.5,1\n")).notes
    )
    assert "1 row with fewer cells than headers, first row 3" in notes
    assert '"7a", "7A" differ only in case' in notes
    assert 'class_id "NA" counts as a name' in notes
    assert "no column self_x" in notes
