"""Named classes, `not_in`, `pin` to several, `avoid` and caps, from the command to the workbook."""

from itertools import combinations
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from peersim.errors import InputError
from peersim.school import ListOptions, assign_classes, score_classes
from tests.school.builders import ensemble, peersim, roster
from tests.school.workbooks import editing, move_row, row_of

CASES = Path(__file__).parents[1] / "cases"
QUICK = ListOptions(effort=0.1, threads=1)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["alone", "with a model"])
def pupils_of(request):
    """Copies a case's roster, and returns the first words of the command."""

    def copy(case):
        pupils = pd.read_csv(CASES / case / "roster.csv", dtype="str")
        if request.param == "alone":
            return ["assign", CASES / case / "roster.csv"]
        ensemble().save("model")
        pupils.assign(local=pupils.index % 2).to_csv("roster.csv", index=False)
        return ["assign", "roster.csv", "--model", "model", "--effort", "0.1"]

    return copy


def case(name, file="roster.csv"):
    return pd.read_csv(CASES / name / file, dtype="str")


def placed(file="lists.csv"):
    table = pd.read_csv(file, dtype="str")
    return table.set_index(table.columns[0])["class"]


def rules(*rows):
    return pd.DataFrame(rows, columns=["rule", "student_id", "other"])


def assert_class_rules_hold(classes, table):
    for rule, pupil, others in table.itertuples(index=False):
        assert (classes[pupil] in others.split("; ")) == (rule == "pin"), (rule, pupil)


def test_named_classes_keep_pins_to_one_or_two_and_bars(pupils_of):
    given = ("--classes", "Red,Blue,Green,Gold", "--rules", CASES / "named-classes/rules.csv")
    peersim(*pupils_of("named-classes"), *given, "--out", "lists.csv")

    assert placed().value_counts().to_dict() == dict.fromkeys(["Red", "Blue", "Green", "Gold"], 12)
    assert_class_rules_hold(placed(), case("named-classes", "rules.csv"))
    assert "No rule is broken (27 hard" in peersim("score", "lists.csv", *given)
    assert "No rule is broken (26 hard" in peersim("score", "lists.csv", *given[2:])


def test_named_classes_in_french_with_semicolons_sizes_and_another_case():
    names = {"Red": "6e Émeraude", "Blue": "6e Azur", "Green": "6/3", "Gold": "Mme Léa"}
    pupils = case("named-classes").set_axis(["Identifiant", "Nom", "Sexe", "Note"], axis=1)
    pupils = pupils.assign(
        Sexe=pupils["Sexe"].replace("M", "G"), Note=pupils["Note"].str.replace(".", ",")
    )
    pupils[::-1].to_csv("élèves.csv", sep=";", index=False, encoding="cp1252")
    table = case("named-classes", "rules.csv").replace(names, regex=True)
    table.assign(other=table["other"].str.upper()).to_excel("règles.xlsx", index=False)
    peersim(
        *("assign", "élèves.csv", "--column", "prior=Note", "--rules", "règles.xlsx"),
        *("--classes", ", ".join(names.values()), "--sizes", "10,12,12,14", "--out", "lists.xlsx"),
    )

    assert "Nobody has changed class" in peersim("score", "lists.xlsx", "--out", "lists.csv")
    assert placed().value_counts()[[*names.values()]].tolist() == [10, 12, 12, 14]
    assert_class_rules_hold(placed(), table)


def sharing(classes, group):
    return [pair for pair in combinations(sorted(group), 2) if classes[list(pair)].nunique() == 1]


def test_of_five_who_avoid_each_other_in_four_classes_one_pair_shares_and_is_named(pupils_of):
    file = CASES / "apart-if-possible/rules.csv"
    said = peersim(
        *pupils_of("apart-if-possible"), "--classes", 4, "--rules", file, "--out", "lists.csv"
    )

    ((one, other),) = sharing(placed(), ["101", "103", "115", "130", "140"])
    name = case("apart-if-possible").set_index("Student ID")["Name"]
    for summary in (said, peersim("score", "lists.csv", "--rules", file)):
        sentence = summary.partition("1 of the 10 pairs")[2].partition(".")[0]
        assert f"{one} ({name[one]})" in sentence and f"{other} ({name[other]})" in sentence


def test_avoid_in_a_chinese_workbook_without_ids_sex_or_marks():
    names = [family + given for family in "王李张刘" for given in "伟芳娜敏静丽"]
    pd.DataFrame({"姓名": names}).to_excel("名单.xlsx", index=False)
    avoid = rules(*(("avoid", *pair) for pair in combinations(names[:5], 2)))
    avoid.to_csv("rules.csv", index=False, encoding="gb18030")
    said = peersim(
        "assign",
        "名单.xlsx",
        "--classes",
        "一班，二班，三班",
        "--rules",
        "rules.csv",
        "--out",
        "lists.csv",
    )

    pairs = sharing(placed(), names[:5])
    assert len(pairs) == 2 and placed().value_counts().to_dict() == {
        "一班": 8,
        "二班": 8,
        "三班": 8,
    }
    assert "2 of the 10 pairs" in said and all(name in said for pair in pairs for name in pair)
    assert "Not balanced: sex and prior achievement" in said


def test_the_fewest_classes_under_a_size_each_have_two_supported_pupils(pupils_of):
    peersim(
        *pupils_of("caps"), "--max-size", 11, "--at-most", "Support=yes:2", "--out", "lists.csv"
    )

    supported = case("caps").query("Support == 'yes'")["Student ID"]
    assert sorted(placed().value_counts()) == [9, 9, 10, 10, 10]
    assert placed()[supported].value_counts().tolist() == [2] * 5


def test_caps_on_german_tags_and_on_the_sex_in_the_files_own_words():
    pupils = case("caps").set_axis(
        ["Schülernummer", "Name", "Geschlecht", "prior", "Bedarf"], axis=1
    )
    pupils["Geschlecht"] = pupils["Geschlecht"].map({"F": "w", "M": "m"})
    pupils["Bedarf"] = [["DaZ; LRS", "DaZ", "LRS", "", "", "", "", ""][at % 8] for at in range(48)]
    pupils.to_csv("roster.txt", sep="\t", index=False, encoding="utf-16")
    caps = ("--at-most", "Bedarf=daz:2", "--at-most", "Geschlecht=m:4", "--no-sex-rule")
    peersim("assign", "roster.txt", "--max-size", 9, *caps, "--out", "lists.xlsx")

    scored = score_classes("lists.xlsx")
    table = scored.table
    assert table["class"][table["Bedarf"].str.contains("DaZ")].value_counts().tolist() == [2] * 6
    assert table["class"][table["Geschlecht"] == "m"].value_counts().tolist() == [4] * 6
    assert scored.rules["rule"].tolist() == ["max_size", "cap", "cap"] and scored.broken.empty


def test_a_workbook_remembers_the_new_rules_and_score_finds_each_that_an_edit_breaks():
    table = rules(
        ("not_in", "001", "Red"), ("pin", "001", "Blue; Gold"), ("pin", "002", "Red"),
        ("avoid", "001", "002"), ("not_in", "000", "Red"),
    )  # fmt: skip
    options = ListOptions(effort=0.1, max_size=13, at_most="support:2", sex_tolerance=None)
    lists = assign_classes(roster(), classes=["Red", "Blue", "Gold"], rules=table, options=options)
    with editing(*lists.save("lists.xlsx")) as book:
        move_row(book, "001", "Class Red")
        row_of(book, "000")[1][-1].value = "red"

    scored = score_classes("lists.xlsx")
    assert sorted(scored.broken["rule"]) == ["cap", "max_size", "not_in", "not_in", "pin", "size"]
    assert "001 must be in class Blue or Gold" in scored.broken["demand"].tolist()
    assert scored.avoided[["first_id", "second_id", "apart"]].values.tolist() == [
        ["001", "002", False]
    ]
    assert scored.swaps["pairs_parted"].sum() == 1


def test_under_a_size_limit_alone_classes_may_become_unequal():
    lists = assign_classes(
        roster(), options=ListOptions(effort=0.1, max_size=14, sex_tolerance=None)
    )
    mover = lists.table.query("`class` == 1")["student_id"].iloc[0]
    with editing(*lists.save("lists.xlsx")) as book:
        move_row(book, mover, "Class 2")

    scored = score_classes("lists.xlsx")
    assert scored.classes["pupils"].tolist() == [11, 13, 12] and scored.broken.empty


@pytest.mark.parametrize(
    "names",
    [
        ["103", "101", "102"],
        ["Class A", "Classic", "=Red"],
        ["Mrs Smith", "Mrs Jones", "Mrs"],
        ["Summary", "peersim", "7/1"],
        [f"The very long name of the class in room {room}" for room in "CAB"],
    ],
)
@pytest.mark.parametrize("file", ["lists.xlsx", "lists.csv"])
def test_any_class_names_come_back_from_the_file_with_their_rules(names, file):
    table = rules(("pin", "000", names[0]), ("not_in", "001", f"{names[0]}; {names[1]}"))
    lists = assign_classes(roster(), classes=names, rules=table, options=QUICK)
    lists.save(file)
    scored = score_classes(file, rules=table if file.endswith("csv") else None)

    assert lists.table["class"][:2].tolist() == [names[0], names[2]]
    assert scored.table["class"].astype(str).tolist() == lists.table["class"].tolist()
    assert scored.broken.empty and scored.rules["rule"].isin(["pin", "not_in"]).sum() == 2
    if file.endswith("csv"):
        assert ",=" not in Path(file).read_text("utf-8-sig")
    else:
        cells = [cell for sheet in openpyxl.load_workbook(file) for row in sheet for cell in row]
        assert not any(cell.data_type == "f" for cell in cells)
        with editing(file) as book:
            move_row(book, "000", book.sheetnames[2])
        assert score_classes(file).table["class"][0] == names[1]


def test_score_renames_classes_in_their_order_and_rules_follow():
    lists = assign_classes(roster(), classes=3, rules=rules(("pin", "000", 3)), options=QUICK)
    scored = score_classes(*lists.save("lists.xlsx"), classes=["Oak", "Elm", "Ash"])

    assert scored.table["class"].equals(lists.table["class"].map({1: "Oak", 2: "Elm", 3: "Ash"}))
    assert scored.broken.empty and "3 is now Ash" in scored.findings[1]
    with pytest.raises(InputError, match='has the classes "Oak", "Elm", "Ash", and not'):
        score_classes(*scored.save("named.xlsx"), classes=["Elm", "Oak", "Yew"])


def test_rules_do_not_slip_to_the_next_class_when_one_is_dissolved():
    table = rules(("pin", "000", "Blue"))
    lists = assign_classes(roster(), classes=["Red", "Blue", "Gold"], rules=table, options=QUICK)
    with editing(*lists.save("lists.xlsx")) as book:
        for cells in book["Class Red"].iter_rows(min_row=2):
            cells[-1].value = "Gold"

    with pytest.raises(InputError, match='no longer has the class "Red"'):
        score_classes("lists.xlsx")
    assert "pin" not in score_classes("lists.xlsx", rules=table).broken["rule"].tolist()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--classes Red,red", 'Two classes are called "Red"'),
        ("--classes Red,,Blue", "has an empty name"),
        ("--classes 20,28", "If they are sizes, give them as numbers (--sizes 20,28"),
        ("--classes 0", "takes a number from 1, or names"),
        ("--classes Red,Blue --sizes 16,16,16", "--sizes gives 3 classes"),
        ("--max-size 0", "max_size must be a whole number of 1 or more"),
        ("--classes 4 --max-size 11", "11"),
        ("--classes 4 --at-most Support=yes:2", "at most 2 of the 10 pupils with Support = yes"),
        ("--classes 4 --at-most Support=yes", "Write COLUMN=VALUE:N"),
        ("--classes 4 --at-most Support=maybe:2", 'No pupil is in the group "Support=maybe"'),
        ("--classes 4 --at-most Suport=yes:2", 'no column "Suport"'),
    ],
)
def test_classes_and_caps_that_cannot_be_are_refused_by_name(words, message):
    said = peersim("assign", CASES / "caps/roster.csv", *words.split(), "--out", "x.csv", status=2)
    assert message in said and "protect" not in said and not Path("x.csv").exists()


def test_a_cap_whose_last_pupil_has_left_does_not_stop_the_score():
    pupils = roster().assign(needs=["wheelchair"] + [""] * 35)
    options = ListOptions(effort=0.1, at_most="needs=wheelchair:1")
    with editing(*assign_classes(pupils, classes=3, options=options).save("lists.xlsx")) as book:
        sheet, cells = row_of(book, "000")
        sheet.delete_rows(cells[0].row)

    assert "Nobody is left in the group" in peersim("score", "lists.xlsx", "--left", "000")
    assert "No pupil is in" in peersim(
        "score", "lists.xlsx", "--left", "000", "--at-most", "needs=x:1", status=2
    )


def test_options_about_the_old_class_column_follow_it_to_its_new_name():
    options = ListOptions(balance="Class", read_as={"Class": "label"}, at_most="Class=1:3")
    lists = assign_classes(roster().assign(Class=[0, 1, 2, 3] * 9), classes=3, options=options)
    scored = score_classes(*lists.save("lists.xlsx"))

    assert scored.rules["demand"].str.replace("previous ", "").equals(lists.rules["demand"])
    assert lists.rules["rule"].tolist() == ["size", "sex", *["balance"] * 4, "cap"]
