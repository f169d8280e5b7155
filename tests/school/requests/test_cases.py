"""The schools' cases about friends and rules, each also in another language and layout."""

import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

from peersim import ListOptions, assign_classes, check_file, score_classes
from peersim.cli import app
from tests.school.requests.builders import ROSTER, with_column

CASES = Path(__file__).parents[2] / "cases"
QUICK = ListOptions(effort=0.2, threads=1)


def table(case, name="roster"):
    return pd.read_csv(CASES / case / f"{name}.csv", dtype=str, keep_default_na=False)


def french(name):
    first, last = name.split()
    return f"{last.upper()} {first.replace('e', 'é')}"


@pytest.fixture
def assign(tmp_path):
    """Runs the command, and returns each pupil's class by id, and what was printed."""

    def run(roster, **files):
        arguments = ["assign", "--classes", "4", "--effort", "0.2", "--out", tmp_path / "lists.csv"]
        for flag, source in {"": roster, **files}.items():
            if isinstance(source, pd.DataFrame):
                source.sample(frac=1, random_state=0).to_excel(
                    source := tmp_path / f"{flag or 'roster'}.xlsx", index=False
                )
            arguments += [f"--{flag}", source] if flag else [source]
        result = CliRunner().invoke(app, list(map(str, arguments)))
        assert result.exit_code == 0, result.output
        lists = pd.read_csv(tmp_path / "lists.csv", dtype=str)
        assert len(lists) == 48
        return dict(zip(lists.iloc[:, 0], lists["class"], strict=True)), " ".join(
            result.output.split()
        )

    return run


@pytest.mark.parametrize("translated", [False, True])
def test_the_rules_in_a_roster_all_hold(assign, translated):
    roster, source = table("rules-in-the-roster"), CASES / "rules-in-the-roster/roster.csv"
    if translated:
        names = dict(zip(roster["Student ID"], roster["Name"].map(french), strict=True))
        source = roster.set_axis(
            ["Identifiant", "Élève", "Sexe", "prior", "Ne pas mettre avec", "Ne pas séparer de"],
            axis=1,
        )
        for header in source.columns[4:]:
            source[header] = [
                " et ".join(map(names.get, re.findall(r"\d+", c))) for c in source[header]
            ]
    placed, printed = assign(source)
    for header, count, same in (("Keep apart from", 16, False), ("Keep with", 6, True)):
        cells = zip(roster["Student ID"], roster[header], strict=True)
        pairs = [(pupil, other) for pupil, cell in cells for other in re.findall(r"\d+", cell)]
        assert [placed[pupil] == placed[other] for pupil, other in pairs] == [same] * count
    assert "16 apart" in printed and "6 together" in printed


@pytest.mark.parametrize("translated", [False, True])
def test_a_rule_holds_for_each_of_its_several_others(assign, translated):
    folder = CASES / "several-others-in-a-rule"
    rules, source = table(folder, "rules"), folder / "rules.csv"
    if translated:
        names = (
            table(folder)
            .set_index("Student ID")["Name"]
            .str.replace(r"(.+) (.+)", r"\2, \1", regex=True)
        )
        others = rules.iloc[:, 2:].map(names.get).agg(", ".join, axis=1)
        source = pd.DataFrame(
            {"Schüler": rules["student_id"].map(names), "Regel": "trennen", "Andere": others}
        )
    placed, _ = assign(folder / "roster.csv", rules=source)
    pairs = [(pupil, other) for _, pupil, *others in rules.to_numpy() for other in others]
    assert [placed[pupil] != placed[other] for pupil, other in pairs] == [True] * 30


def met(placed, case, wishes):
    ids = {
        frozenset(name.lower().split()): pupil for pupil, name in table(case).iloc[:, :2].to_numpy()
    }
    classes = [
        {placed[ids[frozenset(re.findall(r"\w+", name.lower()))]] for name in pair}
        for pair in wishes
    ]
    return sum(len(pair) == 1 for pair in classes)


@pytest.mark.parametrize("translated", [False, True])
def test_every_pupil_gets_the_friend_from_a_form(assign, translated):
    folder = CASES / "friendship-form"
    form, source = table(folder, "form"), folder / "form.csv"
    wishes = list(zip(form["Your name"], form.iloc[:, 5:].agg("".join, axis=1), strict=True))
    if translated:
        source = pd.DataFrame({"Id": form["ID"], "Hora de inicio": "1/6/26 9:00"})
        source[["Nombre", "Apellidos"]] = form["Your name"].str.upper().str.split(expand=True)
        source["¿Con quién NO quieres estar?"] = ["nadie"] * 47 + [wishes[0][0]]
        source["¿Con quién te gustaría ir a clase?"] = [f"{friend};" for _, friend in wishes]
    placed, printed = assign(folder / "roster.csv", friends=source)
    assert met(placed, folder, wishes) == 48 and "48 wish rules" in printed
    assert not translated or met(placed, folder, [(wishes[-1][0], wishes[0][0])]) == 0


@pytest.mark.parametrize("translated", [False, True])
def test_the_later_answer_replaces_the_earlier_with_a_note(assign, translated):
    folder = CASES / "form-sent-twice"
    form, source = table(folder, "form"), folder / "form.csv"
    later = form[form["Timestamp"].str.startswith("2026/06/03")]
    if translated:
        times = [
            "2-7-2026 8:05:00" if row in later.index else "29-6-2026 14:00:00" for row in form.index
        ]
        source = form.assign(Timestamp=times).set_axis(
            ["Tijdstempel", "Hoe heet je?", "Bij wie wil je graag in de klas?"], axis=1
        )
    placed, printed = assign(folder / "roster.csv", friends=source)
    assert met(placed, folder, later.iloc[:, 1:].to_numpy()) == 48
    assert "48 pupils answered more than once" in printed and "48 wish rules" in printed


@pytest.fixture
def workbook(files):
    roster = files.path("roster.csv", with_column("Keep apart from", ["Elm Heron; Bobby", "105"]))
    friends = files.path("form.csv", "Your name,Friend 1\nFir Lark,Alder Wren\n")
    options = QUICK.answered({"aliases": {"Elm Heron (row 2)": "109", "Bobby": "Alder Wren"}})
    lists = assign_classes(roster, classes=2, friends=friends, options=options)
    return lists.save(files.folder / "lists.xlsx")[0]


def asked(lists):
    apart = lists.rules[lists.rules["rule"] == "apart"]
    return sorted(re.findall(r"\b10\d\b", " ".join(apart["demand"]))), lists.wishes[
        "student_id"
    ].tolist()


def test_a_workbook_remembers_friends_and_aliases_and_its_columns_can_be_edited(workbook, files):
    scored = score_classes(workbook)
    assert asked(scored) == (["101", "101", "102", "104", "105", "109"], ["105"])
    assert not any("Not checked" in note for note in scored.notes)
    book = openpyxl.load_workbook(workbook)
    for cell in (cell for sheet in book for row in sheet for cell in row):
        if str(cell.value) == "105" and cell.column > 4:
            cell.value = "jose ortega y gasset; Fir Lrak"
    book.save(workbook)
    scored = score_classes(workbook, friends=files.path("new.csv", "Name,Friend\nZoe Muller,101\n"))
    assert asked(scored)[1] == ["102"] and "106" in asked(scored)[0]
    assert any(re.match('Not checked: .*Did you mean "Fir Lark"', note) for note in scored.notes)


def test_a_conflict_says_where_each_rule_stands(files):
    roster = files.path("roster.csv", with_column("Keep with", ["Fir Lark"]))
    rules = files.path("rules.csv", "rule,student_id,other\napart,105,101\n")
    with pytest.raises(ValueError, match=r'together \(row 2, column "Keep with"\)'):
        assign_classes(roster, classes=2, rules=rules, options=QUICK)


def test_check_shows_how_a_form_and_a_column_of_rules_are_read(files):
    form = files.path(
        "form.csv", "Horodateur,Ton nom,Ami 1,À éviter\n1/6/26 9:00,Fir Lark,104,Brich\n"
    )
    roster = files.path("roster.csv", with_column("Nicht mit", ["105"]))
    alone = check_file(form)
    assert [row[1] for row in alone.columns] == ["time", "who answers", "wish", "avoid"]
    assert alone.ok and alone.kind == "friends file"
    (question,) = check_file(form, roster=roster).questions
    settled = check_file(form, roster=roster, **question.choices[0].changes)
    assert "Rules: 1 wish, 1 avoid, from 1 pupil." in settled.facts
    assert check_file(roster).uses["Nicht mit"] == "Rules: 1 apart."
    assert not check_file(
        files.path("roster.csv", with_column("Nicht mit", ["Fri Lark"], ROSTER))
    ).ok
