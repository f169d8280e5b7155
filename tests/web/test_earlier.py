"""Saved work and workbooks as the pages of releases left them. Never regenerate them."""

import io
import json
import shutil
from pathlib import Path

import pytest

from peersim import InputError
from peersim.web.projects import Projects
from peersim.web.saved.store import Store

STORED = Path(__file__).with_name("saved_by_0.3.0")
NAME = "lists-0000000000000001"
RULES = {
    "Alder Crane and Aspen Dove must be apart",
    "Birch Finch must be in class Blue",
    "Cedar Heron must not be in class Red",
    "Holly Swift wishes to be with Larch Teal",
    "Maple Wren wishes to be with Olive Stork",
    "Rowan Egret wishes to be with Willow Plover",
}


class Saved:
    def __init__(self, folder, example):
        self.home = shutil.copytree(STORED / example, folder / NAME)
        self.old = json.loads((self.home / "project.json").read_bytes())
        self.projects = Projects(Store(folder))

    def act(self, action, **details):
        return self.projects.act(NAME, None, action, details)

    def upload(self, name, content):
        return self.projects.upload(NAME, None, "roster", {name: io.BytesIO(content)})["proposal"]

    def lists(self):
        record = self.projects.open(NAME)[0]
        names, labels = {k: one.name for k, one in record.pupils.items()}, list(record.classes)
        placed = {names[pupil]: labels.index(home) for pupil, home in record.placed.items()}
        return placed, [names[pupil] for pupil in record.locked]

    def rules(self, aside=False):
        lines = self.projects.view(NAME)["year"]["rules"]
        return {line["text"] for line in lines if line["aside"] == aside}


def files(folder):
    return {
        path.relative_to(folder): path.read_bytes()
        for path in folder.rglob("*.*")
        if path.is_file()
    }


def test_saved_work_opens_whole_with_its_answers_and_its_history(tmp_path):
    saved = Saved(tmp_path, "whole")
    view, placed = saved.projects.view(NAME), saved.old["placed"]

    assert saved.lists() == (placed, ["Larch Teal"]) and len(placed) == 12
    assert saved.rules() == RULES
    assert saved.rules(aside=True) == {"Elm Lark and Hazel Robin must be together"}
    assert [(one["name"], one["size"]) for one in view["classes"]] == [("Red", 6), ("Blue", None)]
    assert [title for _, title in view["earlier"]] == ["Made by peersim", "Second thoughts"]
    options = saved.projects.open(NAME)[1].year.options
    assert (options.balance, options.at_most) == (("Support",), ("Support=yes:3",))
    assert (options.columns, options.effort) == ({"prior": "Maths"}, 0.05)
    saved.act("redo")
    assert saved.lists()[0] == placed | {"Maple Wren": 1 - placed["Maple Wren"]}
    for _ in range(3):
        saved.act("undo")
    assert saved.lists() == (saved.old["versions"][0]["placed"], [])


def test_the_old_files_stay_whether_or_not_the_first_save_succeeds(tmp_path, full_disk):
    saved, before = Saved(tmp_path, "whole"), files(STORED / "whole")
    with full_disk(), pytest.raises(InputError, match="Free some space"):
        saved.act("rename", title="Lost")
    assert files(saved.home) == before

    saved.act("rename", title="Once"), saved.act("rename", title="Twice")

    after = files(saved.home)
    assert json.loads(after[Path("project.json")])["format"] == 2
    after[Path("project.json")] = after.pop(Path("project-format-1.json"))
    assert after == before


def test_work_that_a_renamed_column_had_blocked_opens_with_those_rules_set_aside(tmp_path):
    saved = Saved(tmp_path, "renamed_column")

    assert saved.lists() == (saved.old["placed"], ["Larch Teal"]) and saved.rules() == RULES
    assert [line["aside"] for line in saved.projects.view(NAME)["year"]["groups"]] == [True, True]


def test_work_whose_roster_was_lost_gets_its_lists_back_with_the_roster(tmp_path):
    saved, [roster] = Saved(tmp_path, "unreadable_roster"), (STORED / "whole").glob("*/year 6.csv")
    assert "scan.pdf" in saved.projects.view(NAME)["proposal"]["problem"]

    saved.upload(roster.name, roster.read_bytes().rsplit(b"\n", 1)[0])
    for _ in range(3):
        saved.act("accept")

    assert saved.lists() == (saved.old["placed"], ["Larch Teal"]) and saved.rules() == RULES


def test_work_that_began_from_a_workbook_opens_whole(tmp_path):
    saved = Saved(tmp_path, "from_workbook")

    assert saved.lists() == (saved.old["placed"], ["Alder Crane"])
    assert saved.rules() == {rule.replace("Red", "Oak") for rule in RULES}


def test_a_workbook_of_that_release_fits_the_work_that_it_came_from(tmp_path):
    saved, [workbook] = Saved(tmp_path, "whole"), (STORED / "from_workbook").glob("*/lists.xlsx")

    changes = saved.upload(workbook.name, workbook.read_bytes())["changes"]

    assert (changes["joining"], changes["leaving"], changes["lists"]) == ([], [], [])


def test_saved_work_of_format_2_and_its_workbook_of_format_3_open_whole(tmp_path):
    """The work above with two more rules about groups, as release 0.4.0 stores it."""
    stored = STORED.with_name("saved_by_0.4.0")
    shutil.copytree(stored, tmp_path / NAME)
    projects = Projects(Store(tmp_path))
    again = projects.start({"lists.xlsx": io.BytesIO((stored / "lists.xlsx").read_bytes())})["id"]
    projects.act(again, None, "accept", {})

    for name in (NAME, again):
        year, record = projects.view(name)["year"], projects.open(name)[0]
        assert {line["text"] for line in year["rules"] if not line["aside"]} == RULES
        assert [line["text"] for line in year["groups"]][1:] == [
            "Alder Crane, Birch Finch: only in class Blue",
            "Pupils with Sex = F: never the only one in a class",
        ]
        assert [record.pupils[key].name for key in record.locked] == ["Larch Teal"]
        assert len(record.versions) == 2
    assert projects.act(NAME, None, "undo", {})["said"] == "Undone: A rule was saved."
