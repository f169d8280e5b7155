"""Writing files whole or not at all, safe to open, and never over an input."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from pandas.api.types import is_numeric_dtype

from peersim.errors import InputError

# Apostrophes before the sign are escaped too, so that reading can always take one away.
_FORMULA = r"'*\s*[=+\-@]"
_HARMLESS = r"-+|-[0-9.,]+([eE][+-]?[0-9]+)? ?%?"


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A scratch path beside `path`, which takes its place if the block succeeds."""
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror or error}). "
            "Close it in any other program, or choose another place."
        ) from error


@contextmanager
def keeping_replaced(path: Path) -> Iterator[None]:
    """If the block changes the file at `path`, its old content is kept beside it."""
    if not path.is_file():
        yield
        return
    names = (path.with_stem(f"{path.stem}-replaced-{number}") for number in itertools.count(1))
    copy, before = next(name for name in names if not name.exists()), path.read_bytes()
    with atomic_path(copy) as scratch:
        scratch.write_bytes(before)
    try:
        yield
    finally:
        if path.read_bytes() == before:
            copy.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    """Write UTF-8 with the mark that Excel needs. Text like a formula gets a leading apostrophe."""
    safe = pd.DataFrame({at: _defused(column) for at, (_, column) in enumerate(frame.items())})
    header = [_defuse(name) for name in frame.columns]
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write("\ufeff")
        # With CRLF as the line end, a cell that holds either character is quoted.
        safe.to_csv(file, index=False, header=header, lineterminator="\r\n")


def refuse_overwrite(
    outputs: Iterable[str | Path | None], inputs: Iterable[str | Path | None]
) -> None:
    """Raise InputError if an output is one of the inputs, under whatever name or link."""
    sources = [path for name in inputs if name and (path := Path(name).expanduser()).exists()]
    for output in (Path(name).expanduser() for name in outputs if name):
        for source in sources:
            if output.resolve().exists() and output.resolve().samefile(source):
                raise InputError(
                    f"Writing {output} would overwrite the input {source}. Choose another name."
                )


def _defused(column: pd.Series) -> pd.Series:
    column = column.reset_index(drop=True)
    if is_numeric_dtype(column):
        return column
    if column.dtype != "str":
        return pd.Series([_defuse(value) for value in column.tolist()], dtype=object)
    risky = column.str.match(_FORMULA)
    if not risky.any():
        return column
    return column.mask(risky & ~column.str.fullmatch(_HARMLESS), "'" + column)


def _defuse(value: object) -> object:
    if isinstance(value, str) and re.match(_FORMULA, value) and not re.fullmatch(_HARMLESS, value):
        return f"'{value}"
    return value
