import zipfile

import pandas as pd
import pytest

from peersim.files import limits
from peersim.files.sheet import read_sheet
from tests.importing.builders import STUDENTS, load, read_roster, rows_of, save, save_xlsx

HEAD = "student_id,school_id,class_id,female,prior\n"


def test_a_huge_file_is_refused_unread(tmp_path, refusal):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 10**6)
    assert "is 501 MB; the limit is 500 MB" in refusal(read_sheet, tmp_path / "huge.csv")


def test_a_workbook_is_measured_unpacked(tmp_path, monkeypatch, refusal):
    path = save(tmp_path, rows_of(STUDENTS), "xlsx")
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/blank.bin", bytes(3_000_000))
    monkeypatch.setattr(limits, "MAX_BYTES", 2_000_000)
    assert "is 3 MB unpacked; the limit is 2 MB" in refusal(read_sheet, path)


def test_a_stray_cell_far_away_is_refused_but_stray_formatting_is_not(tmp_path, refusal):
    def stray(workbook):
        workbook["Pupils"]["ZZ1000000"] = "x"

    def formatted(workbook):
        workbook["Pupils"]["ZZ1000000"].number_format = "0.00"

    sheets = {"Pupils": rows_of(STUDENTS)}
    message = refusal(read_sheet, save_xlsx(tmp_path / "a.xlsx", sheets, stray))
    assert "reaches row 1,000,000 and column 702 but is nearly empty" in message
    assert len(load(save_xlsx(tmp_path / "b.xlsx", sheets, formatted))) == 6


@pytest.mark.parametrize(
    "last", ["", '<table:table-cell office:value-type="float" office:value="1"/>']
)
def test_repeated_ods_cells_count_only_up_to_the_last_value(last, tmp_path, refusal):
    blank = '<table:table-cell table:number-columns-repeated="99"/>'
    tail = (
        f'<table:table-row table:number-rows-repeated="49992">{blank}</table:table-row>'
        f"<table:table-row>{blank}{last}</table:table-row></table:table>"
    )
    path = tmp_path / "long.ods"
    with (
        zipfile.ZipFile(save(tmp_path, rows_of(STUDENTS), "ods")) as old,
        zipfile.ZipFile(path, "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</table:table>", tail.encode()))
    if last:
        assert "reaches row 50,000 and column 100" in refusal(read_sheet, path)
    else:
        assert len(load(path)) == 6


def test_too_many_rows_or_columns_are_refused(write, tmp_path, refusal):
    assert "rows; the limit is 2,000,000" in refusal(read_sheet, write("1\n" * 2_000_002))
    assert "columns; the limit is 5,000" in refusal(read_sheet, write("a," * 6000 + "\n"))
    pd.DataFrame({"id": [False] * 2_000_001}).to_parquet(tmp_path / "long.parquet")
    assert "rows; the limit is 2,000,000" in refusal(read_sheet, tmp_path / "long.parquet")


@pytest.mark.parametrize(
    ("pupils", "classes", "message"),
    [
        (501, 1, 'class "0" of school "S" has 501 pupils; the limit is 500'),
        (5001, 100, 'school "S" has 5,001 pupils; the limit is 5,000'),
    ],
)
def test_a_huge_class_or_school_is_refused(pupils, classes, message, write, refusal):
    lines = [f"{at},S,{at % classes},1,0.5\n" for at in range(pupils)]
    assert message in refusal(load, write(HEAD + "".join(lines)))
    assert len(load(write(HEAD + "".join(lines[1:])))) == pupils - 1


def test_a_huge_roster_is_refused(write, refusal):
    path = write(HEAD + "".join(f"{at},S,1,1,0.5\n" for at in range(5001)))
    assert "the limit for a roster is 5,000" in refusal(read_roster, path)
