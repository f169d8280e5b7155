"""Writing over an earlier workbook without losing what staff have done in it.

A workbook whose lists peersim made holds a digest of its own parts, as a document property. While
that matches, nobody has saved the file since, and there is nothing in it to lose.
"""

import itertools
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from io import BytesIO
from pathlib import Path

from peersim.errors import InputError
from peersim.files.formats.workbooks import open_workbook
from peersim.files.writing import write_bytes, writing
from peersim.school.workbook.edits import has_moves
from peersim.school.workbook.hidden import read_record

DIGEST = ("peersim digest", "unsealed")
"""The property's name, and the value that `with_digest` replaces."""

_PROPERTIES = "docProps/custom.xml"


def with_digest(content: BytesIO) -> BytesIO:
    result = BytesIO()
    with zipfile.ZipFile(content) as old, zipfile.ZipFile(result, "w") as new:
        for part in old.infolist():
            data = old.read(part)
            if part.filename == _PROPERTIES:
                data = data.replace(DIGEST[1].encode(), _digest(old))
            new.writestr(part, data)
    return result


def is_untouched(path: Path) -> bool:
    with suppress(InputError), open_workbook(path, path.name), zipfile.ZipFile(path) as archive:
        return _PROPERTIES in archive.namelist() and _digest(archive) in archive.read(_PROPERTIES)
    return False


@contextmanager
def keeping_work(path: Path, kept: list[Path]) -> Iterator[None]:
    """If the block changes a file that may hold somebody's work, a copy is added to `kept`."""
    if not path.is_file() or is_untouched(path):
        yield
        return
    names = (path.with_stem(f"{path.stem}-replaced-{number}") for number in itertools.count(1))
    with writing(path):
        copy, before = next(name for name in names if not name.exists()), path.read_bytes()
    write_bytes(copy, before, like=path)
    try:
        yield
    finally:
        # The backup is deleted if the file did not change. If that cannot be checked, it stays.
        with suppress(OSError):
            if path.read_bytes() == before:
                copy.unlink()
    if copy.exists():
        kept.append(copy)


def refuse_losing_moves(path: Path) -> None:
    """Raise InputError if `path` is a workbook from peersim in which pupils have been moved."""
    try:
        record = None if is_untouched(path) else read_record(path)
    except InputError:
        return
    if record is not None and has_moves(path, record):
        raise InputError(
            f"{path} has been edited since it was written, and those edits would be lost. "
            "Choose another name, or delete the file first."
        )


def _digest(archive: zipfile.ZipFile) -> bytes:
    digest = sha256()
    for name in sorted(set(archive.namelist()) - {_PROPERTIES}):
        digest.update(name.encode() + archive.read(name))
    return digest.hexdigest().encode()
