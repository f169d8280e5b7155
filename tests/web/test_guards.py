"""Only the page itself, with this launch's key, gets an answer."""

import http.client
import stat
import subprocess
import sys
import time
from urllib.parse import urlsplit

import psutil
import pytest
import requests

from peersim.files.limits import MAX_BYTES
from tests.web.servers import Server, Tab, roster


@pytest.mark.parametrize("path", ["", "static/main.js", "api/projects"])
def test_without_the_key_nothing_is_served(server, path):
    assert requests.get(server.url + path).status_code == 200
    for start in (f"{server.origin}/", f"{server.url[:-2]}/", f"{server.origin}/é/"):
        assert requests.get(start + path).status_code == 403


@pytest.mark.parametrize(
    "header",
    [
        {"Host": "school.example:{port}"},
        {"Host": "localhost:{port}"},
        {"Origin": "http://school.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_key(server, header):
    tab = Tab.upload(server, "roster.csv", roster())
    foreign = {name: text.format(port=urlsplit(server.url).port) for name, text in header.items()}

    assert requests.get(tab.url, headers=foreign).status_code == 403
    assert requests.delete(tab.url, headers=foreign).status_code == 403
    assert requests.get(tab.url, headers={"Origin": server.origin}).status_code == 200


def test_it_listens_on_loopback_alone(server):
    sockets = psutil.Process(server.process.pid).net_connections("all")

    assert [one.laddr.ip for one in sockets if one.status == "LISTEN"] == ["127.0.0.1"]


def test_answers_forbid_inline_scripts_frames_and_caching(server):
    for url in (server.url, f"{server.url}api/projects", server.origin):
        headers = requests.get(url).headers
        policy = headers["Content-Security-Policy"]

        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy
        assert headers["Cache-Control"] == "no-store"


def test_an_oversized_upload_is_refused_before_it_is_read(server):
    before, url = set(server.folder.iterdir()), urlsplit(server.url)
    connection = http.client.HTTPConnection(url.netloc, timeout=30)
    connection.putrequest("POST", f"{url.path}api/projects")
    connection.putheader("Content-Length", str(2 * MAX_BYTES))
    connection.endheaders()

    assert connection.getresponse().status == 413
    assert set(server.folder.iterdir()) - before <= {server.folder / ".lock"}


def test_a_roster_beyond_the_readers_limit_is_explained(server):
    tab = Tab.upload(server, "roster.csv", roster(5001), accept=False)

    assert "the limit for a roster is 5,000" in tab.view["proposal"]["problem"]


def test_an_upload_stays_in_its_private_folder_whatever_its_name(server):
    tab = Tab.upload(server, "../../..\\outside?.csv", roster(), accept=False)

    [stored] = server.folder.parent.rglob("outside*")
    assert stored.parent.parent == server.folder / tab.name
    assert stat.S_IMODE(stored.parent.parent.stat().st_mode) == 0o700
    assert tab.view["proposal"]["changes"]["pupils"] == 12


def test_each_launch_has_its_own_key_which_no_command_line_shows(server, tmp_path):
    browser, opened = tmp_path / "browser", tmp_path / "opened"
    browser.write_text(f'#!/bin/sh\necho "$1" > {opened}.new; mv {opened}.new {opened}\n')
    browser.chmod(0o755)

    with Server(tmp_path / "saved", "--port", "0", BROWSER=str(browser)) as other:
        for _ in range(300):
            time.sleep(0 if opened.exists() else 0.1)
        address, key = opened.read_text().strip(), urlsplit(other.url).path

        assert key.strip("/") not in address
        assert requests.get(address).url == other.url
        assert requests.get(address).status_code == 403
        assert requests.get(server.origin + key).status_code == 403


def test_a_port_in_use_is_explained(server, tmp_path):
    port = str(urlsplit(server.url).port)
    command = [sys.executable, "-m", "peersim", "serve", "--port", port, "--folder", tmp_path]

    done = subprocess.run(command, capture_output=True, text=True, timeout=120)

    assert done.returncode == 2 and f"Port {port} cannot be used" in done.stderr
