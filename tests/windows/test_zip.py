"""The zip as a school meets it: on a read-only share, in a folder with spaces and accents."""

import shutil
import subprocess
import zipfile

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from peersim.assign.warming import compile_kernel
from tests.school.builders import ensemble
from tests.web.conftest import CHROMIUM
from tests.web.servers import Server
from tests.web.staff import board, click, download, make, start
from tests.windows.wine import SHARE, TOOLS, USER, Computer, windows_path
from windows.build import ROOT, ZIP

ON_WINDOWS = [
    "tests/files",
    "tests/school/workbook",
    "--ignore=tests/school/workbook/test_libreoffice.py",
    "tests/web/test_earlier.py",
    "tests/web/test_store.py",
    "tests/windows/differences.py",
]
# The first search waits for the compiler.
PATIENCE_MS = 900_000


@pytest.fixture(scope="module")
def computer(tmp_path_factory):
    with Computer(tmp_path_factory.mktemp("computer")) as computer:
        yield computer


@pytest.fixture(scope="module")
def unpacked(computer):
    shutil.unpack_archive(ZIP, folder := computer.share / "École primaire (année 2)")
    subprocess.run(["chmod", "-R", "a-w", folder], check=True)
    return folder


@pytest.fixture
def page():
    no_names = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=CHROMIUM, args=[no_names]).new_page()
        page.set_default_timeout(PATIENCE_MS)
        expect.set_options(timeout=PATIENCE_MS)
        yield page


def make_lists(page, address, folder):
    """The board, and the downloaded workbook's sheets."""
    page.goto(address)
    examples = ROOT / "examples"
    start(page, examples / "simulated_roster.csv", Rules=examples / "simulated_rules.csv")
    click(page, "Next: classes and rules")
    make(page)
    sheets = pd.read_excel(download(page, folder), sheet_name=None, engine="openpyxl")
    return board(page), sheets


def quit_page(page, window):
    click(page, "Quit")
    expect(page.get_by_role("heading", level=1)).to_have_text("peersim has stopped")
    said, _ = window.communicate(timeout=120)
    assert window.returncode == 0 and "Traceback" not in said, said


def test_it_has_one_thing_to_start_and_the_licence_of_every_library():
    names = zipfile.ZipFile(ZIP).namelist()
    libraries = [name for name in names if name.endswith(".dist-info/METADATA")]
    described = [name for name in names if name.endswith("/METADATA.txt")]
    unlicensed = [name for name in described if name.replace("METADATA", "LICENSE") not in names]
    top = {name.split("/")[0] for name in names}

    assert top == {"Start peersim.cmd", "Read me.txt", "licences", "program"}
    assert len(described) == len(libraries)
    assert [name for name in unlicensed if not name.startswith("licences/peersim-")] == []
    assert any(name.startswith("licences/python-3.") for name in names)
    # "Read me.txt" allows the folder 140 of Windows' 260 characters.
    assert max(map(len, names)) < 120


def test_a_second_double_click_opens_the_running_page(computer, unpacked, page):
    window = computer.double_click(unpacked, PYTHONHOME=r"C:\Another Python")
    page.goto(computer.opened_address(window))
    address = page.url

    second = computer.double_click(unpacked)
    page.goto(computer.opened_address(second))

    assert page.url == address and second.wait(timeout=300) == 0
    quit_page(page, window)


def test_the_lists_are_those_of_linux_and_a_zip_in_another_folder_opens_them(
    computer, unpacked, page, tmp_path
):
    window = computer.double_click(unpacked)
    shown, sheets = make_lists(page, computer.opened_address(window), tmp_path)
    project = page.url.partition("#")[2]
    quit_page(page, window)
    assert list(computer.profile.glob("AppData/Local/peersim/lists/*/*"))

    (newer := unpacked.with_name("newer")).symlink_to(unpacked)
    window = computer.double_click(newer)
    page.goto(f"{computer.opened_address(window)}#{project}")
    assert board(page) == shown
    quit_page(page, window)

    compile_kernel()
    with Server(tmp_path / "linux") as linux:
        shown_on_linux, sheets_on_linux = make_lists(page, linux.url, tmp_path)
    assert shown == shown_on_linux and sum(map(len, shown.values())) == 96
    for name in shown:
        pd.testing.assert_frame_equal(sheets[name], sheets_on_linux[name])


@pytest.mark.parametrize(
    ("kept", "advice"),
    [([], 'choose "Extract All"'), (["python.exe"], "extract the zip again")],
    ids=["inside the zip", "half extracted"],
)
def test_a_failure_to_start_waits_on_screen(computer, unpacked, kept, advice):
    (folder := computer.share / f"broken {len(kept)}").joinpath("program").mkdir(parents=True)
    for name in ("Start peersim.cmd", *(f"program/{name}" for name in kept)):
        shutil.copy(unpacked / name, folder / name)

    window = computer.double_click(folder, keyboard=subprocess.PIPE)

    assert any(advice in line for line in window.stdout)
    with pytest.raises(subprocess.TimeoutExpired):
        window.wait(timeout=2)
    window.communicate("\n", timeout=60)
    assert window.returncode == 1


def test_the_tests_of_files_workbooks_and_saved_work_pass_on_its_python(computer, unpacked):
    """They run beside no source, so they import the zip's own peersim."""
    copy = computer.folder / "checks"
    for name in ("tests", "examples"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", copy)
    ensemble().save(copy / "model")

    python = rf"{SHARE}\{unpacked.name}\program\python.exe"
    run = computer.start(
        *(python, "-m", "pytest", "-q", "--tb=short", *ON_WINDOWS),
        cwd=copy,
        PYTHONPATH=windows_path(TOOLS),
        PYTHONPYCACHEPREFIX=rf"C:\users\{USER}\AppData\Local\peersim\pyc",
        TRAINED_ENSEMBLE=windows_path(copy / "model"),
    )
    said, _ = run.communicate(timeout=1800)

    print(said)
    assert run.returncode == 0
