import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from peersim.errors import InputError
from peersim.school import ListOptions, assign_classes, saved_options, score_classes
from tests.school.builders import ensemble, roster
from tests.school.workbooks import copy_row, editing, move_row, row_of

STORED = Path(__file__).parent / "stored"
RULES = pd.DataFrame(
    [("pin", "000", 1), ("pin", "001", 2), ("apart", "000", "001"), ("wish", "002", "000")],
    columns=["rule", "student_id", "other"],
)
QUICK = ListOptions(effort=0.1, threads=1)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    lists = assign_classes(roster(), classes=3, model=ensemble(), rules=RULES, options=QUICK)
    return lists, *lists.save(tmp_path_factory.mktemp("made") / "lists.xlsx")


@pytest.fixture
def path(made, tmp_path):
    return Path(shutil.copy(made[1], tmp_path))


def placed(lists):
    return lists.table.set_index("student_id")["class"].to_dict()


def test_there_is_a_sheet_for_each_class_with_the_rosters_columns(made):
    lists, path = made
    sheets = pd.read_excel(path, sheet_name=None, dtype={"student_id": "str"}, engine="calamine")
    assert list(sheets)[:5] == ["Summary", "Class 1", "Class 2", "Class 3", "Rule check"]
    for number in (1, 2, 3):
        expected = lists.table[lists.table["class"] == number].reset_index(drop=True)
        pd.testing.assert_frame_equal(sheets[f"Class {number}"], expected, check_dtype=False)


@pytest.mark.parametrize("name", ["again.xlsx", "again.csv"])
def test_unedited_lists_score_what_they_were_promised(made, tmp_path, name):
    lists = made[0]
    scored = score_classes(*lists.save(tmp_path / name), model=ensemble(), rules=RULES)
    assert placed(scored) == placed(lists) and scored.broken.empty
    assert scored.gain.points == pytest.approx(lists.gain.points)


def change_cell(book):
    row_of(book, "000")[1][-1].value = 2


def type_class_name(book):
    row_of(book, "000")[1][-1].value = "class 2"


def move(book):
    move_row(book, "000", "Class 2")


def move_and_change_cell(book):
    move_row(book, "000", "Class 2")[-1].value = "2"


def cut_cells_but_not_the_class(book):
    cells = row_of(book, "000")[1][:-1]
    book["Class 2"].append([cell.value for cell in cells])
    for cell in cells:
        cell.value = None


def move_then_rename_sheets(book):
    move(book)
    book["Class 1"].title, book["Class 2"].title = "Mr Okafor", "Class 7B"


def move_and_add_own_notes(book):
    move(book)
    book["Class 3"].cell(1, 9, "Remarks")
    book["Class 3"].cell(2, 9, "needs a front seat")
    book["Class 1"].insert_rows(1)
    book["Class 1"]["A1"] = "Room 12"
    book.create_sheet("Class notes").append(["Ask the parents"])
    book.create_sheet("Empty")
    del book["Summary"]


@pytest.mark.parametrize(
    "edit",
    [
        change_cell,
        type_class_name,
        move,
        move_and_change_cell,
        cut_cells_but_not_the_class,
        move_then_rename_sheets,
        move_and_add_own_notes,
    ],
)
def test_every_natural_way_of_moving_a_pupil_is_understood(made, path, edit):
    with editing(path) as book:
        edit(book)
    scored = score_classes(path)
    assert placed(scored) == placed(made[0]) | {"000": 2}
    assert scored.findings[0] == "1 pupil moved: 000 from 1 to 2."
    assert {"size", "apart", "pin"} <= set(scored.broken["rule"])


def test_the_suggested_swaps_mend_what_the_edit_broke(made, path):
    other = next(pupil for pupil, name in placed(made[0]).items() if name == 2 and pupil != "001")
    with editing(path) as book:
        move(book)
        move_row(book, other, "Class 1")
    scored = score_classes(path, model=ensemble())
    assert "000 and 001 must be apart" in scored.swaps["mends"][0]
    with editing(path) as book:
        for swap in scored.swaps.itertuples():
            for pupil, name in (
                (swap.first_id, swap.second_class),
                (swap.second_id, swap.first_class),
            ):
                move_row(book, pupil, f"Class {name}")[-1].value = name
    assert not scored.broken.empty and score_classes(path).broken.empty


def two_different_edits(book):
    move_row(book, "000", "Class 2")[-1].value = 3


def lose_a_column(book):
    book["Class 2"].delete_cols(3)


def lose_a_feature(book):
    book["Class 2"].delete_cols(4)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (
            lambda book: copy_row(book, "000", "Class 3"),
            r'"000" appears twice: in row 2 of sheet "Class 1" and row 14 of sheet "Class 3"',
        ),
        (lambda book: book["Class 1"].delete_rows(2), '"000" is missing from every class.*left='),
        (lambda book: book["Class 1"].cell(2, 1, "OOO"), 'missing.*perhaps mistyped: "OOO"'),
        (lambda book: book.remove(book["Class 3"]), "are missing from every class"),
        (
            lambda book: book["Class 1"].cell(2, 6, 22),
            'row 2: "000" has the class "22", which has no',
        ),
        (
            lambda book: book["Class 1"].cell(2, 3, "good"),
            'row 2 of sheet "Class 1", column "prior"',
        ),
        (
            two_different_edits,
            'sheet "Class 2", row 14: "000" is on this sheet but has the class "3"',
        ),
        (lose_a_column, 'sheet "Class 2" has no column "prior"'),
        (lose_a_feature, 'sheet "Class 2" has no column "local"'),
        (lambda book: book["peersim"].cell(1, 2, 4), "workbook format 4.*Upgrade peersim"),
        (lambda book: book["peersim"].cell(2, 1, "oops"), "hidden sheet.*is damaged"),
    ],
)
def test_a_slip_is_refused_with_its_place(path, edit, message):
    with editing(path) as book:
        edit(book)
    with pytest.raises(InputError, match=message):
        score_classes(path, model=ensemble())


def test_pupils_may_leave_and_join(made, path):
    with editing(path) as book:
        book["Class 1"].delete_rows(2)
        book["Class 3"].append(["new", 1, 0.5, 1, "no"])
    scored = score_classes(path, model=ensemble(), left=["000"])
    assert placed(scored)["new"] == 3 and "000" not in placed(scored)
    assert scored.notes[:2] == ('Left the school: "000".', 'New since the lists were made: "new".')
    assert scored.rules.query("rule in ('pin', 'apart')")["demand"].tolist() == [
        "001 must be in class 2"
    ]


def test_without_its_hidden_sheet_a_workbook_is_read_unless_sheet_and_cell_differ(made, path):
    with editing(path) as book:
        del book["peersim"]
    assert placed(score_classes(path)) == placed(made[0])
    with editing(path) as book:
        move(book)
    with pytest.raises(InputError, match="Make the two agree"):
        score_classes(path)


def test_an_edited_csv_file_is_checked_against_the_roster(made, tmp_path):
    table, path = made[0].table, tmp_path / "lists.csv"
    # As a spreadsheet program saves it: without the ids' leading zeros.
    table.astype({"student_id": int}).to_csv(path, index=False)
    assert len(score_classes(path, roster=roster(), rules=RULES[1:2]).table) == 36
    for rows, message in (
        (table[1:], '"000" is missing from every class'),
        (pd.concat([table, table[:1]]), 'row 38, column "student_id": "000"'),
        (table.assign(**{"class": table["class"][1:]}), "row 2.*should hold this pupil's class"),
        (table.drop(columns="class"), "no column for the class"),
    ):
        rows.to_csv(path, index=False)
        with pytest.raises(InputError, match=message):
            score_classes(path, roster=roster())


def test_a_schools_own_class_names_are_kept(tmp_path):
    own = roster().assign(Form=["7a", "7A", "Blue / Red", "10B"] * 9)
    scored = score_classes(own, model=ensemble())
    assert scored.classes.set_index("class")["pupils"].to_dict() == {
        "7A": 18,
        "10B": 9,
        "Blue / Red": 9,
    }
    assert placed(score_classes(*scored.save(tmp_path / "own.xlsx"))) == placed(scored)


def test_a_workbook_remembers_how_to_read_itself_and_keeps_the_old_classes(tmp_path):
    pupils = roster().assign(Class=["x", "y", "z"] * 12, prior=lambda frame: frame["prior"] * 100)
    pupils = pupils.rename(columns={"prior": "Maths", "female": "Sex"})
    options = ListOptions(
        columns={"prior": "Maths"},
        prior_scale="score",
        female_code=1,
        balance=["class"],
        effort=0.1,
    )
    (path,) = assign_classes(pupils, classes=2, options=options).save(tmp_path / "lists.xlsx")
    scored = score_classes(path)
    assert saved_options(path).balance == ("previous Class",)
    assert (pd.crosstab(scored.table["previous Class"], scored.table["class"]) == 6).all(axis=None)
    assert (scored.rules["rule"] == "balance").sum() == 3 and scored.broken.empty


@pytest.mark.parametrize("name", ["lists.xlsx", "lists.csv"])
def test_text_that_looks_like_a_formula_or_markup_stays_text(tmp_path, name):
    odd = ["=1+1", "[bold]x[/red]", "https://example.invalid", "NA", "{=A1}", "王芳"]
    pupils = roster().assign(**{"=2+2": "@SUM(A1)"})
    pupils.loc[:5, "student_id"], pupils.loc[:5, "prior"] = odd, None
    lists = assign_classes(pupils, classes=2, options=QUICK)
    (path,) = lists.save(tmp_path / name)
    assert all(pupil in repr(lists) for pupil in odd)
    assert placed(score_classes(path)) == placed(lists)
    if name.endswith("csv"):
        assert "\n'=1+1," in path.read_text("utf-8-sig")
    else:
        cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row]
        assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)


def test_neither_an_input_nor_an_edited_workbook_is_overwritten(made, path):
    assert made[0].save(path) == (path,)
    with pytest.raises(InputError, match="would overwrite the input"):
        score_classes(path).save(path)
    with editing(path) as book:
        move(book)
    with pytest.raises(InputError, match="those edits would be lost"):
        made[0].save(path)


def files(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize(
    "edit",
    [
        lambda book: book.create_sheet("Notes").append(["Ask the parents"]),
        lambda book: book["Class 1"].cell(1, 9, "Remarks"),
        lambda book: book["Class 1"].cell(2, 3, 0.123),
        lambda book: book.remove(book["peersim"]),
    ],
)
def test_a_workbook_that_anyone_has_saved_is_kept_when_it_is_replaced(made, path, edit):
    with editing(path) as book:
        edit(book)
    edited = path.read_bytes()
    made[0].save(path)
    made[0].save(path)
    assert files(path.parent) == {"lists-replaced-1.xlsx": edited, "lists.xlsx": path.read_bytes()}
    assert path.read_bytes() != edited


def test_scored_lists_are_kept_when_they_are_replaced(made, tmp_path):
    (path,) = score_classes(made[1]).save(tmp_path / "final.xlsx")
    scored = path.read_bytes()
    made[0].save(path)
    assert files(tmp_path)["final-replaced-1.xlsx"] == scored


def test_a_sheet_of_copied_rows_is_notes_and_not_a_class(made, path):
    with editing(path) as book:
        book.create_sheet("Medical").append([cell.value for cell in book["Class 1"][1]])
        copy_row(book, "000", "Medical")
    scored = score_classes(path)
    assert placed(scored) == placed(made[0])
    assert any('left out of any saved copy: the sheets "Medical"' in x for x in scored.notes)


@pytest.mark.parametrize("names", [("Oak", "Elm", "Ash"), ("Oak", 2, 3)])
def test_classes_that_are_given_names_keep_their_pins_and_sizes(tmp_path, names):
    lists = assign_classes(roster(), classes=[10, 12, 14], rules=RULES, options=QUICK)
    (path,) = lists.save(tmp_path / "lists.xlsx")
    with editing(path) as book:
        for number, name in enumerate(names, start=1):
            for cells in book[f"Class {number}"].iter_rows(min_row=2):
                cells[-1].value = name
            book[f"Class {number}"].title = f"Class {name}" if name == number else name
    scored = score_classes(path)
    assert scored.findings[1].startswith("Classes renamed: 1 is now Oak")
    again = score_classes(*scored.save(tmp_path / "final.xlsx"))
    for result in (scored, again):
        assert result.findings[0].startswith("Nobody has changed class")
        assert result.broken.empty and result.swaps.empty
        assert result.classes["class"].tolist() == list(map(str, names))


def test_a_workbook_of_format_1_still_opens():
    """Written by peersim 0.1, edited, and saved again by LibreOffice. Never regenerate it."""
    scored = score_classes(STORED / "workbook_format_1.xlsx")
    assert scored.findings[0] == "2 pupils moved: 001 (Ana) from 1 to 2; 002 (Ben) from 2 to 1."
    assert scored.broken.set_index("row")["demand"].to_dict() == {
        2: "001 (Ana) must be in class 1",
        3: "002 (Ben) must be in class 2",
        4: "001 (Ana) and 003 (Cai) must be together",
    }
    assert scored.classes["pupils"].tolist() == [4, 4]
    assert saved_options(STORED / "workbook_format_1.xlsx").prior_scale == "score"


def test_a_workbook_of_release_0_2_0_scores_with_its_rules_and_options():
    """Written by that release's `peersim assign`, with every kind of rule. Never regenerate it."""
    scored = score_classes(STORED / "workbook_0.2.0.xlsx")
    assert scored.findings[0].startswith("Nobody has changed class") and scored.broken.empty
    assert scored.classes["pupils"].tolist() == [22, 24, 24, 26]
    assert set(scored.rules["rule"]) == {"size", "sex", "balance", "apart", "together", "pin"}
    assert len(scored.wishes) == 12 and scored.wish_share == 1


def test_a_workbook_of_format_2_still_opens():
    """The case named-classes with a cap, as release 0.3.0 wrote it. Never regenerate it."""
    scored = score_classes(STORED / "workbook_format_2.xlsx")
    assert scored.findings[0].startswith("Nobody has changed class") and scored.broken.empty
    assert scored.classes["class"].tolist() == ["Red", "Blue", "Green", "Gold"]
    counts = {"pin": 13, "not_in": 12, "size": 1, "max_size": 1, "sex": 1, "cap": 1}
    assert scored.rules["rule"].value_counts().to_dict() == counts
    assert "126 (Cedar Finch) must be in class Green or Gold" in scored.rules["demand"].tolist()


@pytest.mark.parametrize(
    "names",
    [
        ("5A", "5A*", "5B"),
        ("A", "A'", "5a [music]"),
        tuple(f"The class of the whole east wing {end}" for end in ("one", "two", "three")),
        ("🦊" * 20, "🦊" * 21, "🦉 Owls"),
    ],
)
def test_classes_whose_sheets_would_be_called_alike_stay_apart(tmp_path, names):
    lists = assign_classes(roster(), classes=names, options=QUICK)
    scored = score_classes(*lists.save(tmp_path / "lists.xlsx"), swaps=0)
    assert placed(scored) == placed(lists) and scored.classes["pupils"].tolist() == [12] * 3
    assert repr(lists).count("[music]") == (2 if "A'" in names else 0)


def test_a_class_of_40_prints_on_one_page(tmp_path):
    (path,) = assign_classes(roster(2, 40), classes=2, options=QUICK).save(tmp_path / "lists.xlsx")
    rows = openpyxl.load_workbook(path)["Names to print"].row_dimensions
    assert sum(rows[number].height or 15 for number in range(1, 42)) <= (11 - 1.5) * 72
