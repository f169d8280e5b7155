"""A roster whose old classes have a sheet each, and spell a header in different ways."""

import pytest

from tests.importing.builders import read_roster, save_xlsx


def two_classes(path, marks, change=None):
    """6A heads its marks "prior", and 6B "Prior"."""
    sheets = {
        "6A": [["id", "sex", "prior"], ["A", "f", "abs"], ["B", "m", "abs"]],
        "6B": [["id", "sex", "Prior"], ["C", "f", marks[0]], ["D", "m", marks[1]]],
    }
    return save_xlsx(path / "roster.xlsx", sheets, change)


def test_a_stored_number_is_no_typed_thousand_on_any_sheet(tmp_path):
    def type_decimal_commas(workbook):
        for sheet in workbook:
            for row, text in enumerate(["Height", "1,52", "1,48"], 1):
                sheet.cell(row, 4, text)

    path = two_classes(tmp_path, ["1.125", "2.375"], type_decimal_commas)
    prior = read_roster(path, prior_scale="raw").students["prior"]
    assert prior.dropna().tolist() == [1.125, 2.375]


def test_a_number_keeps_its_format_on_any_sheet(tmp_path):
    def show_as_percentages(workbook):
        for cell in workbook["6B"]["C"][1:]:
            cell.number_format = "0%"

    kept = read_roster(two_classes(tmp_path, ["0.25", "0.5"], show_as_percentages)).original
    assert kept["prior"][2:].tolist() == pytest.approx([0.25, 0.5])
    assert [str(cell) for cell in kept["prior"][2:]] == ["25%", "50%"]
