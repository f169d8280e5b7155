import csv
import os
import stat
import sys

import pandas as pd
import pytest

from peersim.files.sheet import read_sheet
from peersim.files.writing import atomic_path, refuse_overwrite, write_csv, write_text

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX links and permissions")

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", '="007"', "'=x", "''=x"]
HARMLESS = [
    "-0.5",
    "-5%",
    "-1,5",
    "-",
    "007",
    "NA",
    "<b>",
    "O'Neil",
    "'t Hart",
    "a\rb",
    'a,"b"',
    "李明",
]


@pytest.mark.parametrize("dtype", ["str", "string", object, "category"])
def test_formulas_stay_text_and_are_read_back_as_written(dtype, tmp_path):
    path, ids = tmp_path / "out.csv", FORMULAS + HARMLESS
    write_csv(path, pd.DataFrame({"id": pd.Series(ids, dtype=dtype), "=x": -1.5}))
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["id", "'=x"]
    assert rows == [[cell, "-1.5"] for cell in [f"'{text}" for text in FORMULAS] + HARMLESS]
    assert read_sheet(path).cells.to_dict("list") == {"id": ids, "=x": ["-1.5"] * len(ids)}


def test_a_formula_behind_blanks_or_among_numbers_is_caught(tmp_path):
    write_csv(
        tmp_path / "out.csv", pd.DataFrame({"a": ["\t=1", None, " @x"], "b": [-3, "=2", None]})
    )
    assert (
        tmp_path / "out.csv"
    ).read_bytes() == b"\xef\xbb\xbfa,b\r\n'\t=1,-3\r\n,'=2\r\n' @x,\r\n"


@pytest.mark.parametrize("rows", [2, 0])
def test_pandas_reads_ordinary_output_back_unchanged(rows, tmp_path):
    frame = pd.DataFrame(
        {"spec": ["iv", None], "estimate": [-0.25, 1e-9], "n": [3, -4]}, index=[7, 7]
    )[:rows]
    write_csv(tmp_path / "out.csv", frame)
    again = pd.read_csv(tmp_path / "out.csv")
    pd.testing.assert_frame_equal(again, frame.reset_index(drop=True), check_dtype=rows > 0)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "lists.csv"
    write_text(path, "old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_a_place_that_cannot_be_written_gets_a_message(tmp_path, write, refusal):
    (tmp_path / "folder").mkdir()
    assert "cannot be written" in refusal(write_text, tmp_path / "folder", "x")
    assert "cannot be written" in refusal(write_text, write("") / "below.csv", "x")


@posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666], ids=oct)
def test_a_replaced_file_has_the_old_permissions_from_its_first_byte(write, mode):
    (path := write("old")).chmod(mode)
    with atomic_path(path) as scratch:
        assert stat.S_IMODE(scratch.stat().st_mode) == mode
        scratch.write_text("new")
    assert stat.S_IMODE(path.stat().st_mode) == mode and path.read_text() == "new"


@posix
def test_a_new_file_has_the_usual_permissions(write, tmp_path):
    write_text(tmp_path / "new.csv", "new")
    assert (tmp_path / "new.csv").stat().st_mode == write("usual").stat().st_mode


@posix
def test_a_replaced_file_keeps_its_owner_and_group(write):
    if os.geteuid():
        pytest.skip("needs the right to give a file away")
    os.chown(path := write("old"), 1234, 5678)
    write_text(path, "new")
    assert (path.stat().st_uid, path.stat().st_gid) == (1234, 5678)


@posix
def test_a_symbolic_link_stays_and_its_file_is_replaced(write, tmp_path):
    (link := tmp_path / "link.csv").symlink_to((real := write("old")).name)
    write_text(link, "new")
    assert link.is_symlink() and real.read_text() == "new"


@posix
def test_a_link_to_something_that_is_no_file_is_refused(tmp_path, refusal):
    os.mkfifo(pipe := tmp_path / "pipe")
    (link := tmp_path / "link.csv").symlink_to(pipe)
    assert "a folder or a device" in refusal(write_text, link, "new") and pipe.is_fifo()


@posix
def test_the_content_is_synced_before_the_rename_and_the_folder_after(write, monkeypatch):
    path, synced = write("old"), []
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((os.fstat(fd), path.read_text())))
    write_text(path, "new")
    assert [(status.st_ino, text) for status, text in synced] == [
        (path.stat().st_ino, "old"),
        (path.parent.stat().st_ino, "new"),
    ]


@posix
def test_an_input_is_not_overwritten_under_any_name(tmp_path, write, refusal):
    roster = write("id")
    (tmp_path / "soft.csv").symlink_to(roster)
    (tmp_path / "hard.csv").hardlink_to(roster)
    for name in (
        "pupils.csv",
        "soft.csv",
        "hard.csv",
        f"../{tmp_path.name}/pupils.csv",
        "new/../pupils.csv",
    ):
        assert "would overwrite the input" in refusal(
            refuse_overwrite, [tmp_path / name], [None, roster]
        )
    refuse_overwrite([tmp_path / "new.csv", write("", "earlier.csv")], [roster])
