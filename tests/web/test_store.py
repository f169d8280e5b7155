"""Nothing that was answered is lost, and nothing is overwritten."""

import json
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import requests

from peersim import InputError
from peersim.web.projects import Projects
from peersim.web.saved.store import Store
from tests.web.example_project import download, with_model
from tests.web.servers import Refused, Server, Tab, checked, roster, with_lists

STORED = Path(__file__).with_name("project_format_1")


def test_a_killed_server_loses_nothing_not_even_the_history(server):
    name = with_lists(server).name
    with Server(server.folder) as doomed:
        tab = Tab(doomed, name)
        made = tab.placed
        tab.move("Pupil 01", 1 - made["Pupil 01"])
        tab.act("lock", pupils=[tab.key("Pupil 02")], on=True)
        moved = tab.placed

    again = Tab(server, name)

    assert again.placed == moved != made
    assert again.get("board")["locked"] == [1]
    again.act("undo"), again.act("undo")
    assert again.placed == made


def test_of_tabs_that_change_the_same_revision_at_once_just_one_succeeds(server):
    first = with_lists(server)
    made, tabs = first.placed, [Tab(server, first.name) for _ in range(4)]

    def move(number):
        name = first.names[number]
        details = {"pupil": first.key(name), "to": first.home(1 - made[name])}
        return tabs[number].send("POST", "move", json=details).status_code

    with ThreadPoolExecutor(4) as pool:
        statuses = list(pool.map(move, range(4)))

    now = Tab(server, first.name).placed
    assert sorted(statuses) == [200, 409, 409, 409]
    assert [pupil for pupil in now if now[pupil] != made[pupil]] == [
        first.names[statuses.index(200)]
    ]


def test_a_full_disk_leaves_the_last_state_whole(tmp_path, full_disk):
    store = Store(tmp_path)
    name = store.create()

    with pytest.raises(InputError, match="Free some space"), full_disk():  # noqa: SIM117
        with store.editing(name, 0) as project:
            store.save(name, project.but(title="Lost"))

    assert store.read(name).title == "New lists"
    assert [path.name for path in (tmp_path / name).iterdir()] == ["project.json"]


def test_work_in_a_full_folder_can_be_viewed_and_downloaded(server, full_disk):
    name = with_lists(server).name

    with full_disk():
        projects = Projects(Store(server.folder))
        shown, workbook = projects.view(name), projects.workbook(name, None)

    assert len(shown["year"]["pupils"]) == 12 and workbook.startswith(b"PK")


def test_work_in_a_read_only_folder_can_be_viewed_and_downloaded(server, tmp_path, lock):
    made, folder = with_model(server), tmp_path / "saved"
    shutil.copytree(server.folder / made.name, folder / made.name)
    for path in (folder, *folder.rglob("*")):
        lock(path)

    with Server(folder) as reader:
        tab = Tab(reader, made.name)

        assert tab.get("board") == made.get("board")
        assert download(tab).startswith(b"PK")
        with pytest.raises(Refused, match="cannot be written"):
            tab.act("rename", title="Late")


@pytest.mark.skipif(sys.platform != "linux", reason="finds nameless files through /proc")
def test_a_large_upload_is_spooled_in_the_folder(server):
    address, files = urlsplit(server.url), Path(f"/proc/{server.process.pid}/fd")
    before, spooled, deadline = set(map(Path.resolve, files.iterdir())), [], time.monotonic() + 30

    with closing(HTTPConnection(address.netloc)) as connection:
        # Only half of it is sent, so the server keeps its file open.
        half, length = b"x" * 1_000_000, {"Content-Length": "2000000"}
        connection.request("POST", f"{address.path}api/projects", half, length)
        while not spooled and time.monotonic() < deadline:
            time.sleep(0.05)
            opened = set(map(Path.resolve, files.iterdir())) - before
            spooled = [path.parent for path in opened if path.name.endswith("(deleted)")]

    assert spooled == [server.folder.resolve()]


def test_an_accepted_file_and_deleted_lists_leave_the_disk_but_other_files_stay(tmp_path):
    with Server(tmp_path / "saved") as server:
        (server.folder / "notes").mkdir()
        (server.folder / "notes" / "project.json").write_text("Somebody else's.")
        tab = Tab.upload(server, "old.csv", roster())
        tab.add("roster", ("new.csv", roster()), accept=False)
        assert [path.name for path in server.folder.rglob("*.csv")] == ["new.csv"]
        tab.act("accept")
        assert list(server.folder.rglob("*.csv")) == []

        home = checked(requests.delete(f"{server.url}api/projects"))

        assert home["projects"] == [] and home["folder"] == str(server.folder)
        assert [path.name for path in server.folder.glob("[!.]*")] == ["notes"]
        with pytest.raises(Refused, match="404 These lists have been deleted"):
            tab.act("rename", title="Late")


def stored_copy(server, number, **changes):
    folder = shutil.copytree(STORED, server.folder / f"lists-{number:016x}")
    stored = json.loads((folder / "project.json").read_text())
    (folder / "project.json").write_text(json.dumps(stored | changes))
    return folder.name


def test_a_project_of_format_1_opens_whole(server):
    tab = Tab(server, stored_copy(server, 1))
    board = tab.get("board")

    assert [one["title"] for one in board["classes"]] == ["Red", "Blue"]
    assert [rule["text"] for rule in tab.view["year"]["rules"]] == [
        "Pupil 01 and Pupil 02 must be apart"
    ]
    assert board["locked"] == [3] and tab.view["undo"] == "Pupil 04 locked"
    stored = json.loads((STORED / "project.json").read_text())["placed"]
    assert list(tab.placed.values()) == list(stored.values())


@pytest.mark.parametrize(
    ("number", "changes", "message"),
    [(2, {"format": 99}, "Upgrade peersim"), (3, {"placed": "?"}, "is damaged")],
)
def test_a_newer_or_damaged_project_is_named_and_left_alone(server, number, changes, message):
    name = stored_copy(server, number, **changes)
    before = (server.folder / name / "project.json").read_bytes()

    listed = checked(requests.get(f"{server.url}api/projects"))["projects"]
    changed = requests.post(f"{server.url}api/projects/{name}/undo?revision=0", json={})

    assert message in next(one["summary"] for one in listed if one["id"] == name)
    assert message in changed.json()["error"]
    assert (server.folder / name / "project.json").read_bytes() == before
