"""What differs on Windows. test_zip.py runs this file on the zip's Python."""

import _winapi
import locale
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

from peersim.files.writing import write_text
from peersim.school import ListOptions, assign_classes, score_classes
from tests.web.servers import Server, Tab, roster, with_lists

QUICK = ListOptions(effort=0.05, threads=1)


@contextmanager
def held_as_by_excel(path):
    """Others may read the file, and do nothing else."""
    access, share_read = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE, 1
    handle = _winapi.CreateFile(str(path), access, share_read, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


def peersim(*words):
    command = [sys.executable, "-m", "peersim", *words]
    return subprocess.run(command, capture_output=True, text=True, timeout=600)


@pytest.fixture
def lists(write):
    return assign_classes(write(roster()), classes=["CON", "nul"], options=QUICK)


@pytest.mark.parametrize("held", [held_as_by_excel, open])
@pytest.mark.parametrize("name", ["lists.xlsx", "lists.csv"])
def test_a_held_file_is_kept_and_can_be_replaced_once_closed(lists, tmp_path, refusal, held, name):
    (path := tmp_path / "out" / name).parent.mkdir()
    path.write_text("mine")

    with held(path):
        assert "open in Excel" in refusal(lists.save, path)

    assert path.read_text() == "mine" and list(path.parent.iterdir()) == [path]
    lists.save(path)
    assert len(score_classes(path).table) == 12


def test_a_workbook_that_is_open_in_excel_can_be_scored(lists, tmp_path):
    [path] = lists.save(tmp_path / "lists.xlsx")
    with held_as_by_excel(path):
        assert set(score_classes(path).table["class"]) == {"CON", "nul"}


@pytest.mark.parametrize("name", ["CON.xlsx", "nul.csv"])
def test_lists_are_not_saved_to_a_device(lists, tmp_path, refusal, name):
    assert "device" in refusal(lists.save, tmp_path / name)


def test_a_path_of_more_than_260_characters_is_written_in_its_long_form(lists, tmp_path):
    path = "\\\\?\\" + str(tmp_path.joinpath(*["École " * 10 + "d’été"] * 4, "lists.xlsx"))
    assert len(score_classes(*lists.save(path)).table) == 12


def test_the_longest_name_can_be_written_and_a_longer_one_is_explained(tmp_path, refusal):
    write_text(longest := tmp_path / f"{'x' * 251}.csv", "whole")
    assert longest.read_text() == "whole"
    assert "shorter" in refusal(write_text, tmp_path / f"{'x' * 300}.csv", "")


def test_names_outside_the_code_page_survive_the_command_line_and_the_files(write, tmp_path):
    assert locale.getencoding() == "cp1252"
    pupils = write(roster().replace("Pupil 01", "Zoë Šimek").encode("cp1252"), "名簿.csv")
    out, classes = tmp_path / "Списки.csv", "Żółw,星"

    done = peersim("assign", pupils, "--classes", classes, "--effort", "0.05", "--out", out)

    assert done.returncode == 0 and r"\u661f" in done.stdout, done.stderr
    assert all(name in out.read_text(encoding="utf-8") for name in ("Zoë Šimek", "Żółw", "星"))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("page") / "Работа") as server:
        yield server


@pytest.mark.parametrize("name", ["CON.csv", "nul.csv", "5A: new?.csv"])
def test_an_upload_may_have_a_name_that_windows_refuses(server, name):
    assert len(Tab.upload(server, name, roster()).view["year"]["pupils"]) == 12


def test_one_server_saves_while_another_reads_the_same_work(server):
    tab = with_lists(server)
    with Server(server.folder) as other, ThreadPoolExecutor(1) as pool:
        reading = pool.submit(lambda: [Tab(other, tab.name) for _ in range(30)])
        for number in range(30):
            tab.act("rename", title=f"Year {number}")

        assert reading.result() and Tab(other, tab.name).view["title"] == "Year 29"


def test_a_port_in_use_is_explained(server):
    done = peersim("serve", "--port", str(urlsplit(server.url).port), "--folder", server.folder)
    assert done.returncode == 2 and "cannot be used" in done.stderr
    assert "Unknown error" not in done.stderr
