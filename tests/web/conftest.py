import os
import shutil

import pytest
import requests
from playwright.sync_api import expect, sync_playwright

from peersim.assign.warming import compile_kernel
from tests.web.servers import Server

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
SMALL_LAPTOP = {"width": 1280, "height": 650}


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    compile_kernel()  # The first search would otherwise outlast the browser's patience.
    with Server(tmp_path_factory.mktemp("page") / "saved") as server:
        yield server


@pytest.fixture(scope="module")
def watched_tab(server):
    """A tab and its faults. Tests share it, since opening one takes longer than most of them."""
    if not CHROMIUM:
        pytest.skip("needs Chromium on PATH, or its path in CHROMIUM")
    no_names = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=[no_names])
        context, faults = browser.new_context(viewport=SMALL_LAPTOP), []
        own = (server.url, f"blob:{server.origin}")
        context.on("weberror", lambda fault: faults.append(fault.error))
        context.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
        context.on("console", lambda said: "Policy" in said.text and faults.append(said.text))
        context.set_default_timeout(30_000)
        expect.set_options(timeout=30_000)
        yield context.new_page(), faults


@pytest.fixture
def page(watched_tab, server):
    """The first screen. A test fails if a script does, or if any request leaves the server."""
    page, faults = watched_tab
    faults.clear()
    page.goto(server.url)
    yield page
    requests.put(f"{server.url}api/projector", json={"on": False})
    for other in page.context.pages[1:]:
        other.close()
    assert faults == []
