"""Excel and OpenDocument workbooks."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

import pandas as pd
import pyarrow as pa
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from peersim.data.grid import Grid, as_text, cell_text, tidy_text, to_frame
from peersim.data.limits import check_shape
from peersim.data.workbook_limits import check_archive
from peersim.errors import InputError

_CHUNK_ROWS = 2_000
_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    UnicodeError,
)


@contextmanager
def open_workbook(path: Path, place: str) -> Iterator[CalamineWorkbook]:
    try:
        if zipfile.is_zipfile(path):
            check_archive(path, place)
        # From an open file the format is told by content, so a wrong extension does no harm.
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            yield workbook
    except PasswordError:
        raise InputError(f"{place} has a password. Save a copy without one.") from None
    except BaseException as error:
        # A panic in calamine's Rust arrives as a BaseException whose class cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{place} cannot be read as a workbook ({error}). It may be damaged or have a "
            "password. Open it in a spreadsheet program and save it again as xlsx."
        ) from None


def visible_sheets(workbook: CalamineWorkbook) -> list[str]:
    return [
        sheet.name
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]


def read_worksheet(workbook: CalamineWorkbook, name: str, place: str) -> Grid:
    sheet = workbook.get_sheet_by_name(name)
    if sheet.start is None:
        return Grid(cells=pd.DataFrame(), form="workbook", name=name)
    check_shape(f'{place}, sheet "{name}"', sheet.height, sheet.width)
    rows, left = sheet.iter_rows(), sheet.start[1]
    chunks, numeric, typed = [], set(), set()
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        columns = [(values, set(map(type, values))) for values in zip(*chunk, strict=True)]
        numeric |= {left + at for at, (_, kinds) in enumerate(columns) if kinds & {float, int}}
        typed |= {left + at for at, column in enumerate(columns) if _has_typed_points(*column)}
        chunks.append([_column_text(*column) for column in columns])
    cells = to_frame([pa.concat_arrays(parts) for parts in zip(*chunks, strict=True)])
    cells.columns += left
    _fill_merged(cells, sheet)
    return Grid(cells=cells, form="workbook", name=name, numeric=frozenset(numeric - typed))


def _has_typed_points(values: Sequence[object], kinds: set[type]) -> bool:
    """Whether some cell is the text 1.250, whose point may mark thousands, and not the number."""
    if str not in kinds:
        return False
    texts = (value for value in set(values) if isinstance(value, str) and "." in value)
    return any(re.fullmatch(r"\s*-?[0-9]{1,3}\.[0-9]{3}\s*", text) for text in texts)


def _column_text(values: Sequence[object], kinds: set[type]) -> pa.Array:
    if kinds == {str}:
        return tidy_text(pa.array(values, pa.string()))
    if kinds == {float}:
        return as_text(pa.array(values, pa.float64()))
    if kinds == {float, str}:
        with suppress(pa.ArrowInvalid):  # Raised unless all the text is empty cells.
            return as_text(pa.array([None if value == "" else value for value in values], "f8"))
    return tidy_text(pa.array([cell_text(value) for value in values], pa.string()))


def _fill_merged(cells: pd.DataFrame, sheet: CalamineSheet) -> None:
    """A class name that is merged down over its pupils belongs to each of their rows."""
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and left in cells.columns and top + 1 in cells.index:
            cells.loc[top + 1 : bottom + 1, left] = cells.loc[top + 1, left]
