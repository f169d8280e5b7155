"""The lists to print, and the template to fill in."""

import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from peersim.school import ListOptions, assign_classes, score_classes
from tests.school.builders import peersim
from tests.school.workbooks import editing

NAMES = ["Zoë Adams", "Émile Roy", "eva Diaz", "=1+1", "Ana Li", "Ana Li", "+Bo", "@Cy"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_printed_lists_have_a_page_a_class_with_sorted_names_and_nothing_else():
    pupils = pd.DataFrame({"id": range(1, 9), "Name": NAMES, "prior": 0.37, "Notes": "private"})
    pins = pd.DataFrame({"rule": "pin", "student_id": range(1, 5), "other": "Red"})
    lists = assign_classes(pupils, classes=["Red", "Blue"], rules=pins)
    sheet = openpyxl.load_workbook(*lists.save("lists.xlsx"))["Names to print"]

    assert [row[1] or row[0] for row in sheet.values] == [
        *("Class Red", "=1+1", "Émile Roy", "eva Diaz", "Zoë Adams"),
        *("Class Blue", "Ana Li (5)", "Ana Li (6)", "+Bo", "@Cy"),
    ]
    assert sheet.max_column == 2 and [page.id for page in sheet.row_breaks.brk] == [5]
    assert not any(cell.data_type == "f" for row in sheet for cell in row)


@pytest.mark.parametrize("file", ["lists.xlsx", "lists.csv"])
def test_names_that_look_like_formulas_stay_text_as_ids_and_in_every_table(file):
    pupils = pd.DataFrame({"Name": NAMES, "-Group": ["=A1", "@B"] * 4})
    rules = pd.DataFrame({"rule": ["wish", "avoid"], "student_id": "=1+1", "other": ["+Bo", "@Cy"]})
    lists = assign_classes(
        pupils, classes=["=X", "-Y"], rules=rules, options=ListOptions(balance="-Group")
    )
    lists.save(file)

    if file.endswith("csv"):
        cells = pd.read_csv(file, header=None).to_numpy().ravel()
        assert not any(cell[0] in "=+-@" for cell in cells)
    else:
        cells = [cell for sheet in openpyxl.load_workbook(file) for row in sheet for cell in row]
        assert {cell.data_type for cell in cells} == {"s", "n"}
    columns = ["student_id", "name", "class"]
    assert score_classes(file).pupils[columns].equals(lists.pupils[columns])


def test_kept_columns_look_as_they_did_also_in_a_scored_copy():
    book = openpyxl.Workbook()
    book.active.append(["Student ID", "Attendance", "Born"])
    for at in range(1, 7):
        book.active.append([at, 0.953, datetime.date(2016, 9, at)])
        for cell, form in zip(book.active[at + 1], ["00000", "0.0%", "dd/mm/yyyy"], strict=True):
            cell.number_format = form
    book.save("roster.xlsx")
    peersim("assign", "roster.xlsx", "--classes", 1, "--out", "lists.xlsx")
    peersim("score", "lists.xlsx", "--out", "again.xlsx")
    peersim("score", "again.xlsx", "--out", "again.csv")

    row = openpyxl.load_workbook("again.xlsx")["Class 1"][4]
    assert [cell.value for cell in row] == ["00003", 0.953, datetime.datetime(2016, 9, 3), 1]
    assert [cell.number_format for cell in row[1:3]] == ["0.0%", "dd/mm/yyyy"]
    assert "00003,95.3%,03/09/2016,1" in Path("again.csv").read_text("utf-8-sig")


@pytest.mark.parametrize("filled", ["everything", "names alone"])
def test_the_template_once_filled_in_makes_lists_with_the_command_that_it_prints(filled):
    command = peersim("template").partition("type: peersim ")[2].split()
    assert "has no pupils" in peersim(*command, status=2)
    with editing("roster.xlsx") as book:
        for at in range(16):
            row = [f"0{at}", f"Kim {chr(65 + at)}", ["female", "male"][at % 2], 50 + at]
            book["Roster"].append(row if filled == "everything" else [None, row[1]])
        if filled == "everything":
            book["Rules"].append(["together", "00", "02"])
    said = peersim(*command)

    scored = score_classes("lists.xlsx")
    assert "16 pupils in 4 classes" in said and "How to fill" not in said and scored.broken.empty
    assert ("together" in scored.rules["rule"].tolist()) == (filled == "everything")


def test_a_template_never_replaces_a_file():
    Path("mine.xlsx").write_text("work")
    assert "exists already" in peersim("template", "--out", "mine.xlsx", status=2)
    assert "ends in .xlsx" in peersim("template", "mine.csv", status=2)
    assert Path("mine.xlsx").read_text() == "work"


def test_a_sheet_of_rules_that_is_not_read_is_warned_of():
    peersim("template")
    with editing("roster.xlsx") as book:
        for name in "ABCD":
            book["Roster"].append([name, f"Kim {name}"])
        book["Rules"].append(["apart", "A", "B"])
        del book["How to fill this in"]

    (warning,) = assign_classes("roster.xlsx", classes=2).warnings
    assert 'sheet "Rules" were not read. To use them, pass rules="roster.xlsx"' in warning
    assert not assign_classes("roster.xlsx", classes=2, rules="roster.xlsx").warnings
