"""Old encodings, far dates and long cells in the formats that type their columns."""

import struct

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlsxwriter

from peersim.files.sheet import read_sheet
from tests.importing.builders import save

CHINESE = ["王伟", "李静", "男", "女"]
WESTERN = ["Muñoz", "José", "garçon", "fille"]
RUSSIAN = ["Иванов", "Петрова", "мальчик", "девочка"]
FORMS = ["Stata 10", "Stata 13", "Stata 13 strL", "Stata 14", "SPSS 2", "SPSS 1252", "SPSS 65001"]


def saved(folder, form, words, encoding):
    """Two names and two value labels, whose bytes take the place of ASCII stand-ins."""
    raw = [word.encode(encoding) for word in words]
    marks = [
        f"Q{letter}".ljust(len(word), "q")[: len(word)]
        for letter, word in zip("WXYZ", raw, strict=True)
    ]
    frame, path = pd.DataFrame({"name": marks[:2], "sex": [1, 2]}), folder / "pupils"
    labels = {"sex": {1: marks[2], 2: marks[3]}}
    package, version, *long = form.split()
    if package == "Stata":
        options = {"convert_strl": ["name"]} if long else {}
        release = {"10": 114, "13": 117, "14": 118}[version]
        frame.to_stata(path, version=release, value_labels=labels, write_index=False, **options)
        data = path.read_bytes()
    else:
        pyreadstat.write_sav(frame, path, variable_value_labels=labels)
        data = path.read_bytes().replace(struct.pack("<i", 65001), struct.pack("<i", int(version)))
        if version != "65001":  # Old files lack the record that names the encoding in words.
            data = data.replace(struct.pack("<4i", 7, 20, 1, 5) + b"UTF-8", b"")
    for mark, word in zip(marks, raw, strict=True):
        data = data.replace(mark.encode(), word)
    path.write_bytes(data)
    return path


def words_in(sheet):
    return [*sheet.cells["name"], *sheet.cells["sex"]]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("words", "encoding"), [(CHINESE, "GB18030"), (WESTERN, "Windows-1252")])
def test_the_two_usual_code_pages_are_recognised_and_noted(form, words, encoding, tmp_path):
    sheet = read_sheet(saved(tmp_path, form, words, encoding))
    assert words_in(sheet) == words
    assert f'read as {encoding}, which gives "{words[0]}"' in sheet.notes[0]


@pytest.mark.parametrize("form", FORMS)
def test_another_code_page_is_detected_and_can_be_named(form, tmp_path, refusal):
    path = saved(tmp_path, form, RUSSIAN, "cp1251")
    assert words_in(read_sheet(path)) == RUSSIAN
    assert words_in(read_sheet(path, encoding="cp1251")) == RUSSIAN
    assert "is not ascii" in refusal(read_sheet, path, encoding="ascii")


@pytest.mark.parametrize("form", [*FORMS, "Stata 14 strL"])
@pytest.mark.parametrize("option", [None, "gb18030"])
def test_unicode_stays_unicode_whatever_is_named_for_other_files(form, option, tmp_path):
    sheet = read_sheet(saved(tmp_path, form, CHINESE, "utf-8"), encoding=option)
    assert words_in(sheet) == CHINESE and not sheet.notes


def test_an_spss_file_that_names_its_code_page_is_believed(tmp_path):
    assert words_in(read_sheet(saved(tmp_path, "SPSS 1251", RUSSIAN, "cp1251"))) == RUSSIAN


def test_long_strings_that_stata_14_has_not_translated_are_refused(tmp_path, refusal):
    path = saved(tmp_path, "Stata 14 strL", CHINESE, "gbk")
    assert "unicode translate" in refusal(read_sheet, path)


def test_half_a_character_at_the_end_of_a_value_is_shown_and_noted(tmp_path):
    cut = "王伟".encode("gbk")[:3].decode("latin1")
    pd.DataFrame({"name": [cut]}).to_stata(tmp_path / "a.dta", write_index=False)
    sheet = read_sheet(tmp_path / "a.dta", encoding="gbk")
    assert sheet.cells["name"].tolist() == ["王\ufffd"]
    assert "middle of a character" in sheet.notes[0]


def test_parquet_bytes_that_are_not_utf8_stay_distinct_or_are_refused(tmp_path, refusal):
    names, path = pa.array([b"\xcd\xf5", b"\xc0\xee"]), tmp_path / "a.parquet"
    pq.write_table(pa.table({"name": names}), path)
    assert read_sheet(path).cells["name"].tolist() == [r"\xcd\xf5", r"\xc0\xee"]
    pq.write_table(pa.table({"name": names.view(pa.string())}), path)
    assert "cannot be read as Parquet" in refusal(read_sheet, path)


@pytest.mark.parametrize("far", [-(10**14), 9 * 10**14])
@pytest.mark.parametrize(
    ("write", "display", "first_day"),
    [
        (pyreadstat.write_dta, "%td", "1960-01-01"),
        (pyreadstat.write_dta, "%tc", "1960-01-01"),
        (pyreadstat.write_sav, "DATE11", "1582-10-14"),
        (pyreadstat.write_sav, "DATETIME20", "1582-10-14"),
    ],
)
def test_a_far_date_leaves_only_its_own_column_as_numbers(write, display, first_day, far, tmp_path):
    frame = pd.DataFrame({"born": [0.0, None], "left": [7.0, far]})
    write(frame, tmp_path / "a", variable_format=dict.fromkeys(frame, display))
    sheet = read_sheet(tmp_path / "a")
    assert sheet.cells.to_dict("list") == {"born": [first_day, ""], "left": ["7", str(far)]}
    assert 'outside the years 1 to 9999 in "left"' in sheet.notes[0]


def test_a_far_date_in_parquet_is_spelled_or_refused_by_column(tmp_path, refusal):
    # 2,932,896 days after 1970 began is the last day of 9999.
    days, path = [0, 2_932_897], tmp_path / "a.parquet"
    pq.write_table(pa.table({"left": pa.array(days, pa.date32())}), path)
    assert read_sheet(path).cells["left"].tolist() == ["1970-01-01", "10000-01-01"]
    pq.write_table(pa.table({"left": pa.array([days], pa.list_(pa.date32()))}), path)
    assert 'column "left": a date is outside' in refusal(read_sheet, path)


def test_a_workbooks_far_date_is_its_number_and_a_vast_duration_is_refused(tmp_path, refusal):
    def workbook(display):
        with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
            style = book.add_format({"num_format": display})
            book.add_worksheet().write_column(0, 0, ["left", 1e9], style)
        return tmp_path / "a.xlsx"

    assert read_sheet(workbook("yyyy-mm-dd")).cells["left"].tolist() == ["1000000000"]
    assert "give it the format General" in refusal(read_sheet, workbook("[h]:mm"))


@pytest.mark.filterwarnings("ignore:Cell contents too long")
@pytest.mark.parametrize("extension", ["csv", "ods", "dta", "parquet"])
def test_a_long_cell_is_read_whole(extension, tmp_path):
    remark = "x" * 40_000 + "end"
    path = save(tmp_path, [["id", "remark"], ["a", remark]], extension)
    assert read_sheet(path).cells["remark"].tolist() == [remark]


def test_a_csv_cell_past_the_limit_is_refused(write, refusal):
    assert "far too long" in refusal(read_sheet, write("id,remark\na," + "x" * 131_073))
