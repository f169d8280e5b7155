"""Measuring a zipped workbook before calamine allocates the rectangle that each sheet spans."""

import re
import zipfile
from pathlib import Path
from typing import IO

from peersim.errors import InputError
from peersim.files.limits import check_bytes, check_shape

_ALWAYS_ALLOWED = 2_000_000
_BLOCK = 1 << 20
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</)')


def check_archive(path: Path, place: str) -> None:
    with zipfile.ZipFile(path) as archive:
        check_bytes(place, sum(entry.file_size for entry in archive.infolist()), " unpacked")
        for entry in archive.infolist():
            # The most cells that a sheet may span, empty ones included. A filled cell takes about
            # 30 bytes of XML, so a real table stays far below one cell for every 2 bytes.
            allowed = max(_ALWAYS_ALLOWED, entry.file_size // 2)
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", entry.filename):
                with archive.open(entry) as xml:
                    _check_span(place, *_xlsx_span(xml, allowed), allowed)
            elif entry.filename == "content.xml":
                for table in archive.read(entry).split(b"</table:table>"):
                    _check_span(place, *_ods_span(table), allowed)


def _check_span(place: str, rows: int, columns: int, allowed: int) -> None:
    if rows * columns > allowed:
        raise InputError(
            f"{place} has a sheet that reaches row {rows:,} and column {columns:,} but is nearly "
            "empty. Delete the stray cells far from the table."
        )
    check_shape(place, rows, columns)


def _xlsx_span(xml: IO[bytes], allowed: int) -> tuple[int, int]:
    block = xml.read(_BLOCK)
    if declared := _DIMENSION.search(block):
        rows, columns = int(declared[2]), column_number(declared[1])
        if rows * columns <= allowed and columns <= 1_000:
            return rows, columns
    # The declared range is missing or too large. Formatting alone can stretch it, so the range is
    # measured again from the cells that have a value.
    rows = columns = 0
    while block:
        if found := _FILLED_CELL.findall(block):
            letters, numbers = zip(*found, strict=True)
            rows = max(rows, *map(int, set(numbers)))
            columns = max(columns, *map(column_number, set(letters)))
        more = xml.read(_BLOCK)
        block = block[-200:] + more if more else b""
    return rows, columns


def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _ods_span(table: bytes) -> tuple[int, int]:
    """Runs of equal rows or cells are stored once, and most sheets end in a long empty run."""
    seen = rows = columns = 0
    for row in re.split(rb"<table:table-row[ >/]", table)[1:]:
        seen += 1 + _repeats(b"rows", row)
        if (last := row.rfind(b"office:value-type")) >= 0:
            filled = row[: row.find(b">", last)]
            cells = filled.count(b"<table:table-cell") + filled.count(b"<table:covered-table-cell")
            rows, columns = seen, max(columns, cells + _repeats(b"columns", filled))
    return rows, columns


def _repeats(unit: bytes, xml: bytes) -> int:
    return sum(
        int(count) - 1 for count in re.findall(b"number-" + unit + rb'-repeated="(\d+)"', xml)
    )
