import datetime

import openpyxl
import pytest
from odf import opendocument, table, text

from tests.importing.builders import read_roster

BORN = datetime.date(2016, 9, 4)


def formatted(path, **columns):
    book = openpyxl.Workbook()
    book.active.append(["Title"])
    for at, (header, (value, form)) in enumerate(columns.items(), 2):
        book.active.cell(2, at, header)
        book.active.cell(3, at, value).number_format = form
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("value", "form", "look"),
    [
        (3, "00000", "00003"),
        (3, '"S"000', "S003"),
        (0.953, "0.0%", "95.3%"),
        (0.955, "0%", "96%"),
        (1234.5, "#,##0.00", "1,234.50"),
        (-1.7, "0.0;\\(0.0\\)", "(1.7)"),
        (3.5, "[$€-407]0.00", "€3.50"),
        (BORN, "dd/mm/yyyy", "04/09/2016"),
        (BORN, "d\\ mmm\\ yy", "4 Sep 16"),
        (BORN, 'yyyy"年"m"月"d"日"', "2016年9月4日"),
        (BORN, "mm-dd-yy", "2016-09-04"),
        (12000, "0.00E+00", "12000"),
        ("0.5", "0%", "0.5"),
    ],
)
def test_a_kept_cell_looks_as_it_did(tmp_path, value, form, look):
    roster = read_roster(formatted(tmp_path / "a.xlsx", ID=("a", "@"), Kept=(value, form)))
    assert roster.original.to_csv(index=False, sep="|").splitlines()[1] == f"a|{look}"


def test_a_padded_id_is_its_text_and_a_mark_that_is_used_keeps_every_digit(tmp_path):
    path = formatted(
        tmp_path / "a.xlsx", ID=(3, "00000"), prior=(0.9534, "0%"), Born=(BORN, "d/m/yy")
    )
    roster = read_roster(path)
    pupil, prior, born = roster.original.iloc[0]

    assert pupil == roster.students["student_id"][0] == "00003"
    assert (str(prior), prior.number, prior.number_format) == ("0.9534", 0.9534, "0%")
    assert (born, born.number) == ("4/9/16", 42617)


def test_an_ods_file_has_its_looks_written_in_it(tmp_path):
    sheet = table.Table(name="Pupils")
    for cells in (
        [({"valuetype": "string"}, header) for header in ("ID", "Share", "Born")],
        [
            ({"valuetype": "float", "value": 3}, "00003"),
            ({"valuetype": "percentage", "value": 0.953}, "95,3 %"),
            ({"valuetype": "date", "datevalue": "2016-09-04"}, "04.09.16"),
        ],
    ):
        sheet.addElement(row := table.TableRow())
        for facts, shown in cells:
            row.addElement(cell := table.TableCell(**facts))
            cell.addElement(text.P(text=shown))
    document = opendocument.OpenDocumentSpreadsheet()
    document.spreadsheet.addElement(sheet)
    document.save(tmp_path / "a.ods")

    shown = read_roster(tmp_path / "a.ods").original.iloc[0]

    assert list(map(str, shown)) == ["00003", "95,3 %", "04.09.16"]
