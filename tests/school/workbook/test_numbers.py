"""A mark such as 1.125 means the same in the lists and in the record as it did in the roster."""

import pytest

from peersim.school import ListOptions, assign_classes
from peersim.school.record.reading import year_of
from peersim.school.score import import_lists
from peersim.school.workbook.hidden import read_record
from tests.importing.builders import save_xlsx, text_of

THOUSANDS, DECIMALS = [1125, 1301, 999, 2456], [1.12, 1.3, 1.999, 2.456]
COMMAS, POINTS = ["2,5", "3,5", "1,25", "7,1"], ["2.5", "3.5", "1.25", "7.1"]
CASES = {
    "points for thousands": (";", ["1.125", "1.301", "999", "2.456"], COMMAS, THOUSANDS),
    "commas for thousands": (",", ["1,125", "1,301", "999", "2,456"], POINTS, THOUSANDS),
    "points beside lists": (",", ["1.120", "1.300", "1.999", "2.456"], COMMAS, DECIMALS),
    "decimal commas": (";", ["1,120", "1,300", "1,999", "2,456"], COMMAS, DECIMALS),
    "a comma among stored numbers": (None, [1.12, "1,3", 1.999, 2.456], POINTS, DECIMALS),
}


def saved(folder, separator, header, marks, others):
    rows = [
        ["student_id", "sex", header, "other"],
        *zip("ABCD", "FMFM", marks, others, strict=True),
    ]
    if separator is None:
        save_xlsx(folder / "roster.xlsx", {"Roster": rows})
        return folder / "roster.xlsx"
    (folder / "roster.csv").write_text(text_of(rows, separator), newline="")
    return folder / "roster.csv"


def column(year, name):
    return year.roster.students.sort_values("student_id")[name].tolist()


@pytest.mark.parametrize("case", CASES)
def test_the_marks_are_read_again_as_they_were_read_first(case, tmp_path):
    separator, marks, others, expected = CASES[case]
    options = ListOptions(effort=0.01, prior_scale="raw")
    roster = saved(tmp_path, separator, "prior", marks, others)
    lists = assign_classes(roster, classes=2, options=options)
    [workbook], [text] = (lists.save(tmp_path / name) for name in ("lists.xlsx", "lists.csv"))

    assert column(import_lists(workbook)[0], "prior") == expected
    assert column(import_lists(text, options=options)[0], "prior") == expected
    assert column(year_of(read_record(workbook)), "prior") == expected


@pytest.mark.parametrize("case", ["points for thousands", "a comma among stored numbers"])
def test_a_column_that_is_first_used_in_scoring_has_the_rosters_numbers(case, tmp_path):
    separator, amounts, others, expected = CASES[case]
    roster = saved(tmp_path, separator, "income", amounts, others)
    lists = assign_classes(roster, classes=2, options=ListOptions(effort=0.01))
    [workbook] = lists.save(tmp_path / "lists.xlsx")

    year = import_lists(workbook, options=ListOptions(balance=["income"]))[0]
    assert column(year, "income") == expected


def test_two_friends_ids_with_a_comma_between_them_are_not_joined(tmp_path):
    friends = ["101,102", "103", "101,104", "102"]
    roster = saved(tmp_path, ";", "seen with", friends, POINTS)
    lists = assign_classes(roster, classes=2, options=ListOptions(effort=0.01))
    assert lists.table.sort_values("student_id")["seen with"].tolist() == friends
