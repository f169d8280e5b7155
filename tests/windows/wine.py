"""A school's computer, played by Wine.

`python -m tests.windows.wine` downloads the test tools for Windows, as the tests have no network.
"""

import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

from tests.installing import WITHOUT_RIGHT
from windows.build import ROOT, install_wheels

TOOLS = ROOT / "build" / "windows-test-tools"
COMPILER = "x86_64-w64-mingw32-gcc"
# A share with a drive letter. From a path such as \\server\share, Wine 8 loads no Python module.
SHARE = "S:"
USER = "Zoë Müller"


def windows_path(path):
    return "Z:" + str(path).replace("/", "\\")


class Computer:
    """Its user has no special rights, and its browser only notes the addresses that it is given."""

    def __init__(self, folder):
        assert [name for _, name in socket.if_nameindex() if _is_up(name)] == ["lo"], (
            "Wine may have loopback only: run this under tests/offline, as root."
        )
        self.folder, self.prefix, self._opened = folder, folder / "wine", folder / "opened"
        self.profile = self.prefix / "drive_c" / "users" / USER
        self.share = folder / "share"
        self._opened.write_text("")
        (browser := folder / "xdg-open").write_text(f'#!/bin/sh\necho "$1" >> "{self._opened}"\n')
        browser.chmod(0o755)
        self._variables = {
            "PATH": f"{folder}:{os.environ['PATH']}",
            "HOME": str(folder),
            "USER": USER,
            "LC_ALL": "C.UTF-8",
            "WINEPREFIX": str(self.prefix),
            "WINEDEBUG": "-all",
            # NumPy needs the C runtime that comes with Python. The rest would offer downloads.
            "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml,winemenubuilder.exe=",
        }
        if kept := os.environ.get("WINE_KERNEL_CACHE"):
            self._variables["NUMBA_CACHE_DIR"] = windows_path(Path(kept).absolute())

    def __enter__(self):
        self._unix("wine", "winecfg", "-v", "win10")
        self._unix("wineserver", "--wait")
        self.share.mkdir()
        (self.prefix / "dosdevices" / SHARE.lower()).symlink_to(self.share)
        library = self.prefix / "drive_c" / "windows" / "system32" / "bcryptprimitives.dll"
        self._unix(
            COMPILER, "-shared", "-o", library, Path(__file__).with_name(f"{library.stem}.c")
        )
        # Wine's own services start now, or they would inherit a test's pipe and hold it open.
        self._unix("wineserver", "--persistent")
        self._unix("wine", "wineboot")
        return self

    def __exit__(self, *_):
        self._unix("wineserver", "--kill")
        self._unix("wineserver", "--wait")
        subprocess.run(["chmod", "-R", "u+w", self.folder], check=True)
        shutil.rmtree(self.folder)

    def start(self, *command, cwd=None, keyboard=subprocess.DEVNULL, **variables):
        """Output goes into a pipe, because Python does not start if Wine is given a file."""
        return subprocess.Popen(
            [*WITHOUT_RIGHT, "wine", *command],
            stdin=keyboard,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=cwd or self.folder,
            env=self._variables | variables,
            encoding="cp1252",
            errors="replace",
        )

    def double_click(self, folder, **options):
        """`folder` is on the share."""
        launcher = rf"{SHARE}\{folder.name}\Start peersim.cmd"
        return self.start("cmd", "/c", "call", launcher, **options)

    def opened_address(self, window):
        """The next address that the browser is given."""
        deadline = time.monotonic() + 900
        while not (address := self._opened.read_text()).endswith("\n"):
            assert not window.poll(), window.stdout.read()
            assert time.monotonic() < deadline, "No browser was opened."
            time.sleep(0.05)
        self._opened.write_text("")
        return address.strip()

    def _unix(self, *command):
        silent = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        subprocess.run(
            [*WITHOUT_RIGHT, *command], env=self._variables, check=True, timeout=300, **silent
        )


def _is_up(interface):
    return bool(subprocess.check_output(["ip", "link", "show", "dev", interface, "up"]))


if __name__ == "__main__":
    if missing := [tool for tool in ("wine", COMPILER) if not shutil.which(tool)]:
        raise SystemExit(
            f"These tests need {' and '.join(missing)}. Debian's packages are wine, wine64 and "
            "gcc-mingw-w64-x86-64-win32."
        )
    shutil.rmtree(TOOLS, ignore_errors=True)
    install_wheels(
        TOOLS, "hypothesis", "odfpy", "openpyxl", "playwright", "pytest", "requests", "xlwt"
    )
