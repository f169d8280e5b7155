"""A made-up intake as a district would hold it, and the edits that its schools would make."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd

QUICK = ["place.effort=0.02", "cluster.cpus=1"]


def intake(schools, pupils=24, seed=0):
    """Every id has seven characters, so that none is a part of another."""
    rng, count = np.random.default_rng(seed), len(schools) * pupils
    return pd.DataFrame(
        {
            "student_id": [f"P{seed}x{number:04d}" for number in range(count)],
            "school_id": np.repeat(schools, pupils),
            "sex": np.tile(["F", "M"], count // 2),
            "prior": rng.random(count).round(3),
        }
    )


def wishes(roster, each=2, seed=0):
    rng, rows = np.random.default_rng(seed), []
    for _, ids in roster.groupby("school_id")["student_id"]:
        for pupil in ids:
            rows += [(pupil, one) for one in rng.choice(ids[ids != pupil], each, replace=False)]
    return pd.DataFrame(rows, columns=["student_id", "friend_id"])


def all_text(workbook):
    """Of every sheet, hidden or not."""
    with zipfile.ZipFile(workbook) as archive:
        return "".join(archive.read(name).decode(errors="ignore") for name in archive.namelist())


def edit(workbook, move=None, remove=(), add=None):
    """`move` has new classes by id, and `add` the cells of a new row in the first class."""
    book = openpyxl.load_workbook(workbook)
    sheets = [sheet for sheet in book if sheet.title.startswith("Class")]
    for sheet in sheets:
        headers = [cell.value for cell in sheet[1]]
        for row in reversed(list(sheet.iter_rows(min_row=2))):
            pupil = row[headers.index("student_id")].value
            if pupil in (move or {}):
                row[headers.index("class")].value = move[pupil]
            if pupil in remove:
                sheet.delete_rows(row[0].row)
    if add:
        sheets[0].append([add.get(header) for header in headers])
    book.save(workbook)


def read(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)
