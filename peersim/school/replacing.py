"""Writing over an earlier workbook without losing what staff have done in it.

A workbook whose lists peersim made holds a digest of its own parts, as a document property. While
that matches, nobody has saved the file since, and there is nothing in it to lose.
"""

import zipfile
import zlib
from hashlib import sha256
from io import BytesIO
from pathlib import Path

from peersim.errors import InputError
from peersim.school.edits import has_moves
from peersim.school.record import read_record

SEAL = ("peersim digest", "unsealed")
"""The property's name, and the value that `sealed` replaces."""

_PROPERTIES = "docProps/custom.xml"
_LARGEST = 2**28


def sealed(content: BytesIO) -> BytesIO:
    result = BytesIO()
    with zipfile.ZipFile(content) as old, zipfile.ZipFile(result, "w") as new:
        for part in old.infolist():
            data = old.read(part)
            if part.filename == _PROPERTIES:
                data = data.replace(SEAL[1].encode(), _digest(old))
            new.writestr(part, data)
    return result


def is_untouched(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            small = sum(part.file_size for part in archive.infolist()) < _LARGEST
            return small and _digest(archive) in archive.read(_PROPERTIES)
    except (OSError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return False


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
