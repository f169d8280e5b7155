"""The changes that the page can ask for, and what they leave behind."""

import io
import json

import openpyxl
import pytest

import peersim
from peersim.school.searching import search
from peersim.web.example import MODEL
from peersim.web.projects import Projects
from peersim.web.saved.store import Store
from tests.web.example_project import EXAMPLE, cells, download, with_model
from tests.web.servers import Refused, Tab, checked, roster, with_lists

ONE, TWO = "Pupil 01", "Pupil 02"


def test_the_download_is_the_workbook_that_assign_writes(server, tmp_path):
    tab = with_model(server)

    options = peersim.ListOptions(balance="support", effort=0.05)
    rules = EXAMPLE.with_name("simulated_rules.csv")
    lists = peersim.assign_classes(EXAMPLE, classes=4, model=MODEL, rules=rules, options=options)

    ours, theirs = cells(io.BytesIO(download(tab))), cells(lists.save(tmp_path / "lists.xlsx")[0])
    for sheets in (ours, theirs):  # The summary's advice names settings or flags.
        sheets["Summary"] = [row for row in sheets["Summary"] if "add " not in str(row[0])]
    assert ours == theirs


def test_a_downloaded_workbook_comes_back_whole(server):
    tab = with_lists(server)
    tab.name_classes("Red", "Blue")
    tab.rule("pin", ONE, 1 - tab.placed[ONE])
    tab.move(TWO, 1 - tab.placed[TWO])
    tab.act("lock", pupils=[tab.key(TWO)], on=True)
    tab.act("set_option", name="priority", value=["balance", "wishes", "avoid"])
    sex, listed = {"columns": ["Sex"], "values": ["F"]}, {"pupils": [*map(tab.key, tab.names[:3])]}
    for rule in (
        {"kind": "only_in", "classes": [tab.home(1)], **sex},
        {"kind": "cap", "most": 2, **listed},
        {"kind": "together", **listed},
    ):
        tab.act("put_group", rule=rule)
    tab.act("set_aside", rule=tab.view["year"]["groups"][-1]["key"], on=True)

    again = Tab.upload(server, "lists.xlsx", download(tab))

    ours, theirs = (Store(server.folder).read(one.name).record for one in (tab, again))
    own = {"files": {}, "table": None, "issued": 0}
    assert ours.but(**own) == theirs.but(**own) and len(ours.groups) == 3
    assert again.get("board")["broken"] == tab.get("board")["broken"] != []


def test_a_pupil_missing_from_a_workbook_is_shown_as_leaving_and_can_be_kept(server):
    book = openpyxl.load_workbook(io.BytesIO(download(with_lists(server))))
    sheet = book["Class 1"]
    name = sheet.cell(sheet.max_row, 2).value
    sheet.delete_rows(sheet.max_row)
    book.save(edited := io.BytesIO())

    tab = Tab.upload(server, "lists.xlsx", edited.getvalue(), accept=False)
    [leaver] = tab.view["proposal"]["changes"]["leaving"]
    tab.act("keep_pupils", pupils=[leaver["key"]]), tab.act("accept")

    assert leaver["name"] == name and tab.placed[name] == 0


def test_a_new_roster_keeps_the_lists_and_names_its_newcomers(server):
    tab = with_lists(server)
    made, lines = tab.placed, roster(13).splitlines()

    tab.add("roster", ("later.csv", "\n".join([lines[0], *lines[:1:-1]])), accept=False)
    with pytest.raises(Refused, match="A file is waiting"):
        tab.act("undo")
    tab.act("identify", same={"13": ""}), tab.act("accept")

    made["Pupil 13"] = made.pop(ONE)
    assert tab.placed == made
    assert "Pupil 13" in tab.get("board")["warnings"][0]
    tab.act("lock", pupils=[tab.key("Pupil 13")], on=True)
    assert tab.get("board")["warnings"] == []


def test_an_id_that_another_child_now_has_is_asked_about(server):
    tab = with_lists(server)

    shown = tab.add("roster", ("r.csv", roster().replace(ONE, "Fern Kite")), accept=False)

    assert [one["row"] for one in shown["proposal"]["same"]] == ["1"]
    with pytest.raises(Refused, match="must be settled"):
        tab.act("accept")


def test_rules_in_a_column_stay_as_they_were_settled_until_their_cell_changes(server, tmp_path):
    def with_rules(first, third):
        cells = ["Keep apart from", first, "", third, *[""] * 9]
        return "\n".join(map(",".join, zip(roster().splitlines(), cells, strict=True)))

    def rules():
        return [line["text"] for line in tab.view["year"]["rules"]]

    tab = Tab.upload(server, "r.csv", with_rules("Pupli 02", "Pupil 04"), accept=False)
    [asked] = tab.view["proposal"]["names"]
    tab.act("correct", corrections=[asked["cell"] | {"pupils": ["2"]}]), tab.act("accept")
    tab.add("roster", ("r.csv", with_rules("Pupli 02", "Pupil 05")))
    tab.act("edit_pupil", pupil=tab.key("Pupil 05"), cells={"Name": "Fern Kite"})

    assert rules() == [f"{ONE} and {TWO} must be apart", "Pupil 03 and Fern Kite must be apart"]
    tab.act("set_option", name="effort", value=0.05), tab.search()
    (tmp_path / "lists.xlsx").write_bytes(download(tab))
    scored = peersim.score_classes(tmp_path / "lists.xlsx", swaps=0)
    assert scored.rules.query("rule == 'apart'")["pupils"].tolist() == [(0, 1), (2, 4)]


def test_a_version_brings_back_its_classes(server):
    tab = with_lists(server)
    made, [version] = tab.placed, tab.get("board")["versions"]

    for count in (3, 1):
        tab.act("count_classes", count=count), tab.search()
        tab.act("restore", version=version["key"])
        assert tab.placed == made and len(tab.view["classes"]) == 2


def test_undo_and_redo_walk_through_moves_locks_rules_and_searches(server):
    tab = with_lists(server)
    states = []

    def note():
        states.append((tab.placed, tab.get("board")["locked"], tab.view["year"]["rules"]))

    note()
    for pupil in [pupil for pupil, label in tab.placed.items() if label == 0][:2]:
        tab.move(pupil, 1), note()
    tab.act("lock", pupils=[tab.key(pupil)], on=True), note()
    with pytest.raises(Refused, match="is locked"):
        tab.move(pupil, 0)
    tab.rule("wish", ONE, TWO), note()
    for kind in ("improve", "make"):
        tab.search(kind), note()
        assert tab.placed[pupil] == 1 and tab.get("board")["broken"] == []
    forward, states = states, []

    for action in ["undo"] * 6 + ["redo"] * 6:
        tab.act(action), note()

    assert states == [*forward[-2::-1], *forward[1:]]
    with pytest.raises(Refused, match="nothing to redo"):
        tab.act("redo")


def test_a_search_does_not_overwrite_a_move_made_while_it_ran(server):
    tab = with_lists(server, roster())
    projects = Projects(Store(server.folder))
    then, opened = projects.open(tab.name)
    found = search(then, opened.year, True, None)
    tab.move(ONE, 1 - tab.placed[ONE])
    edited = tab.placed

    said = projects._save_result(tab.name, then, found, "make")

    assert tab.reload().placed == edited and "only kept as a version" in said
    tab.act("restore", version=tab.get("board")["versions"][-1]["key"])
    assert [*map(tab.home, tab.placed.values())] == list(found.values())


def test_a_move_reads_no_file(server, monkeypatch):
    tab, projects = with_model(server), Projects(Store(server.folder))
    (pupil, home), *_ = projects.open(tab.name)[0].placed.items()
    other = next(one["key"] for one in tab.view["classes"] if one["key"] != home)
    for reader in ("pathlib.Path.read_bytes", "peersim.web.opening.year_of"):
        monkeypatch.setattr(reader, None)

    assert "moved to" in projects.act(tab.name, None, "move", {"pupil": pupil, "to": other})["said"]


@pytest.fixture(scope="module")
def small(server):
    return with_lists(server)


@pytest.mark.parametrize(
    ("action", "details", "message"),
    [
        ("move", {"pupil": "ONE", "to": "nowhere"}, "no longer there"),
        ("move", {"pupil": "nobody", "to": "HOME"}, "no longer there"),
        ("move", {"pupil": "ONE"}, "does not fit"),
        ("swap", {"pupil": "ONE", "other": "ONE"}, "change nothing"),
        ("restore", {"version": "7"}, "no longer there"),
        ("count_classes", {"count": 13}, "more classes than pupils"),
        ("name_class", {"home": "HOME", "name": "class 2"}, "Two classes are called"),
        ("name_class", {"home": "HOME", "name": "a\x07"}, "control character"),
        ("size_class", {"home": "HOME", "size": 0}, "does not fit"),
        ("put_rule", {"rule": {"kind": "apart", "pupil": "ONE", "other": "ONE"}}, "twice"),
        ("put_rule", {"rule": {"kind": "pin", "pupil": "ONE"}}, "Tick at least one class"),
        ("put_group", {"rule": {"kind": "apart", "pupils": ["ONE"]}}, "at least two"),
        ("edit_pupil", {"pupil": "ONE", "cells": {"prior": "high"}}, 'Column "prior": "high"'),
        ("add_pupil", {"cells": {"Name": " "}}, "Fill in"),
        ("set_option", {"name": "effort", "value": -1}, "effort must be"),
        ("set_option", {"name": "seed", "value": 1.5}, "1.5 does not fit"),
        ("answer", {"options": {"colour": "red"}}, "colour"),
        ("read_column", {"header": "Sex", "use": "colour"}, "choose from"),
    ],
)
def test_a_bad_change_is_explained_and_changes_nothing(server, small, action, details, message):
    keyed = json.dumps(details).replace("ONE", small.key(ONE)).replace("HOME", small.home(0))
    with pytest.raises(Refused, match=f"400 .*{message}"):
        small.act(action, **json.loads(keyed))

    assert checked(small.send("GET", "progress"))["revision"] == small.view["revision"]


@pytest.mark.parametrize("content", [b"", b"\x89PNG\r\n\x1a\n\x00\x00", b"PK\x03\x04"])
def test_a_first_file_that_is_no_table_is_named_and_leaves_nothing_behind(server, content):
    tab = Tab.upload(server, "wrong.xlsx", content, accept=False)
    assert "wrong.xlsx" in tab.view["proposal"]["problem"]

    assert tab.act("discard")["deleted"] and not (server.folder / tab.name).exists()


def test_a_tick_lifts_the_limit_on_each_classs_mix(server):
    tab = with_model(server)
    ticks = [one["name"] for one in tab.view["settings"]["peers"] if one["type"] == "flag"]
    assert "any_mix" in ticks and "“Allow any mix”" in str(tab.get("summary")["notes"])
    tab.act("set_option", name="any_mix", value=True)
    tab.search()
    assert "any mix" not in str(tab.get("summary"))
