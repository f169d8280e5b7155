"""The changes that the page can ask for, and what they leave behind."""

import io

import openpyxl
import pytest

import peersim
from peersim.web import moves
from peersim.web.desk import Desk
from peersim.web.example import MODEL
from peersim.web.store import Store
from tests.web.example_project import EXAMPLE, cells, download, with_model
from tests.web.servers import Refused, Tab, checked, roster, with_lists


def test_the_download_is_the_workbook_that_assign_writes(server, tmp_path):
    tab = with_model(server)

    options = peersim.ListOptions(balance="support", effort=0.05)
    rules = EXAMPLE.with_name("simulated_rules.csv")
    lists = peersim.assign_classes(EXAMPLE, classes=4, model=MODEL, rules=rules, options=options)

    ours, theirs = cells(io.BytesIO(download(tab))), cells(lists.save(tmp_path / "lists.xlsx")[0])
    for sheets in (ours, theirs):  # The summary's advice names settings or flags.
        sheets["Summary"] = [row for row in sheets["Summary"] if "add " not in str(row[0])]
    assert ours == theirs


def test_a_downloaded_workbook_comes_back_with_its_lists_rules_and_names(server):
    tab = with_lists(server)
    tab.act("name_classes", classes=[{"name": "Red"}, {"name": "Blue"}])
    tab.act("add_rule", rule={"kind": "pin", "pupil": "1", "classes": [1 - tab.placed["1"]]})
    tab.act("move", pupil="2", to=1 - tab.placed["2"])

    again = Tab.upload(server, "lists.xlsx", download(tab))

    assert again.placed == tab.placed and again.view["classes"] == tab.view["classes"]
    assert len(tab.get("board")["broken"]) >= 2
    assert again.get("board")["broken"] == tab.get("board")["broken"]
    with pytest.raises(Refused, match="would replace these"):
        tab.add("roster", ("lists.xlsx", download(tab)))
    again.act("count_classes", count=3)
    assert again.search()["state"] == "done"
    assert len(cells(io.BytesIO(download(again)))["Class 3"]) > 4


def test_a_pupil_missing_from_a_workbook_is_asked_about(server):
    book = openpyxl.load_workbook(io.BytesIO(download(with_lists(server))))
    sheet = book["Class 1"]
    sheet.delete_rows(sheet.max_row)
    book.save(edited := io.BytesIO())

    tab = Tab.upload(server, "lists.xlsx", edited.getvalue())
    [question] = tab.view["reading"]["questions"]
    tab.act("answer", options=question["choices"][0]["options"])

    assert len(tab.placed) == 11


def test_a_new_roster_keeps_the_lists_and_names_its_newcomers(server):
    tab = with_lists(server)
    made, lines = tab.placed, roster(13).splitlines()

    tab.add("roster", ("later.csv", "\n".join([lines[0], *lines[:1:-1]])))

    made["13"] = made.pop("1")
    assert tab.placed == made
    assert "Pupil 13" in tab.get("board")["warnings"][0]
    tab.act("lock", pupils=["13"], on=True)
    assert tab.get("board")["warnings"] == []


def test_lists_for_another_number_of_classes_are_kept_as_a_version(server):
    tab = with_lists(server)
    tab.act("move", pupil="1", to=1 - tab.placed["1"])
    edited = tab.placed

    tab.act("count_classes", count=3)
    assert not tab.view["lists"]
    tab.search()
    tab.act("restore", version=1)

    assert tab.placed == edited and len(tab.view["classes"]) == 2


def test_undo_and_redo_walk_through_moves_locks_and_searches(server):
    tab = with_lists(server)
    states = []

    def note():
        states.append((tab.placed, tab.get("board")["locked"]))

    note()
    for pupil in [pupil for pupil, label in tab.placed.items() if label == 0][:2]:
        tab.act("move", pupil=pupil, to=1), note()
    tab.act("lock", pupils=[pupil], on=True), note()
    with pytest.raises(Refused, match="is locked"):
        tab.act("move", pupil=pupil, to=0)
    tab.search("improve"), note()
    assert tab.placed[pupil] == 1 and tab.get("board")["broken"] == []
    tab.search("make"), note()
    forward, states = states, []

    for action in ["undo"] * 5 + ["redo"] * 5:
        tab.act(action), note()

    assert states == [*forward[-2::-1], *forward[1:]]
    with pytest.raises(Refused, match="nothing to redo"):
        tab.act("redo")


def test_a_search_does_not_overwrite_a_move_made_while_it_ran(server):
    tab = with_lists(server, roster())
    store = Store(server.folder)
    then, opened = Desk(store).open(tab.name)
    found = moves.search(then, opened, True, lambda share: None)
    tab.act("move", pupil="1", to=1 - tab.placed["1"])
    edited = tab.placed

    with store.editing(tab.name, None) as now:
        said = moves.take_result(now, then, opened, found, True)

    later = Tab(server, tab.name)
    assert later.placed == edited and "only kept as a version" in said
    later.act("restore", version=1)
    assert list(later.placed.values()) == found.labels.tolist()


@pytest.fixture(scope="module")
def small(server):
    return with_lists(server)


@pytest.mark.parametrize(
    ("action", "details", "message"),
    [
        ("move", {"pupil": "1", "to": 2}, "only 2 classes"),
        ("move", {"pupil": "nobody", "to": 0}, "no pupil 'nobody'"),
        ("move", {"pupil": "1"}, "does not fit"),
        ("swap", {"pupil": "1", "other": "1"}, "change nothing"),
        ("restore", {"version": 7}, "no version 7"),
        ("count_classes", {"count": 13}, "12 pupils cannot fill 13 classes"),
        ("name_classes", {"classes": [{"name": "A"}, {"name": "a"}]}, "Two classes are called"),
        ("add_rule", {"rule": {"kind": "apart", "pupil": "1", "other": "1"}}, "twice"),
        ("add_rule", {"rule": {"kind": "pin", "pupil": "1"}}, "Tick at least one class"),
        ("set_option", {"name": "effort", "value": -1}, "effort must be"),
        ("set_option", {"name": "seed", "value": 1.5}, "1.5 does not fit"),
        ("answer", {"options": {"colour": "red"}}, "colour"),
        ("read_column", {"header": "Sex", "use": "colour"}, "choose from"),
    ],
)
def test_a_bad_change_is_explained_and_changes_nothing(server, small, action, details, message):
    with pytest.raises(Refused, match=f"400 .*{message}"):
        small.act(action, **details)

    assert checked(small.send("GET", "progress"))["revision"] == small.view["revision"]


@pytest.mark.parametrize("content", [b"", b"\x89PNG\r\n\x1a\n\x00\x00"])
def test_a_file_that_is_no_table_is_named_and_can_be_replaced(server, content):
    tab = Tab.upload(server, "wrong.xlsx", content)
    assert "wrong.xlsx" in tab.view["reading"]["problem"]

    assert tab.add("roster", ("right.csv", roster()))["reading"]["ready"]
    with pytest.raises(Refused, match=r"cut\.xlsx cannot be read as a workbook"):
        tab.add("roster", ("cut.xlsx", b"PK\x03\x04"))
    assert [path.name for path in (server.folder / tab.name).glob("*/*")] == ["right.csv"]


def test_a_tick_lifts_the_limit_on_each_classs_mix(server):
    tab = with_model(server)
    ticks = [one["name"] for one in tab.view["settings"]["peers"] if one["type"] == "flag"]
    assert "any_mix" in ticks and 'the setting "any mix"' in str(tab.get("summary")["notes"])
    tab.act("set_option", name="any_mix", value=True)
    tab.search()
    assert "any mix" not in str(tab.get("summary"))
