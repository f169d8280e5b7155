"""Files of named friends."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from peersim.arrays import IntArray
from peersim.errors import InputError
from peersim.files.problems import Problems, counted
from peersim.files.sheet import Sheet
from peersim.files.spelling import matching
from peersim.importing.columns.headers import NOMINATIONS, Layout
from peersim.importing.columns.ids import find_pupils
from peersim.importing.columns.numbers import is_missing


def nominations_layout(columns: Mapping[str, str | None]) -> Layout:
    return NOMINATIONS.choosing({role: columns.get(role) for role in NOMINATIONS.roles})


def nominations_from(
    sheet: Sheet, student_ids: pd.Series, columns: Mapping[str, str | None], problems: Problems
) -> IntArray:
    """(m, 2) positions in `student_ids` of the pupil who names and of the friend."""
    pupil_header, friend_headers = locate_nominations(sheet, columns, problems)
    known = student_ids.tolist()
    pupils = find_pupils(sheet.cells[pupil_header], known, sheet, problems)
    parts = []
    for header in friend_headers:
        cells = sheet.cells[header]
        # "NA" means that nobody is named, unless it is a pupil's id.
        named = ~is_missing(cells) | cells.isin(student_ids[is_missing(student_ids)])
        friends = find_pupils(cells[named], known, sheet, problems)
        parts.append(pd.DataFrame({"pupil": pupils[named], "friend": friends}))
    problems.raise_if_any()
    pairs = pd.concat(parts).sort_index(kind="stable")
    if pairs.empty:
        raise InputError(f"{sheet.place} names no friend. It needs a row for each nomination.")
    own, again = (pairs["pupil"] == pairs["friend"]).to_numpy(), pairs.duplicated().to_numpy()
    for dropped, reason in ((own, "of pupils by themselves"), (again & ~own, "given twice")):
        if dropped.any():
            problems.note(
                f"{sheet.place}: left out {counted(int(dropped.sum()), 'nomination')} {reason}, "
                f"first in row {pairs.index[dropped][0]}."
            )
    return pairs[~own & ~again].to_numpy(np.int64)


def locate_nominations(
    sheet: Sheet, columns: Mapping[str, str | None], problems: Problems
) -> tuple[str, list[str]]:
    """The header of the pupils who name, and that of their friends, or one for each friend."""
    layout = nominations_layout(columns)
    as_in_students = columns.get("student_id")
    if as_in_students and matching(str(as_in_students), sheet.headers):
        layout = replace(layout, chosen={"nominator_id": str(as_in_students), **layout.chosen})
    friends = layout.candidates("friend_id", sheet.headers)
    wide = len(friends) > 1 and all(any(map(str.isdigit, header)) for header in friends)
    headers = layout.locate(sheet.headers, problems, ["nominator_id"] if wide else None)
    problems.raise_if_any()
    return headers["nominator_id"], friends
