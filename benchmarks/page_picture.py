"""The picture of the board in the manual: python -m benchmarks.page_picture docs/board.png"""

import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.web.servers import Server


def main():
    with (
        tempfile.TemporaryDirectory() as scratch,
        Server(Path(scratch, "saved")) as server,
        sync_playwright() as driver,
    ):
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 720}, device_scale_factor=1.5)
        page.set_default_timeout(300_000)
        page.goto(server.url)
        page.get_by_role("button", name="Try the simulated example").click()
        page.locator(".card", has_text="Alder Swift").click()
        page.get_by_text("Best moves").wait_for()
        page.screenshot(path=sys.argv[1])


if __name__ == "__main__":
    main()
