"""Starting twice, and quitting."""

import subprocess
import sys

import pytest
import requests
from playwright.sync_api import expect

from tests.web.servers import ROOT, Server
from tests.web.staff import click


@pytest.fixture
def desktop(tmp_path, monkeypatch):
    """Options for a start that opens a browser, which does nothing."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("BROWSER", "true")
    return tmp_path / "saved", "--"


def test_a_second_start_opens_the_running_page_until_that_is_killed(desktop, monkeypatch):
    folder, _ = desktop
    with Server(*desktop) as first, monkeypatch.context() as school:
        school.setenv("http_proxy", "http://127.0.0.1:9")
        command = [sys.executable, "-m", "peersim", "serve", "--folder", folder]
        second = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
        school.undo()
        ticket = second.stdout.split()[-1]

        assert ticket != first.url and requests.get(ticket).url == first.url
        key = first.url.split("/")[-2].encode()
        assert not any(key in file.read_bytes() for file in folder.rglob("*") if file.is_file())
        with Server(folder.with_name("other"), "--") as other:
            assert other.origin != first.origin

    with Server(*desktop) as after_a_crash:
        assert requests.get(after_a_crash.url).ok


def test_quit_ends_the_command_and_says_so(page, server):
    with Server(server.folder) as own:
        tab = page.context.browser.new_page()
        tab.goto(own.url)
        assert requests.post(f"{own.origin}/api/quit").status_code == 403

        click(tab, "Quit")

        expect(tab.get_by_role("heading", level=1)).to_have_text("peersim has stopped")
        assert own.process.wait(timeout=60) == 0
        tab.close()
