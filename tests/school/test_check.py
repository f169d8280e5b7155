import io

import pandas as pd
import pytest
from rich.console import Console

from peersim.data.simulator.district import District, simulate
from peersim.errors import InputError
from peersim.files.problems import option_style
from peersim.school import ListOptions, assign_classes
from peersim.school.check import check_file

ROSTER = "Year 7\n\nPupil ID;Gender;Prior;Needs\n007;F;0,5;yes\nNA;M;;no\nB3;X;0,75;no\n"
TABLE = "student_id,school_id,class_id,female,prior\na,S,1,1,0.5\nb,S,{},0,0.5\n"


@pytest.fixture
def check(tmp_path):
    def check(text, **options):
        (tmp_path / "file.csv").write_text(text, encoding="utf-8")
        (tmp_path / "roster.csv").write_text(ROSTER, encoding="utf-8")
        with option_style("cli"):
            return check_file(tmp_path / "file.csv", **options)

    return check


def shown(result):
    console = Console(file=io.StringIO(), width=200)
    console.print(result)
    return console.file.getvalue()


def answers(result):
    return [answer for _, answer in result.steps]


def test_a_workbook_from_peersim_is_checked_as_one_roster_with_its_own_options(tmp_path):
    roster = pd.DataFrame({"id": list("abcdef"), "sex": list("212121"), "Maths": range(6)})
    options = ListOptions(columns={"prior": "Maths"}, female_code="2", prior_scale="score")
    assign_classes(roster, classes=2, options=options).save(tmp_path / "lists.xlsx")

    result = check_file(tmp_path / "lists.xlsx")

    assert result.ok and result.kind == "roster"
    assert ("sex", "female", "3 girls, 3 boys", "0") in result.columns


def test_a_roster_shows_how_it_was_understood_and_what_is_missing(check):
    result = check(ROSTER)
    assert result.ok and result.kind == "roster"
    assert result.columns == (
        ("Pupil ID", "student_id", '"007", "NA", "B3"', "0"),
        ("Gender", "female", "1 girl, 1 boy", "1"),
        ("Prior", "prior", "0.5 to 0.75, mean 0.625", "1"),
        ("Needs", "yes or no", "1 yes, 2 no", "0"),
    )
    text = shown(result)
    assert "UTF-8, separated by semicolons; headers in row 3" in text
    assert "a student table also needs school_id and class_id" in text
    assert "No problems found." in text


def test_a_full_survey_supports_all_three_steps(check):
    result = check(simulate(District(schools=4, class_size=8)).students.to_csv(index=False))
    assert result.kind == "student table"
    assert answers(result)[:3] == ["yes, from 10 questions", "yes", "yes"]


def test_each_step_that_a_table_cannot_support_has_its_reason(check):
    learn, estimate, assign, lists = answers(check(TABLE.format(2)))
    assert "data.nominations=FILE" in learn and estimate == "no: there is no outcome"
    assert "beta=NUMBER" in assign and lists == "yes"
    assert answers(check(TABLE.format(1)))[2] == "no: no school has two classes"


def test_a_faulty_file_still_shows_its_columns_beside_the_problems(check):
    result = check("id,sex,prior\na,1,7\na,2,x\n")
    assert not result.ok and len(result.problems) == 5
    assert [row[:2] for row in result.columns] == [
        ("id", "student_id"),
        ("sex", "female"),
        ("prior", "prior"),
    ]
    text = shown(result)
    assert "--female-code CODE" in text and "--prior-scale score" in text
    assert "No problems found." not in text


def test_the_reading_options_settle_what_was_asked(check):
    options = {"columns": {"prior": "crt"}, "prior_scale": "score", "female_code": "2"}
    assert check("id,sex,crt\na,1,7\nb,2,3\n", **options).ok


def test_a_table_with_unplaced_pupils_can_still_serve_as_a_roster(check):
    result = check(TABLE.format(""))
    assert not result.ok and answers(result) == ["yes: the problems below concern only a study"]


@pytest.mark.parametrize(
    ("text", "kind", "fact"),
    [
        (
            "rule,student_id,other\napart,007,NA\napart,007,Z9\npin,B3,2\n",
            "rules file",
            "Rules: 2 apart, 1 pin.",
        ),
        (
            "student_id,friend_id\nNA,007\n007,Z9\nB3,n/a\n",
            "nominations file",
            "2 nominations by 2 pupils.",
        ),
    ],
)
def test_ids_are_checked_only_against_a_given_roster(text, kind, fact, check, tmp_path):
    alone = check(text)
    assert alone.ok and alone.kind == kind and fact in alone.facts
    assert "--roster FILE" in alone.notes[-1]
    (problem,) = check(text, roster=tmp_path / "roster.csv").problems
    assert "row 3" in problem and '"Z9" is not the id of any pupil' in problem


def test_a_workbook_names_its_other_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
        pd.DataFrame({"About": ["this file"]}).to_excel(writer, sheet_name="Notes", index=False)
        pd.read_csv(io.StringIO(TABLE.format(2))).to_excel(writer, sheet_name="Pupils", index=False)
    result = check_file(tmp_path / "book.xlsx")
    assert result.ok and result.place == 'book.xlsx, sheet "Pupils"'
    assert 'Sheets: "Notes", "Pupils"' in shown(result)


def test_a_files_text_cannot_steer_the_terminal(check):
    text = shown(check("id,sex,prior,[/bold]\n[red]a,F,\x1b[2J,x\n"))
    assert "[/bold]" in text and "[red]a" in text and "\x1b" not in text


def test_a_file_without_a_table_or_a_needless_roster_is_refused(check):
    with pytest.raises(InputError, match="is empty"):
        check("")
    with pytest.raises(InputError, match="it is for rules and nominations"):
        check(ROSTER, roster="other.csv")
