import csv

import pandas as pd
import pytest

from peersim.files.sheet import read_sheet
from peersim.files.writing import atomic_path, refuse_overwrite, write_csv, write_text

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
