"""CSV, TSV and their relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from peersim.errors import InputError
from peersim.files.formats.decoding import decode
from peersim.files.grid import Grid, tidy_text, to_frame
from peersim.files.limits import check_shape

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_CHUNK_ROWS = 2_000


def read_delimited(
    path: Path, place: str, encoding: str | None, recognise: Callable[[Sequence[str]], int]
) -> Grid:
    """Read text; `recognise` counts the known headers in a row, which shows the separator."""
    text, encoding, note = decode(path.read_bytes(), place, encoding)
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(
            f"{place}, line {line}: there is a NUL character, so the file is damaged "
            "or is not a table. Export it again as xlsx or CSV."
        )
    if re.match(r"\s*(<[!?a-z]|%PDF|\{\s*\"|\[\s*\{|\{\\rtf)", text, re.I):
        raise InputError(
            f"{place} is not a table that peersim reads. "
            "Open it in a spreadsheet program and save it as xlsx or CSV."
        )
    check_shape(place, max(text.count("\n"), text.count("\r")), 1)
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.I)
    text = text[declared.end() :] if declared else text
    separator = declared[1] if declared else _find_separator(text[:100_000], recognise)
    cells, lengths = _to_cells(_records(text, separator, place), place)
    between = _SEPARATORS.get(separator, repr(separator))
    return Grid(
        cells=cells,
        form=f"text in {encoding}, separated by {between}",
        separator=separator,
        lengths=lengths,
        notes=(note,) if note else (),
    )


def _find_separator(sample: str, recognise: Callable[[Sequence[str]], int]) -> str:
    def merit(separator: str) -> tuple[int, int]:
        lines = islice(filter(str.strip, re.split("[\r\n]", sample)), 60)
        rows = [next(csv.reader([line], delimiter=separator)) for line in lines]
        rows = [row for row in rows if len(row) > 1]
        alike = Counter(map(len, rows)).values()
        return max(map(recognise, rows), default=0), max(alike, default=0)

    return max(_SEPARATORS, key=merit)


def _records(text: str, separator: str, place: str) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="").readlines()
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    try:
        for record in reader:
            if reader.line_num > line + 1:
                # This row spans several lines. Either a cell has a line break, or a quote was
                # never closed and has swallowed later rows. Strict parsing raises for the latter.
                next(csv.reader(lines[line : reader.line_num], reader.dialect, strict=True))
            line = reader.line_num
            yield record
    except csv.Error:
        raise InputError(
            f'{place}, line {line + 1}: a quotation mark (") opens a cell and is not closed, '
            "or the cell is far too long. Remove the mark, or close it."
        ) from None


def _to_cells(records: Iterator[list[str]], place: str) -> tuple[pd.DataFrame, pd.Series]:
    """Rows go to Arrow a chunk at a time, since Python's strings take ten times the memory."""
    columns: list[list[pa.Array]] = []
    lengths: list[int] = []
    while chunk := list(islice(records, _CHUNK_ROWS)):
        before, width = len(lengths), max(len(columns), *map(len, chunk))
        lengths += map(len, chunk)
        check_shape(place, len(lengths), width)
        columns += ([pa.nulls(before, pa.large_string())] for _ in range(width - len(columns)))
        for parts, cells in zip_longest(
            columns, zip_longest(*chunk), fillvalue=[None] * len(chunk)
        ):
            parts.append(pa.array(cells, pa.large_string()))
    joined = [_unescaped(tidy_text(pa.concat_arrays(columns.pop(0)))) for _ in range(len(columns))]
    return to_frame(joined), pd.Series(lengths, index=range(1, len(lengths) + 1), dtype=np.int64)


def _unescaped(text: pa.Array) -> pa.Array:
    """Undo the two ways to keep a cell as text in a spreadsheet: '=1+1 and ="007"."""
    if pc.any(pc.starts_with(text, '="')).as_py():
        text = pc.replace_substring_regex(text, r'^="([^"]*)"$', r"\1")
    if pc.any(pc.starts_with(text, "'")).as_py():
        text = pc.replace_substring_regex(text, r"^'('*\s*[=+\-@])", r"\1")
    return text
