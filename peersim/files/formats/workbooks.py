"""Excel and OpenDocument workbooks."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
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
_CHUNK_ROWS = 2_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, UnicodeError)


@contextmanager
def open_workbook(path: Path, place: str) -> Iterator["CalamineWorkbook"]:
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    try:
        if zipfile.is_zipfile(path):
            check_archive(path, place)
        # From an open file the format is told by content, so a wrong extension does no harm.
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
    except MergedCellsNotSupported:  # An OpenDocument file.
        sheet, merged = workbook.get_sheet_by_name(name, load_merged_cells=False), []
    if sheet.start is None:
        return Grid(cells=pd.DataFrame(), form="workbook", name=name)
    check_shape(f'{place}, sheet "{name}"', sheet.height, sheet.width)
    rows, left = sheet.iter_rows(), sheet.start[1]
    chunks = []
    stored, typed_points = np.zeros((2, sheet.width), dtype=bool)
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        # Its columns go end to end, since a workbook may have sixty small sheets.
        block = np.array(chunk, dtype=object).T
        block[block == ""] = None
        numbers, text = map(pa.concat_arrays, zip(*map(_split, block), strict=True))
        stored |= _in_columns(numbers.is_valid(), block)
        # The text 1.250, unlike the stored number, may have a point that marks thousands.
        points = pc.match_substring_regex(text, r"^\s*-?[0-9]{1,3}\.[0-9]{3}\s*$")
        typed_points |= _in_columns(points, block)
        text = _cell_texts(numbers, text)
        chunks.append([text.slice(at, len(chunk)) for at in range(0, len(text), len(chunk))])
    columns = [pa.concat_arrays(parts) for parts in zip(*chunks, strict=True)]
    numeric = (left + np.flatnonzero(stored & ~typed_points)).tolist()
    cells = to_frame(columns)
    cells.columns += left
    _fill_merged(cells, merged)
    return Grid(cells=cells, form="workbook", name=name, numeric=frozenset(numeric))


def _split(values: np.ndarray) -> tuple[pa.Array, pa.Array]:
    """The stored numbers, and the text of the other cells; each is null where the other is not."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {float}:
        return pa.array(values, pa.float64()), pa.nulls(len(values), pa.string())
    if kinds == {str}:
        return pa.nulls(len(values), pa.float64()), pa.array(values, pa.string())
    numbers = [value if type(value) in (float, int) else None for value in values]
    text = [None if type(value) in (float, int) else cell_text(value) for value in values]
    return pa.array(np.array(numbers, dtype=float), from_pandas=True), pa.array(text, pa.string())


def _in_columns(flags: pa.Array, block: np.ndarray) -> np.ndarray:
    """Whether each column of the block has a flagged cell."""
    return flags.fill_null(False).to_numpy(zero_copy_only=False).reshape(block.shape).any(axis=1)


def _cell_texts(numbers: pa.Array, text: pa.Array) -> pa.Array:
    distinct = numbers.dictionary_encode()
    return pc.coalesce(as_text(distinct.dictionary).take(distinct.indices), tidy_text(text))


def _fill_merged(cells: pd.DataFrame, merged: list[tuple[_Cell, _Cell]]) -> None:
    """A class name that is merged down over its pupils belongs to each of their rows."""
    for (top, left), (bottom, right) in merged:
        if left == right and left in cells.columns and top + 1 in cells.index:
            cells.loc[top + 1 : bottom + 1, left] = cells.loc[top + 1, left]
