"""Writing files whole or not at all, safe to open, and never over an input."""

import errno
import os
import re
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
from pandas.api.types import is_numeric_dtype

from peersim.errors import InputError
from peersim.files.naming import is_device
from peersim.files.paths import expand_home

# The start of text that a spreadsheet would run as a formula, which is escaped with an apostrophe.
# Text that already has apostrophes there gets one more, so that a reader can always remove one.
_FORMULA = r"'*\s*[=+\-@]"
_HARMLESS = r"-+|-[0-9.,]+([eE][+-]?[0-9]+)? ?%?"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_IN_USE = (errno.EACCES, errno.EPERM, errno.EBUSY)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """A failure of the file system in the block becomes an InputError about `path`."""
    try:
        yield
    except OSError as error:
        way_out = "Choose another place."
        if sys.platform == "win32" and is_device(path.name):
            way_out = "Windows keeps that name for a device. Choose another."
        elif error.errno in _NO_ROOM:
            way_out = "Free some space on that disk and try again, or choose another place."
        elif error.errno in _IN_USE:
            way_out = (
                "If it is open in Excel or another program, close it and try again. Otherwise "
                "allow writing to it and its folder, or choose another place."
            )
        elif error.errno == errno.ENAMETOOLONG or _is_long_for_windows(path):
            way_out = "Choose a shorter name, or a folder with a shorter path."
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(f"{path} cannot be written ({reason}). {way_out}") from error


def refuse_locked(path: Path) -> None:
    """Raise InputError if there is a file at `path` that is read-only or held by a program."""
    with writing(path):
        reserved = sys.platform == "win32" and is_device(path.name)
        if not (reserved or path.exists()):
            return
        if reserved or not path.is_file():
            raise InputError(
                f"{path} cannot be written (it is a folder or a device). Choose another name."
            )
        # The mode is checked here because, outside Windows, the rename that ends a write would
        # replace a read-only file without complaint.
        if not path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH):
            raise InputError(
                f"{path} cannot be written (it is read-only). "
                "Allow writing to it, or choose another place."
            )
        path.open("r+b").close()


@contextmanager
def atomic_path(path: Path, *, like: Path | None = None) -> Iterator[Path]:
    """An empty scratch file, which takes the place of `path` if the block succeeds.

    A symbolic link stays, and the file that it names is replaced. The new file has the permissions
    of the old one, or of `like`, and is on the disk when the block ends.
    """
    refuse_locked(path)
    with writing(path):
        target = Path(os.path.realpath(path)) if path.is_symlink() else path
        scratch = target.with_name(f".{secrets.token_hex(4)}{path.suffix}")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            _create(scratch, like or target)
            yield scratch
            # The content is flushed before the rename, or a power cut could leave an empty file.
            _sync(scratch, os.O_RDWR)
            _replace(scratch, target)
        finally:
            with suppress(OSError):
                scratch.unlink()
        with suppress(OSError):  # Windows and some network drives cannot sync a folder.
            _sync(target.parent, os.O_RDONLY)


def _replace(scratch: Path, target: Path) -> None:
    """Rename, with retries on Windows, which refuses while any program has the target open."""
    for _ in range(40 if sys.platform == "win32" else 0):
        with suppress(PermissionError):
            scratch.replace(target)
            return
        time.sleep(0.05)
    scratch.replace(target)


def write_bytes(path: Path, content: bytes, *, like: Path | None = None) -> None:
    with atomic_path(path, like=like) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    write_bytes(path, csv_header(frame.columns) + csv_rows(frame))


def csv_header(names: Iterable[object]) -> bytes:
    """The start of a CSV file: the mark by which Excel knows UTF-8, and the first line."""
    return "\ufeff".encode() + csv_rows(pd.DataFrame([list(names)], dtype=object))


def csv_rows(frame: pd.DataFrame) -> bytes:
    """The lines below the header. Text like a formula gets a leading apostrophe."""
    safe = pd.DataFrame({at: _defused(column) for at, (_, column) in enumerate(frame.items())})
    # With CRLF as the line end, the CSV writer quotes every cell that holds a CR or an LF.
    return safe.to_csv(index=False, header=False, lineterminator="\r\n").encode()


def refuse_overwrite(
    outputs: Iterable[str | Path | None], inputs: Iterable[str | Path | None]
) -> None:
    """Raise InputError if an output is one of the inputs, under whatever name or link."""
    sources = [path for name in inputs if name and (path := expand_home(name)).exists()]
    for output in (expand_home(name) for name in outputs if name):
        for source in sources:
            if output.resolve().exists() and output.resolve().samefile(source):
                raise InputError(
                    f"Writing {output} would overwrite the input {source}. Choose another name."
                )


def _is_long_for_windows(path: Path) -> bool:
    """Whether a path exceeds Windows' limit for folders, which it reports only as not found."""
    return sys.platform == "win32" and len(str(path.absolute())) > 247


def _create(scratch: Path, like: Path) -> None:
    """Create `scratch` so that at no moment can anybody open it who cannot open `like`."""
    if sys.platform == "win32" or not like.exists():
        # There are no permissions to copy. On Windows, a file inherits those of its folder.
        scratch.touch(exist_ok=False)
        return
    scratch.touch(0o600, exist_ok=False)
    old = like.stat()
    # Only root may change a file's owner, so for other users this step is skipped.
    with suppress(OSError):
        os.chown(scratch, old.st_uid, -1)
    # If the old group cannot be set, the old permissions are not copied, and the file keeps its
    # owner-only mode (0o600). A file system without permissions skips the copy too.
    with suppress(OSError):
        os.chown(scratch, -1, old.st_gid)
        shutil.copystat(like, scratch)


def _sync(path: Path, access: int) -> None:
    descriptor = os.open(path, access)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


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
