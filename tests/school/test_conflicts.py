"""Large year groups whose rules cannot all hold, as a school meets them."""

import openpyxl
import pytest
from click.testing import CliRunner

from benchmarks import conflicts as cases
from peersim.cli import app


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (cases.one_huge_block, " pupils must all be together, and their class can hold 32."),
        (cases.all_apart, "33 pupils must all be apart, and there are 32 classes."),
        (cases.all_in_threes, "66 sets of 3, and classes of these sizes hold only 64 such sets."),
    ],
)
def test_a_refusal_begins_with_the_cause_and_is_short(case, cause):
    lines = str(cases.answer(*case())).splitlines()
    assert lines[0].endswith(cause)
    assert len(lines) < 15
    assert max(map(len, lines)) < 130


def test_a_spread_of_grades_that_has_no_room_is_dropped_with_a_warning():
    lists = cases.answer(*cases.grades_without_room(), effort=0.01)
    assert lists.broken.empty
    assert 'share of every level of "prior"' in lists.warnings[0]


def test_a_spread_of_grades_that_has_room_gets_no_warning():
    assert not cases.answer(cases.roster(40).assign(prior=list("AB") * 20), 2, None).warnings


def test_rules_are_broken_only_on_request_and_are_then_marked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cases.roster(12).drop(columns="prior").to_csv("roster.csv", index=False)
    cases.rules(apart=[(0, 1), (1, 2), (0, 2), (4, 5)]).to_csv("rules.csv", index=False)
    command = "assign roster.csv --classes 2 --rules rules.csv --out lists.xlsx"

    refused = CliRunner().invoke(app, command)
    assert refused.exit_code == 2
    assert "add --break-fewest." in refused.output
    assert not (tmp_path / "lists.xlsx").exists()

    made = CliRunner().invoke(app, f"{command} --break-fewest")
    assert made.exit_code == 0
    assert "THESE LISTS BREAK 1 HARD RULE." in made.output
    rows = openpyxl.load_workbook("lists.xlsx")["Summary"].values
    assert any("THESE LISTS BREAK 1 HARD RULE." in str(row) for row in rows)
    assert "1 rule is broken." in CliRunner().invoke(app, "score lists.xlsx").output


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"together_by": "Set"}, "10 pupils must all be together, and their class can hold 6."),
        ({"apart_by": "Set"}, "10 pupils must all be apart, and there are 4 classes."),
        ({"only_in": "Set=Greek:1"}, "10 pupils must be in classes that have room for 6."),
    ],
)
def test_a_rule_about_a_group_is_blamed_as_one(options, cause):
    pupils = cases.roster(24).assign(Set=["Greek"] * 10 + [None] * 14)
    error = cases.answer(pupils, 4, None, **options)
    assert error.conflict.summary == cause
    assert len(error.conflict.demands) == 1
    assert "10 pupils with Set = Greek must all be" in str(error)


def test_pupils_who_cannot_all_be_apart_are_spread_when_that_rule_is_broken():
    pupils = cases.roster(40).assign(Set=["Greek"] * 12 + [None] * 28)
    lists = cases.answer(pupils, 4, None, apart_by="Set", break_fewest=True)
    assert len(lists.broken) == 1
    assert lists.table["class"][:12].value_counts().tolist() == [3] * 4
