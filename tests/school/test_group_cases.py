"""The schools' cases about groups, each also with other headers, codes and order, as a workbook."""

import shlex
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from peersim import score_classes
from peersim.cli import app

CASES = Path(__file__).parents[1] / "cases"
GERMAN = {"Student ID": "Schüler-ID", "Sex": "Geschlecht"}
both_forms = pytest.mark.parametrize("second", [False, True], ids=["as given", "second form"])


def table(case, name="roster"):
    return pd.read_csv(CASES / case / f"{name}.csv", dtype=str, keep_default_na=False)


class School:
    def __init__(self, folder):
        self.folder = folder

    def file(self, name, frame, second):
        path = self.folder / f"{name}.{'xlsx' if second else 'csv'}"
        if second:
            frame = frame.replace({"Sex": {"F": "w", "M": "m"}}).rename(columns=GERMAN)
            frame.sample(frac=1, random_state=0).to_excel(path, index=False)
        else:
            frame.to_csv(path, index=False)
        return str(path)

    def run(self, roster, options, second=False, rules=None):
        arguments = ["assign", self.file("roster", roster, second), *shlex.split(options)]
        arguments += [] if rules is None else ["--rules", self.file("rules", rules, second)]
        arguments += ["--threads", "1", "--effort", "0.3", "--out", str(self.folder / "lists.xlsx")]
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        self.said = " ".join(result.output.split())
        return result.exit_code

    def lists(self, *arguments, **keywords):
        """The lists as `score` reads them back, with the rules that the workbook remembers."""
        assert self.run(*arguments, **keywords) == 0, self.said
        self.scored = score_classes(self.folder / "lists.xlsx", swaps=0)
        assert self.scored.broken.empty
        assert f"({len(self.scored.rules)} hard rule" in self.said
        lists = self.scored.table.rename(columns={new: old for old, new in GERMAN.items()})
        assert len(lists) == 48
        return lists.fillna("").astype(str)

    def refusal(self, *arguments, **keywords):
        assert self.run(*arguments, **keywords) == 2, self.said
        return self.said

    def count(self, rule):
        return (self.scored.rules["rule"] == rule).sum()


@pytest.fixture
def school(tmp_path):
    return School(tmp_path)


def by_class(lists, *columns):
    marked = lists[(lists[list(columns)] != "").all(axis=1)]
    return pd.crosstab([marked[column] for column in columns], marked["class"])


@both_forms
def test_pupils_with_points_are_spread_and_so_are_the_points(school, second):
    header = "Förderstunden" if second else "Support points"
    roster = table("points-for-some").rename(columns={"Support points": header})
    if second:
        roster[header] = roster[header].map(lambda points: points and f"{points},5")
    lists = school.lists(roster, f"--classes 4 --balance '{header}'", second)
    marked = lists[lists[header] != ""]
    points = marked[header].str.replace(",", ".").astype(float).groupby(marked["class"])
    assert points.size().tolist() == [4] * 4
    # One pupil alone has 13 of the 62 points.
    assert points.sum().max() - points.sum().min() <= 4


@both_forms
def test_each_kind_of_need_is_spread_and_so_are_the_pupils_with_any(school, second):
    roster = table("kinds-of-need")
    if second:
        roster["Need"] = roster["Need"].replace({"": "-", "MLD": "Lernen", "ASD": "Autismus"})
    lists = school.lists(roster, "--classes 4 --balance Need", second)
    counts = by_class(lists.replace("-", ""), "Need")
    assert counts.sum().tolist() == [3] * 4
    assert counts.to_numpy().max() == 1


@both_forms
def test_each_combination_of_two_columns_is_spread(school, second):
    roster, option = table("balance-within"), "Stage+Sex"
    if second:
        roster["Stage"], option = roster["Stage"].str[1:], "'geschlecht + stage'"
    counts = by_class(
        school.lists(roster, f"--classes 4 --balance {option}", second), "Stage", "Sex"
    )
    assert counts.to_numpy().tolist() == [[2] * 4] * 6


def with_digits(roster):
    """Codes that are also pupils' ids, under headers that name rules."""
    digits = {letter: str(at) for at, letter in enumerate("ABCDEFGH", 11)}
    roster = roster.replace({"Household": digits, "Split code": digits})
    return roster.assign(**{"Student ID": [str(at) for at in range(1, 49)]})


@both_forms
def test_shared_codes_keep_pupils_together_or_apart(school, second):
    roster, (together, apart) = table("shared-codes"), ("Household", "Split code")
    if second:
        together, apart = "Keep with", "Keep apart from"
        roster = with_digits(roster).rename(columns={"Household": together, "Split code": apart})
        assert f"--together-by '{together}'" in school.refusal(roster, "--classes 4", second)
        assert f"--apart-by '{apart}'" in school.said
    lists = school.lists(
        roster, f"--classes 4 --together-by '{together}' --apart-by '{apart}'", second
    )
    assert ((by_class(lists, together) > 0).sum(axis=1) == 1).all()
    assert by_class(lists, apart).to_numpy().max() == 1
    assert (school.count("together"), school.count("apart")) == (6, 4)


@both_forms
def test_everyone_has_a_classmate_from_the_same_school(school, second):
    roster, options = table("never-alone"), "--classes 4 --never-alone 'Came from'"
    if second:
        roster["Came from"] = roster["Came from"].map(lambda letter: f"0{ord(letter)}")
        options += " --balance 'Came from'"
    assert 1 not in by_class(school.lists(roster, options, second), "Came from").to_numpy()
    assert school.count("never_alone") == roster["Came from"].nunique()


@both_forms
def test_each_course_is_only_in_its_classes(school, second):
    roster, classes = table("classes-for-a-course"), "A,B,C,D"
    options = "--only-in Course=Greek:A,B --only-in Course=Spanish:B,C,D"
    if second:
        roster["Course"], classes = roster["Course"].map({"Greek": "3", "Spanish": "4"}), "4"
        options = "--only-in 'course = 3: 1, 2' --only-in Course=4:2,3,4"
    counts = by_class(school.lists(roster, f"--classes {classes} {options}", second), "Course")
    assert counts.to_numpy().tolist() == [[12, 6, 0, 0], [0, 6, 12, 12]]
    assert school.count("only_in") == 2


@both_forms
def test_a_column_of_allowed_classes_is_a_rule_or_a_warning(school, second):
    header, anywhere = ("Mögliche Klassen", "alle") if second else ("Suitable classes", "ALL")
    roster = table("allowed-classes").replace("ALL", anywhere)
    roster = roster.rename(columns={"Suitable classes": header})
    school.lists(roster, "--classes Oak,Elm,Ash,Yew", second)
    assert f'Column "{header}": it names a class for 8 pupils' in school.said.split("Classes")[0]
    lists = school.lists(roster, f"--classes Oak,Elm,Ash,Yew --rule-column '{header}=pin'", second)
    named = lists[lists[header] != anywhere]
    assert all(own in cell for own, cell in zip(named["class"], named[header], strict=True))
    assert school.count("pin") == len(named) == 8


@both_forms
def test_numbered_columns_make_a_row_one_rule_among_equals(school, second):
    rules = table("rows-of-equals", "rules")
    if second:
        rules = rules.set_axis([f"Kind {at}" for at in range(1, 5)], axis=1).map(str.upper)
    lists = school.lists(table("rows-of-equals"), "--classes 4 --rule apart", second, rules)
    classes = dict(zip(lists["Name"].str.upper(), lists["class"], strict=True))
    assert (rules.map(lambda name: classes[name.upper()]).nunique(axis=1) == 4).all()
    assert school.count("apart") == len(rules)


@both_forms
def test_two_columns_are_pairs_whatever_their_headers(school, second):
    roster, rules = table("pairs-under-any-headers"), table("pairs-under-any-headers", "rules")
    if second:
        rules = rules.set_axis(["Hwn", "Hwnnw"], axis=1)
    assert "--rule apart" in school.refusal(roster, "--classes 4", second, rules)
    lists = school.lists(roster, "--classes 4 --rule apart", second, rules)
    classes = dict(zip(lists["Name"], lists["class"], strict=True))
    assert (rules.map(classes.get).nunique(axis=1) == 2).all()
    assert school.count("apart") == 20


def test_pairs_without_headers_do_not_lose_their_first_row(school):
    rules = table("pairs-under-any-headers", "rules")
    rules = rules.set_axis(rules.iloc[0].tolist(), axis=1)[1:]
    said = school.refusal(
        table("pairs-under-any-headers"), "--classes 4 --rule apart", False, rules
    )
    assert "Add a row of headers" in said


@both_forms
def test_rules_by_a_running_number_get_advice_that_keeps_them(school, second):
    roster, header = table("rules-by-running-number"), "Lfd" if second else "No."
    if second:
        roster = roster.rename(columns={"No.": header, "Keep apart from": "Nicht mit"})
    said = school.refusal(roster, "--classes 4", second)
    assert f"--column student_id={header}" in said
    assert "--skip-unknown" not in said
    assert "=none" not in said
    school.lists(roster, f"--classes 4 --column student_id={header}", second)
    assert school.count("apart") == 16


@both_forms
def test_a_survey_is_a_roster_once_its_names_are_pointed_out(school, second):
    roster = table("survey-as-roster")
    if second:
        headers = ["Zeitstempel", "Wie ist dein Vorname?", "Wie ist dein Nachname?", "Du bist"]
        roster = roster.set_axis(headers, axis=1)
    advice = school.refusal(roster, "--classes 4", second).split("names with ")[1].split(", or")[0]
    assert shlex.split(advice)[1::2] == [
        f"first_name={roster.columns[1]}",
        f"last_name={roster.columns[2]}",
    ]
    school.lists(roster, f"--classes 4 {advice}", second)


@both_forms
def test_levels_written_in_two_ways_are_one_scale(school, second):
    roster, levels = table("levels-written-two-ways"), {"Low": "1", "Average": "2", "High": "3"}
    if second:
        roster = roster.replace(
            {"Low": "schwach", "Average": "Mittel", "High": "STARK", "1": "3", "3": "1"}
        )
        levels = {"schwach": "3", "Mittel": "2", "STARK": "1"}
    said = school.refusal(roster, "--classes 4 --column prior=Level", second)
    assert "Low=1" in said
    assert "--missing" not in said
    spelled = ",".join(f"{word.title()}={digit}" for word, digit in levels.items())
    lists = school.lists(
        roster, f"--classes 4 --column prior=Level --prior-levels {spelled}", second
    )
    assert by_class(lists.replace(levels), "Level").to_numpy().tolist() == [[4] * 4] * 3
