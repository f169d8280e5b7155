"""Names of schools or classes as names of files that every system accepts and keeps apart."""

import itertools
import re
import unicodedata
from collections.abc import Iterable

_FORBIDDEN = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*\ud800-\udfff]')
# Windows treats a file with one of these names as a device, whatever extension follows.
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³])(?= *(\.|$))", re.I)
# The longest file name, in UTF-8 bytes and without its extension. Windows allows 260 characters for
# a whole path, and most of those are left for the folders.
_MAX_BYTES = 80


def file_stems(names: Iterable[str], in_use: Iterable[str] = ()) -> dict[str, str]:
    """Each name's file name, to which the caller adds an extension.

    A name that is safe stays as it is. No two results are the same file, even on a system that
    ignores case or how accents are encoded. The order of the names does not matter. The stems
    `in_use` belong to other names already.
    """
    safe = {name: _safe(name) for name in names}
    stems: dict[str, str] = {}
    taken = set(map(_folded, in_use))
    wanted = taken | set(map(_folded, safe.values()))
    for name in sorted(safe, key=lambda name: (safe[name] != name, name)):
        stem = safe[name]
        if _folded(stem) in taken:
            numbered = (f"{safe[name]} ({number})" for number in itertools.count(2))
            stem = next(one for one in numbered if _folded(one) not in wanted)
        wanted.add(_folded(stem))
        taken.add(_folded(stem))
        stems[name] = stem
    return {name: stems[name] for name in safe}


def is_device(name: str) -> bool:
    """Whether Windows takes this file name for a device."""
    return bool(_DEVICE.match(name))


def _safe(name: str) -> str:
    allowed = _FORBIDDEN.sub("_", unicodedata.normalize("NFC", name))
    stem = allowed.encode()[:_MAX_BYTES].decode(errors="ignore").strip(". ") or "_"
    if device := _DEVICE.match(stem):
        return f"{device[0]}_{stem[device.end() :]}"
    return stem


def _folded(stem: str) -> str:
    # Upper case comes first because Windows compares names that way, so the Turkish ı equals i.
    return unicodedata.normalize("NFD", stem.upper().casefold())
