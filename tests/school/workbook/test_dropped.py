"""A workbook's rules are never dropped in silence."""

from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

from peersim import assign_classes, check_file, saved_options, score_classes
from tests.school.test_groups import QUICK, make, roster, warned

RULES = pd.DataFrame(
    [("together", "P3", "P4"), ("with_one_of", "P10", "P11")],
    columns=["rule", "student_id", "other"],
)


@pytest.fixture
def workbook(tmp_path):
    table = roster(Course=["Greek", "Greek"], From=["a", "a", "a"])
    make(table, RULES, never_alone=("Course",)).save(tmp_path / "lists.xlsx")
    return tmp_path / "lists.xlsx"


def test_a_workbook_given_as_a_roster_says_that_its_rules_are_not_used(workbook):
    lists = assign_classes(workbook, classes=3, options=QUICK)
    assert "not used: 2 rules about pupils, the never-alone rule for Course." in warned(lists)

    again = assign_classes(workbook, classes=3, rules=RULES, options=saved_options(workbook))
    assert "not used" not in warned(again)


def test_an_option_names_the_stored_rule_that_it_replaces(workbook):
    options = replace(saved_options(workbook), never_alone=("From",))

    assert "the never-alone rule for Course." in warned(score_classes(workbook, options=options))
    assert "replace" not in warned(score_classes(workbook))


def test_a_pupil_whose_certain_friend_has_left_is_named(workbook):
    book = openpyxl.load_workbook(workbook)
    for sheet in book:
        for cell in [cell for row in sheet.iter_rows() for cell in row if cell.value == "P11"]:
            sheet.delete_rows(cell.row)
    book.save(workbook)

    assert "those friends have left: P10." in warned(score_classes(workbook, left=["P11"]))


def test_check_counts_the_columns_of_a_workbooks_rules_as_used(workbook):
    uses = check_file(workbook).uses

    assert "not used" in uses["From"] and "not used" not in uses["Course"]
