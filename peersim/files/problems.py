"""Messages about a file: where the fault is, and which option settles it."""

import json
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from peersim.errors import InputError
from peersim.files.questions import CellFault, Choice, Question, Row

if TYPE_CHECKING:  # `--help` needs this module, and should not wait for pandas.
    import pandas as pd

OptionStyle = Literal["python", "hydra", "place", "cli", "page"]

_STYLE: ContextVar[OptionStyle] = ContextVar("option_style", default="python")
_SHOWN_OF_A_KIND = 5
_SHOWN = 30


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


def option(name: str, value: str | int | Mapping[str, str] | Sequence[str]) -> str:
    """`data.prior_scale=score`, `--prior-scale score` or `prior_scale="score"`."""
    style = _STYLE.get()
    if style == "page":
        return f'the setting "{name.replace("_", " ")}"'
    if isinstance(value, bool) and style == "place":
        return option(name, str(value).lower())
    if isinstance(value, bool):
        return f"--{name.replace('_', '-')}" if style == "cli" else f"{name}={value}"
    if isinstance(value, int):
        return f"{name}={value}" if style == "python" else option(name, str(value))
    if style == "python":
        plain = value if isinstance(value, str | dict) else list(value)
        return f"{name}={json.dumps(plain, ensure_ascii=False)}"
    if style == "cli":
        # A flag is given once for each entry, so `columns` is --column and `aliases` is --alias.
        one = re.sub("(?<=column)s$|(?<=alias)es$", "", name)
        flag = f"--{one.replace('_', '-')}"
        pairs = [f"{k}={v}" for k, v in value.items()] if isinstance(value, Mapping) else value
        each = [pairs] if isinstance(pairs, str) else pairs
        return " ".join(f"{flag} {shlex.quote(entry)}" for entry in each)
    key = f"data.{name}" if style == "hydra" else name if name == "model" else f"place.{name}"
    if isinstance(value, Mapping):
        sign = "" if name == "columns" else "+"
        return " ".join(_override(f"{sign}{key}.{k}", v) for k, v in value.items())
    if isinstance(value, str):
        return _override(key, value)
    return shlex.quote(f"{key}={json.dumps(list(value), ensure_ascii=False)}")


def shows_choices() -> bool:
    """Whether the caller is a page, which offers a question's choices and needs no advice."""
    return _STYLE.get() == "page"


def column_option(role: str, header: str) -> str:
    """The option that says which header plays `role`."""
    return option("columns", {role: header})


def _advice(choices: Sequence[Choice]) -> str:
    ways = [
        f"{' '.join(option(*change) for change in choice.changes.items())} ({choice.label})"
        for choice in choices
    ]
    return f"Pass {' or '.join(ways)}." if ways else ""


def _override(key: str, value: str) -> str:
    # Any value but a plain word is quoted twice: for Hydra's grammar, and then for the shell.
    plain = value.isascii() and value.replace("_", "").replace("-", "").isalnum()
    return shlex.quote(f"{key}={value}" if plain else f'{key}="{value}"')


def printable(text: str, keep: str = "") -> str:
    """Text from a file, with spaces for control characters that a terminal would act on."""
    return "".join(char if char.isprintable() or char in keep else " " for char in text)


def quoted(value: object) -> str:
    """A cell or header as a message shows it: on one line, and not too long."""
    text = printable(str(value)[:61])
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def shortened(items: Sequence[str], most: int) -> str:
    """The first `most` items with commas between them, and a count of the rest."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def listed(values: Iterable[object], most: int = 12) -> str:
    return shortened([quoted(value) for value in values], most)


def counted(count: int, noun: str) -> str:
    plural = "" if count == 1 else "es" if noun.endswith("s") else "s"
    return f"{count:,} {noun}{plural}"


class Problems:
    """Collects what is wrong with one table, so that a user can mend it all in one go.

    Attributes:
        notes: What was assumed or left out, and does not stop the reading.
        doubts: The questions among the notes.
    """

    def __init__(self, place: str, cells: "pd.DataFrame | None" = None) -> None:
        self.place, self._cells = place, cells
        self.notes: list[str] = []
        self.doubts: list[Question] = []
        self._questions: list[Question] = []
        self._lines: list[str] = []
        self._faults: list[CellFault] = []
        self._count = 0

    def __bool__(self) -> bool:
        return self._count > 0

    def add(self, message: str, *, row: Row | None = None, column: object = None) -> None:
        self._count += 1
        self._lines.append(f"{self._locate(row, column)}: {message}")
        if row is not None and column is not None:
            self._faults.append(CellFault(self.place, row, str(column), self._lines[-1]))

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

    def ask(self, question: Question, advice: str | None = None) -> None:
        """A problem that an option settles. The advice lists the choices, unless it is given."""
        self.offer(question)
        self.add(_with_advice(question, advice), column=question.column)

    def offer(self, question: Question) -> None:
        """A question about a problem that has been added in other words."""
        self._questions.append(self._located(question))

    def doubt(self, question: Question, *, located: bool = True) -> None:
        """A question that does not stop the reading. Its text says what was assumed."""
        question = self._located(question, in_text=located)
        self.doubts.append(question)
        self.note(_with_advice(question, None))

    def _located(self, question: Question, *, in_text: bool = True) -> Question:
        where = self.place if question.column is None else f"Column {quoted(question.column)}"
        table, rows = self._cells, question.rows[:_SHOWN_OF_A_KIND]
        cells = () if table is None else (table.loc[r].to_dict() for r in rows if r in table.index)
        text = f"{where}: {question.text}" if in_text else question.text
        return replace(question, text=text, place=self.place, cells=tuple(cells))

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
        error = InputError("\n".join(lines))
        error.questions, error.cells = tuple(self._questions), tuple(self._faults[:_SHOWN])
        raise error

    def _locate(self, row: Row | None, column: object) -> str:
        at_row = "" if row is None else f", row {row}"
        return self.place + at_row + ("" if column is None else f", column {quoted(column)}")


def _with_advice(question: Question, advice: str | None) -> str:
    way_out = "" if shows_choices() else advice or _advice(question.choices)
    return f"{question.text} {way_out}".rstrip()
