"""Ids, which stay text, and finding the pupils that another file refers to."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from peersim.files.grid import compose
from peersim.files.problems import Problems, quoted
from peersim.files.sheet import Sheet

ROUNDED = r"[0-9][.,][0-9]+[eE]\+[0-9]{2}"
IS_ROUNDED = (
    "is an id that a spreadsheet has rounded. Format the column as text and enter it again."
)
_HINTED = 5


def read_ids(cells: pd.Series, problems: Problems) -> pd.Series:
    problems.add_cells(cells[cells.str.fullmatch(ROUNDED)], IS_ROUNDED)
    # Programs such as pandas store a column with gaps as floats, and write the id 7 as "7.0".
    if cells.str.fullmatch(r"([0-9]+\.0)?").all():
        return cells.str.removesuffix(".0")
    return cells


def find_pupils(
    cells: pd.Series, student_ids: Iterable[object], sheet: Sheet, problems: Problems
) -> pd.Series:
    """The position in `student_ids` of each cell's pupil; -1, and a problem, if there is none."""
    known = pd.Index([compose(str(pupil)) for pupil in student_ids], dtype="str")
    ids = read_ids(cells, problems)
    positions = pd.Series(known.get_indexer(ids), cells.index)
    if (positions < 0).any():
        # An id that is stored as a number loses its leading zeros, here or in the `known` ids. So
        # an unmatched id is looked up without them, if it starts with 0 or this column is numeric.
        lost = (positions < 0) & (ids.str.startswith("0") | (cells.name in sheet.numeric))
        positions[lost] = _without_zeros(ids[lost], known)
        unknown = cells[positions < 0]
        problems.add_cells(unknown, unknown.iloc[:_HINTED].map(lambda cell: _advice(cell, known)))
    return positions


def respell_ids(ids: pd.Series, student_ids: Iterable[str]) -> pd.Series:
    """Give an id that lost its leading zeros, by being typed as a number, its known spelling."""
    known = pd.Index(list(student_ids), dtype="str")
    strangers = ids[~ids.isin(known)]
    if known.empty or strangers.empty:
        return ids
    positions = _without_zeros(strangers, known)
    found = positions[positions >= 0]
    return ids.mask(ids.index.isin(found.index), pd.Series(known[found.to_numpy()], found.index))


def _without_zeros(ids: pd.Series, known: pd.Index) -> pd.Series:
    """Match 7 with 007 if only one pupil fits. 07 never matches 007: neither lost its zeros."""
    table = pd.DataFrame({"position": np.arange(len(known)), "padded": _is_padded(known)})
    table = table.set_axis(known.str.lstrip("0"))[known.str.fullmatch("[0-9]+")]
    match = (
        table[~table.index.duplicated(keep=False)].reindex(ids.str.lstrip("0")).set_axis(ids.index)
    )
    same = match["padded"].notna() & (match["padded"] != _is_padded(ids)) & (ids != "")
    return match["position"].where(same, -1).astype(np.int64)


def _is_padded(ids: pd.Index | pd.Series) -> ArrayLike:
    return ids.str.fullmatch("0[0-9]+")


def _advice(cell: str, known: pd.Index) -> str:
    if not cell:
        return "should name a pupil."
    alike = known[known.str.lower().str.lstrip("0") == cell.lower().lstrip("0")]
    hint = f"Did you mean {quoted(alike[0])}?" if len(alike) else "Correct it, or remove the row."
    return f"is not the id of any pupil. {hint}"
