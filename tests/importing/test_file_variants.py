"""Each form in which people save or type a table gives the same result as the clean file."""

import codecs
import unicodedata

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from tests.importing.builders import (
    FORMATS,
    IDS,
    STUDENTS,
    WORKBOOKS,
    load,
    read_roster,
    read_rules,
    rows_of,
    save,
    save_xlsx,
    text_of,
    typed_frame,
    with_column,
)

ROWS = rows_of(STUDENTS)
USED = {"features": ("female", "prior", "language", "support")}
RULES = rows_of("rule,student_id,other\napart,007,NA\nwish,1003,1004\npin,1004,2\n")
NAMED = rows_of("student_id,friend_id\n007,NA\nNA,1003\n1003,1004\n")


@pytest.fixture(scope="module")
def clean_file(tmp_path_factory):
    return save(tmp_path_factory.mktemp("clean"), ROWS, "csv")


@pytest.fixture(scope="module")
def clean(clean_file):
    return load(clean_file, **USED).students


@pytest.fixture
def same(clean):
    def same(path, **options):
        pd.testing.assert_frame_equal(
            load(path, **USED, **options).students, clean, check_exact=True
        )

    return same


def decimals(change):
    return with_column(with_column(ROWS, "prior", change), "outcome", change)


def test_the_clean_file_is_read_as_written(clean):
    assert clean["student_id"].tolist() == IDS
    assert clean["class_id"].tolist() == ["1", "1", "2", "2", "1", "1"]
    assert clean["randomized"].tolist() == [True] * 4 + [False] * 2
    assert clean["language"].fillna("?").tolist()[3:] == ["Français", "Español", "?"]
    np.testing.assert_array_equal(clean["female"], [1, 0, 1, 0, np.nan, 0])
    np.testing.assert_array_equal(clean["prior"], [0.66, 0.125, np.nan, 0.9, 0.07, 0.5])
    np.testing.assert_array_equal(clean["outcome"], [1.25, -0.5, 0.75, np.nan, 2.375, -1.125])


@pytest.mark.parametrize("extension", FORMATS)
def test_every_format_serves_every_kind_of_file(extension, tmp_path, same, clean, clean_file):
    students = save(tmp_path, ROWS, extension)
    same(students)
    roles = ["student_id", "female", "prior"]
    pd.testing.assert_frame_equal(read_roster(students).students[roles], clean[roles])
    named = load(clean_file, nominations=str(save(tmp_path, NAMED, extension, "named")))
    assert named.nominations.tolist() == [[0, 1], [1, 2], [2, 3]]
    rules = read_rules(save(tmp_path, RULES, extension, "rules"), IDS)
    assert [(rule.rule, rule.pupil, rule.other) for rule in rules] == [
        ("apart", 0, 1),
        ("wish", 2, 3),
        ("pin", 3, 1),
    ]


@pytest.mark.parametrize("extension", ["csv", "xlsx", "dta", "parquet"])
def test_the_format_is_told_by_content_not_by_name(extension, tmp_path, same):
    same(save(tmp_path, ROWS, extension).rename(tmp_path / "export.xls"))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "gb18030"]
)
def test_encodings(encoding, write, same):
    same(write(STUDENTS.encode(encoding)))


COMMAS = decimals(lambda cell: cell.replace(".", ","))
TEXTS = {
    "crlf": STUDENTS.replace("\n", "\r\n"),
    "cr": STUDENTS.replace("\n", "\r"),
    "doubled cr": STUDENTS.replace("\n", "\r\r\n"),
    "no last line end": STUDENTS.rstrip(),
    "semicolons": text_of(ROWS, ";"),
    "bars": text_of(ROWS, "|"),
    "semicolons and decimal commas": text_of(COMMAS, ";"),
    "tabs and decimal commas": text_of(COMMAS, "\t"),
    "quoted decimal commas": text_of(COMMAS),
    "sep line": "sep=;\r\n" + text_of(COMMAS, ";"),
    "sep line after a mark": codecs.BOM_UTF8 + ("sep=~\n" + text_of(ROWS, "~")).encode(),
    "all quoted": text_of(ROWS, quoting=1),
    "padded": STUDENTS.replace(",", " ,\u00a0 "),
    "trailing separators": STUDENTS.replace("\n", ",,\n"),
    "title with commas": "Year 7, autumn, final, v2\n\n" + text_of(ROWS, ";"),
    "decomposed accents": unicodedata.normalize("NFD", STUDENTS),
    "excel text formula": STUDENTS.replace("007", '="007"'),
    "comments": "# exported today\n" + STUDENTS + "# end\n-----\n",
    "repeated header": text_of([*ROWS[:3], ROWS[0], *ROWS[3:]]),
    "totals": STUDENTS + "Total,,,2,,,,,\nAverage,,,,0.45,0.55,,,\n",
}


@pytest.mark.parametrize("name", TEXTS)
def test_forms_of_text(name, write, same):
    same(write(TEXTS[name]))


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
@pytest.mark.parametrize("point", [".", ","])
def test_percentages(point, extension, tmp_path, same):
    percent = {"0.66": "66%", "0.125": f"12{point}5 %", "0.9": "90%", "0.07": "7%"}
    same(
        save(tmp_path, with_column(ROWS, "prior", lambda cell: percent.get(cell, cell)), extension)
    )


@pytest.mark.parametrize("extension", ["csv", *WORKBOOKS])
def test_a_title_and_empty_rows_and_columns(extension, tmp_path, same):
    table = [["", "", *row[:2], "", *row[2:]] for row in ROWS]
    top = [[], ["", "Pupils of year 7"], ["", "School:", "Peña", "Class:", "all"], []]
    same(save(tmp_path, [*top, *table[:3], [], *table[3:], []], extension))


@pytest.mark.parametrize("extension", WORKBOOKS)
def test_data_that_is_not_on_the_first_sheet(extension, tmp_path, same):
    sheets = {
        "Read me": [["About"], ["Ask the office"]],
        "Empty": [],
        "Rules": RULES,
        "Pupils": ROWS,
    }
    path = WORKBOOKS[extension](tmp_path / f"book.{extension}", sheets)
    same(path)
    assert len(read_rules(path, IDS)) == 3


def test_hidden_sheets_do_not_compete_and_merged_cells_fill_their_rows(tmp_path, same):
    def change(workbook):
        workbook["Last year"].sheet_state = "hidden"
        workbook["Pupils"].merge_cells("B2:B5")

    same(save_xlsx(tmp_path / "book.xlsx", {"Pupils": ROWS, "Last year": ROWS[:3]}, change))


@pytest.mark.parametrize(
    "headers",
    [
        "STUDENT_ID,SCHOOL_ID,CLASS_ID,FEMALE,PRIOR,OUTCOME,RANDOMIZED,LANGUAGE,SUPPORT",
        " Student ID ,School ID,Class  ID,Female?,Prior (0-1),Outcome,Randomised,Language,Support",
        "PupilID,School,Class,Girl,Prior attainment,Post-test,Random assignment,language,support",
        "学号,学校,班级,female,prior,outcome,randomized,language,support",
    ],
)
def test_headers(headers, write, same):
    same(write(text_of([headers.split(","), *ROWS[1:]])))


@pytest.mark.parametrize(
    ("header", "girl", "boy", "neither"),
    [
        ("Sex", "F", "M", "X"),
        ("Gender", "girl", "boy", "non-binary"),
        ("gender", "FEMALE", "Male", "Prefer not to say"),
        ("性别", "女", "男", ""),
        ("female", "F", "M", "n/a"),
        ("female", "T", "F", "NA"),
        ("female", "yes", "no", "-"),
        ("female", "1.0", "0.0", "nan"),
        ("male", "0", "1", ""),
        ("Sex (1=male, 2=female)", "2", "1", "9"),
        ("Sex (F=1, M=2)", "1", "2", ""),
    ],
)
def test_sex(header, girl, boy, neither, write, same):
    same(
        write(text_of(with_column(ROWS, "female", {"1": girl, "0": boy, "": neither}.get, header)))
    )


@pytest.mark.parametrize(
    ("yes", "no"),
    [
        ("yes", "no"),
        ("Y", "N"),
        ("TRUE", "FALSE"),
        ("t", "f"),
        ("是", "否"),
        ("Sí", "No"),
        (True, False),
    ],
)
def test_yes_and_no(yes, no, tmp_path, same):
    spell = {"1": yes, "0": no, "": ""}.get
    rows = with_column(with_column(ROWS, "randomized", spell), "support", spell)
    same(save(tmp_path, rows, "xlsx" if yes is True else "csv"))


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
@pytest.mark.parametrize("mark", ["NA", "n/a", "N/A", ".", "-", "NaN", "#N/A", " "])
def test_marks_for_a_missing_value(mark, extension, tmp_path, same):
    same(save(tmp_path, [[cell or mark for cell in row] for row in ROWS], extension))


@pytest.mark.parametrize("save_labelled", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_value_labels_say_what_the_codes_mean(save_labelled, tmp_path, same):
    frame = typed_frame(ROWS).rename(columns={"female": "sex"})
    frame["sex"] += 1
    frame["support"] = 2 - frame["support"]
    frame["language"] = frame["language"].map({"Español": 1, "English": 2, "Français": 3})
    labels = {
        "sex": {1: "Male", 2: "Female"},
        "support": {1: "Yes", 2: "No"},
        "language": {1: "Español", 2: "English", 3: "Français"},
        "randomized": {0: "sorted", 1: "by lot"},
    }
    save_labelled(frame, tmp_path / "labelled", variable_value_labels=labels)
    same(tmp_path / "labelled")


def test_an_old_stata_file_and_parquet_with_pandas_types(tmp_path, same):
    frame = typed_frame(ROWS)
    frame.to_stata(tmp_path / "old.dta", version=114, write_index=False)
    same(tmp_path / "old.dta")
    types = {"school_id": "category", "female": "Int8", "randomized": bool, "support": "boolean"}
    frame.astype(types).set_index([[5, 3, 9, 1, 0, 7]]).to_parquet(tmp_path / "typed.parquet")
    same(tmp_path / "typed.parquet")
