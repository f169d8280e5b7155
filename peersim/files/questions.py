"""What a file leaves unclear, as values that a page can show and an option can answer."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

Row = int | str
"""A row's number, or its number and its sheet if a table has several."""


class CellFault(NamedTuple):
    """A cell that cannot be read, and the `line` of the error that says so."""

    place: str
    row: Row
    column: str
    line: str


@dataclass(frozen=True)
class Choice:
    """One answer. `changes` holds the options that give it, for `ReadingOptions.answered`."""

    label: str
    changes: Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Question:
    """Something that only the file's owner knows.

    Attributes:
        text: It names no option, so it suits any caller.
        place, column, rows: The file, and where in it.
        cells: The first few of those rows, each by header.
        order: Levels to be put in order, lowest first. The answer is `prior_levels`.
    """

    text: str
    place: str = ""
    column: str | None = None
    rows: tuple[Row, ...] = ()
    cells: tuple[dict[str, str], ...] = ()
    choices: tuple[Choice, ...] = ()
    order: tuple[str, ...] = ()
