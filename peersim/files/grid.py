"""The cells of a file as text, before anything is known about headers."""

import datetime
import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_BLANKS = " \t\r\n\x0b\x0c\x1a\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff"
# Spreadsheets keep 15 digits, so they round numbers from this size up. Such numbers are turned into
# text with an exponent, so that a rounded id can be recognised and refused.
_EXACT = 1e15


class LabelledValue(NamedTuple):
    """A value that Stata or SPSS stores as a code, and shows as a label."""

    code: str
    label: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid:
    """One sheet of a workbook, or the whole of another file.

    Attributes:
        cells: Trimmed text, "" where empty, indexed by the file's row and column numbers.
        form: The format, in words.
        header: The column names, in formats that keep them apart from the rows.
        separator: Of delimited text.
        numeric: The columns in which the file stores some cells as numbers, not as text.
        lengths: The number of fields in each row of delimited text.
        shown_cells, labelled: As in `Sheet`, by column number.
    """

    cells: pd.DataFrame
    form: str
    name: str | None = None
    header: Sequence[str] | None = None
    separator: str | None = None
    numeric: frozenset[int] = frozenset()
    lengths: pd.Series | None = None
    shown_cells: dict[int, dict[str, Any]] = field(default_factory=dict)
    labelled: dict[int, dict[str, LabelledValue]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def to_frame(columns: Sequence[pa.Array], first_row: int = 1) -> pd.DataFrame:
    frame = pd.DataFrame({at: pd.array(text, dtype="str") for at, text in enumerate(columns)})
    return frame.set_axis(range(first_row, first_row + len(frame)))


def tidy_text(text: pa.Array) -> pa.Array:
    """Without outer blanks, and with accents composed, so that equal-looking ids are equal."""
    text = pc.utf8_trim(text.fill_null(""), _BLANKS)
    foreign = pc.invert(pc.string_is_ascii(text))
    if not pc.any(foreign).as_py():
        return text
    composed = [compose(cell) for cell in text.filter(foreign).to_pylist()]
    return pc.replace_with_mask(text, foreign, pa.array(composed, text.type))


def compose(text: str) -> str:
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def as_text(values: pa.Array) -> pa.Array:
    """A typed column as it would stand in a clean CSV file: 17.0 is "17", and NaN is empty."""
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if pa.types.is_floating(values.type):
        return _floats_as_text(values)
    if pa.types.is_integer(values.type) or values.type in (pa.string(), pa.large_string()):
        return tidy_text(values.cast(pa.string()))
    return tidy_text(pa.array(map(cell_text, values.to_pylist()), pa.string()))


def _floats_as_text(values: pa.Array) -> pa.Array:
    numbers = values.to_numpy(zero_copy_only=False)
    whole = (np.abs(numbers) < _EXACT) & (numbers == np.trunc(numbers))
    text = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(pa.string())
    if not whole.all():
        text = pc.if_else(whole, text, values.cast(pa.string()))
    return pc.if_else(np.isnan(numbers), "", text)


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        if abs(value) >= _EXACT:
            return np.format_float_scientific(value, trim="-")
        return "" if math.isnan(value) else repr(value).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return "" if value is None else str(value)
