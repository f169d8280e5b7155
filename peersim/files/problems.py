"""Messages about a file: where the fault is, and which option settles it."""

import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from peersim.errors import InputError

if TYPE_CHECKING:  # `--help` needs this module, and should not wait for pandas.
    import pandas as pd

OptionStyle = Literal["python", "hydra", "cli"]

_STYLE: ContextVar[OptionStyle] = ContextVar("option_style", default="python")
_SHOWN_OF_A_KIND, _SHOWN = 5, 30


@contextmanager
def option_style(style: OptionStyle) -> Iterator[None]:
    """Within the block, messages spell options as this kind of caller types them."""
    token = _STYLE.set(style)
    try:
        yield
    finally:
        _STYLE.reset(token)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """A failure of the file system in the block becomes an InputError about `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path} cannot be opened ({error.strerror or error}). Close it in any other program, "
            "and check that you may read it."
        ) from None


def option(name: str, value: str) -> str:
    """`data.prior_scale=score`, `--prior-scale score` or `prior_scale="score"`."""
    style = _STYLE.get()
    if style == "hydra":
        return _override(name, value)
    if style == "cli":
        return f"--{name.replace('_', '-')} {shlex.quote(value)}"
    return f'{name}="{value}"'


def column_option(role: str, header: str) -> str:
    """The option that says which header plays `role`."""
    style = _STYLE.get()
    if style == "hydra":
        return _override(f"columns.{role}", header)
    if style == "cli":
        return f"--column {shlex.quote(f'{role}={header}')}"
    return f'columns={{"{role}": "{header}"}}'


def _override(key: str, value: str) -> str:
    # Hydra's grammar needs its own quotes, inside the shell's, around all but plain words.
    plain = value.isascii() and value.replace("_", "").replace("-", "").isalnum()
    return f"data.{key}={value}" if plain else shlex.quote(f'data.{key}="{value}"')


def printable(text: str, keep: str = "") -> str:
    """Text from a file, which must not steer the terminal."""
    return "".join(char if char.isprintable() or char in keep else " " for char in text)


def quoted(value: object) -> str:
    """A cell or header as a message shows it: on one line, and not too long."""
    text = printable(str(value)[:61])
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def listed(values: Iterable[object], most: int = 12) -> str:
    items = list(values)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(quoted, items[:most])) + rest


def counted(count: int, noun: str) -> str:
    plural = "" if count == 1 else "es" if noun.endswith("s") else "s"
    return f"{count:,} {noun}{plural}"


class Problems:
    """Collects what is wrong with one table, so that a user can mend it all in one go.

    Attributes:
        notes: What was assumed or left out, and does not stop the reading.
    """

    def __init__(self, place: str) -> None:
        self.place = place
        self.notes: list[str] = []
        self._lines: list[str] = []
        self._count = 0

    def __bool__(self) -> bool:
        return self._count > 0

    def add(self, message: str, *, row: int | None = None, column: object = None) -> None:
        self._count += 1
        self._lines.append(f"{self._locate(row, column)}: {message}")

    def add_cells(self, cells: "pd.Series", complaint: "str | pd.Series") -> None:
        """Report `cells`, a part of a column that is named by its header and indexed by row.

        `complaint` follows the value in the message; a Series gives one for each row.
        """
        for row, value in cells.iloc[:_SHOWN_OF_A_KIND].astype(object).fillna("").items():
            text = complaint if isinstance(complaint, str) else complaint[row]
            subject = "the empty cell" if value == "" else quoted(value)
            self.add(f"{subject} {text}", row=row, column=cells.name)
        if (rest := len(cells) - _SHOWN_OF_A_KIND) > 0:
            self._count += rest
            self._lines.append(f"{self._locate(None, cells.name)}: and {rest:,} more like these.")

    def note(self, message: str) -> None:
        self.notes.append(message)

    def raise_if_any(self) -> None:
        if not self:
            return
        lines = self._lines[:_SHOWN]
        if len(self._lines) > _SHOWN:
            lines.append("Mend these to see the rest.")
        if self._count > 1:
            lines.insert(0, f"{self.place} has {self._count:,} problems:")
        raise InputError("\n".join(lines))

    def _locate(self, row: int | None, column: object) -> str:
        at_row = "" if row is None else f", row {row}"
        return self.place + at_row + ("" if column is None else f", column {quoted(column)}")
