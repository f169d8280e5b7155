"""The rosters in tests/cases, each also in another language or layout, from file to lists."""

import shlex
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

from peersim import cli
from tests.importing.builders import save_xlsx

CASES = Path(__file__).resolve().parents[1] / "cases"


def case(name):
    options = {"dtype": str, "keep_default_na": False, "encoding": "gb18030"}
    return pd.read_csv(CASES / name / "roster.csv", sep=None, engine="python", **options)


def peersim(command):
    result = CliRunner().invoke(cli.app, shlex.split(command), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return " ".join(result.stdout.split())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assign(roster, options=""):
    """The lists and the summary, for a case's name, a table or a file."""
    if isinstance(roster, pd.DataFrame):
        roster.sample(frac=1, random_state=0).to_csv("roster.csv", sep=";", index=False)
        roster = Path("roster.csv")
    path = CASES / roster / "roster.csv" if isinstance(roster, str) else roster
    said = peersim(f"assign '{path}' --classes 4 --effort 0.05 --out lists.csv {options}")
    return pd.read_csv("lists.csv", dtype=str, keep_default_na=False), said


def counts(lists, values):
    return set(pd.crosstab(lists["class"], values).to_numpy().flat)


def test_sex_in_french_and_in_spanish():
    lists, said = assign("sex-in-other-languages", "--sex-tolerance 0 --column female=Sexe")
    assert counts(lists, lists["Sexe"]) == {6} and '"G" is a boy' in said

    spanish = case("sex-in-other-languages").replace({"F": "M", "G": "H"})
    lists, said = assign(spanish.rename(columns={"Sexe": "Sexo"}), "--sex-tolerance 0")
    assert counts(lists, lists["Sexo"]) == {6} and '"M" is a girl' in said


def test_a_gradebooks_rows_that_are_not_pupils():
    lists, said = assign("gradebook-rows", "--column 'prior=Current Score' --prior-scale score")
    assert len(lists) == 48 and "Points Possible" in said and "Student, Test" in said

    german = case("gradebook-rows").set_axis(["Schüler", "Kennung", "Geschlecht", "Punkte"], axis=1)
    german.loc[[0, 49], "Schüler"] = ["Max. Punktzahl", "Testschüler"]
    german.loc[50] = ["Durchschnitt", "", "", "65,6"]
    lists, said = assign(german, "--column prior=Punkte --prior-scale score")
    assert sorted(lists["Kennung"]) == [str(pupil) for pupil in range(101, 149)]
    assert all(row in said for row in ("Max. Punktzahl", "Testschüler", "Durchschnitt"))


def test_leavers_and_staff():
    french = case("leavers-and-staff").rename(columns={"role": "Profil"})
    french["Date de sortie"] = french.pop("status").map({"tobedeleted": "14/03/2020"})
    french = french.replace({"student": "Élève", "teacher": "Enseignante"})

    for roster in ("leavers-and-staff", french):
        lists, said = assign(roster)
        assert len(lists) == 44 and not {"106", "118", "130", "142"} & set(lists["Student ID"])
        assert all(name in said for name in ("Alder Heron", "Willow Finch", "Elm Heron"))
    assert len(assign("leavers-and-staff", "--keep 106 --keep role=teacher")[0]) == 47


def test_numbered_groups_are_labels_in_a_column_or_as_sheets():
    table = case("numbered-groups")
    sheets = {
        f"4{old}": [["Student ID", "Name", "Sex", "prior"], *part.iloc[:, :4].to_numpy().tolist()]
        for old, part in table.groupby("Old class")
    }
    for roster, header in (
        ("numbered-groups", "Old class"),
        (table.rename(columns={"Old class": "Grundschule"}), "Grundschule"),
        (save_xlsx(Path("book.xlsx"), sheets), "previous class"),
    ):
        lists, _ = assign(roster, f"--balance '{header}' --balance-tolerance 0.05")
        assert counts(lists, lists[header]) == {2} and lists[header].nunique() == 6


def test_birth_dates_are_balanced_as_ages():
    table = case("birth-dates")
    born = pd.to_datetime(table.pop("Born"), dayfirst=True).set_axis(table["Student ID"])
    chinese = table.assign(出生日期=[f"{day.year}年{day.month}月{day.day}日" for day in born])

    for roster, header in (("birth-dates", "Born"), (chinese, "出生日期")):
        lists, _ = assign(roster, f"--balance {header}")
        days = lists["Student ID"].map((born - born.min()).dt.days)
        assert (days.groupby(lists["class"]).mean() - days.mean()).abs().max() <= 0.1 * days.std()


def test_each_tag_in_a_cell_is_spread_evenly():
    table = case("tags-in-a-cell")
    dutch = table.assign(Zorg=table.pop("Needs").str.replace("; ", ",").replace("", "geen"))

    for roster, header in (("tags-in-a-cell", "Needs"), (dutch, "Zorg")):
        lists, _ = assign(roster, f"--balance {header}")
        tags = lists[header].str.replace("; ", ",").replace("geen", "").str.get_dummies(",")
        totals = tags.drop(columns="", errors="ignore").groupby(lists["class"]).sum()
        assert totals.shape == (4, 5) and (totals.max() - totals.min()).max() <= 1


@pytest.mark.parametrize(
    ("levels", "option"),
    [
        (None, ""),
        (["Insuficiente", "Bien", "Sobresaliente"], ""),
        (["Red", "Amber", "Green"], "--prior-levels Red,Amber,Green"),
    ],
)
def test_each_level_is_spread_evenly(levels, option):
    roster = case("levels-in-words").replace(["Below", "At", "Above"], levels) if levels else None
    lists, _ = assign(
        "levels-in-words" if roster is None else roster, f"--column prior=Reading {option}"
    )

    assert counts(lists, lists["Reading"]) == {4}


def test_names_alone_are_placed_and_their_workbook_scores():
    table = case("names-alone")
    one_column = pd.DataFrame({"Élève": table["Last name"].str.upper() + " " + table["First name"]})

    for roster in (one_column, "names-alone"):
        lists, said = assign(roster)
        assert len(lists) == 48 and "not balanced" in said
    peersim("assign roster.csv --classes 4 --effort 0.05 --out lists.xlsx")
    assert "Nobody has changed class" in peersim("score lists.xlsx")


def test_absent_marks_are_missing():
    italian = case("absent-marks").set_axis(["Matricola", "Sesso", "Voto"], axis=1)
    italian = italian.replace({"缺考": "Assente", "女": "F", "男": "M"})

    for roster, header, word in (("absent-marks", "总分", "缺考"), (italian, "Voto", "Assente")):
        lists, said = assign(roster, f"--column prior={header} --prior-scale score")
        assert len(lists) == 48 and f'"{word}" counts as missing, for 3 pupils' in said


def test_a_workbook_keeps_looks_kept_rows_and_answers_when_it_is_scored():
    def formats(book):
        for row in book.active.iter_rows(min_row=2):
            row[0].number_format, row[3].number_format = "00000", "0.0%"

    table = case("leavers-and-staff").assign(Band=["Red", "Green"] * 24, Born="01/02/2016")
    table.loc[0, "Born"] = "02/01/2016"
    save_xlsx(Path("book.xlsx"), {"Pupils": [list(table), *table.to_numpy().tolist()]}, formats)
    options = "--keep 00106 --column prior=prior --column prior=Band --prior-levels Red,Green"
    options += " --balance Born --read-as Born=day-first"

    assert assign(Path("book.xlsx"), options)[0].iloc[0, [0, 3]].tolist() == ["00101", "98.0%"]
    peersim(f"assign book.xlsx --classes 4 --effort 0.05 --out lists.xlsx {options}")
    said = peersim("score lists.xlsx --out again.xlsx")
    assert "45 pupils" in said and "Nobody has changed class" in said
    for name in ("lists.xlsx", "again.xlsx"):
        rows = openpyxl.load_workbook(name)["Class 1"].iter_rows()
        assert any(cell.number_format == "0.0%" for row in rows for cell in row)


def test_a_workbook_of_format_1_keeps_its_pupils_and_knows_them_by_name():
    """Written by 0.2.0, which placed a leaver and took "UPN" for no id. Never regenerate it."""
    stored = Path(__file__).parent / "workbook" / "stored" / "workbook_format_1_by_name.xlsx"
    said = peersim(f"score '{stored}' --swaps 0")

    assert "12 pupils" in said and "Nobody has changed class" in said
