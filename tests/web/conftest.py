import os
import shutil

import pytest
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
def browser():
    if not CHROMIUM:
        pytest.skip("needs Chromium on PATH, or its path in CHROMIUM")
    no_names = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=[no_names])


@pytest.fixture
def page(browser, server):
    """The first screen. A test fails if a script does, or if any request leaves the server."""
    context, faults = browser.new_context(viewport=SMALL_LAPTOP), []
    own = (server.url, f"blob:{server.origin}")
    context.on("weberror", lambda fault: faults.append(fault.error))
    context.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
    context.on("console", lambda said: "Policy" in said.text and faults.append(said.text))
    context.set_default_timeout(30_000)
    expect.set_options(timeout=30_000)
    page = context.new_page()
    page.goto(server.url)
    yield page
    context.close()
    assert faults == []
