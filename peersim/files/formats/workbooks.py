"""Excel and OpenDocument workbooks."""

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from peersim.errors import InputError
from peersim.files.formats.workbook_limits import check_archive
from peersim.files.grid import Grid, as_text, cell_text, tidy_text, to_frame
from peersim.files.limits import check_shape

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_Cell = tuple[int, int]
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, UnicodeError)


@contextmanager
def open_workbook(path: Path, place: str) -> Iterator["CalamineWorkbook"]:
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    try:
        if zipfile.is_zipfile(path):
            check_archive(path, place)
        # Given an open file instead of a path, calamine tells the format from the content, so a
        # wrong extension does no harm.
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            yield workbook
    except PasswordError:
        raise InputError(f"{place} has a password. Save a copy without one.") from None
    except OverflowError:
        raise InputError(
            f"{place} has a number that is formatted as a time and is far too large for one. "
            "Empty that cell, or give it the format General."
        ) from None
    except BaseException as error:
        # A panic in calamine's Rust arrives as a BaseException whose class cannot be imported.
        panic = type(error).__name__ == "PanicException"
        if not (panic or isinstance(error, (CalamineError, *_DAMAGE))):
            raise
        raise InputError(
            f"{place} cannot be read as a workbook ({error}). It may be damaged or have a "
            "password. Open it in a spreadsheet program and save it again as xlsx."
        ) from None


def visible_sheets(workbook: "CalamineWorkbook") -> list[str]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    return [
        sheet.name
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]


def read_worksheet(workbook: "CalamineWorkbook", name: str, place: str) -> Grid:
    from python_calamine import MergedCellsNotSupported

    try:
        sheet = workbook.get_sheet_by_name(name, load_merged_cells=True)
        merged = sheet.merged_cell_ranges
    except MergedCellsNotSupported:
        # calamine cannot list the merged cells of an OpenDocument file.
        sheet, merged = workbook.get_sheet_by_name(name, load_merged_cells=False), []
    if sheet.start is None:
        return Grid(cells=pd.DataFrame(), form="workbook", name=name)
    check_shape(f'{place}, sheet "{name}"', sheet.height, sheet.width)
    left = sheet.start[1]
    columns = [_read_column(values) for values in zip(*sheet.iter_rows(), strict=True)]
    numeric = [left + at for at, (_, stores_numbers) in enumerate(columns) if stores_numbers]
    cells = to_frame([text for text, _ in columns])
    cells.columns += left
    _fill_merged(cells, merged)
    return Grid(cells=cells, form="workbook", name=name, numeric=frozenset(numeric))


def _read_column(values: Sequence[object]) -> tuple[pa.Array, bool]:
    """A column's text, and whether it counts as stored numbers, whose points are decimal points."""
    numbers = np.array([v if type(v) in (float, int) else np.nan for v in values], dtype=float)
    typed = tidy_text(pa.array(["" if type(v) in (float, int) else cell_text(v) for v in values]))
    is_number = ~np.isnan(numbers)
    # In a cell stored as text, such as "1.250", the point may separate thousands. A column with
    # such a cell therefore does not count as stored numbers.
    ambiguous = pc.any(pc.match_substring_regex(typed, r"^-?[0-9]{1,3}\.[0-9]{3}$")).as_py()
    text = pc.if_else(is_number, as_text(pa.array(numbers)), typed)
    return text, bool(is_number.any()) and not ambiguous


def _fill_merged(cells: pd.DataFrame, merged: list[tuple[_Cell, _Cell]]) -> None:
    """A class name that is merged down over its pupils belongs to each of their rows."""
    for (top, left), (bottom, right) in merged:
        if left == right and left in cells.columns and top + 1 in cells.index:
            cells.loc[top + 1 : bottom + 1, left] = cells.loc[top + 1, left]
