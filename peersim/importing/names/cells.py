"""Several pupils in one cell. A comma may part two pupils, or a last name from a first."""

import re
from collections.abc import Callable
from functools import cache

from peersim.files.spelling import UNSPACED, plain
from peersim.importing import vocabulary
from peersim.importing.columns.ids import ROUNDED
from peersim.importing.columns.numbers import MISSING
from peersim.importing.names.directory import Directory

Known = Callable[[str], object]
_OUTSIDE_BRACKETS = r"(?![^(]{0,80}\))"
_LINES = re.compile(r"[;；|\n\r\t•]" + _OUTSIDE_BRACKETS)
_COMMAS = re.compile(r"(?:[,，、]|\s[/&+]\s|(?<=[^\W\d])\s(?=\d[.)]\s))" + _OUTSIDE_BRACKETS)
# These signs may separate pupils, but also occur within an id such as 2019/001. So text is split at
# them only if it is not a known pupil as a whole.
_SIGNS = re.compile("[/&+]" + _OUTSIDE_BRACKETS)
_NUMBERING = re.compile(r"^(\d[.)]|[-*])\s+(?=\D)")
_LONGEST_NAME, _MOST_WORDS = 5, 60


def names_in(cell: str, known: Known, directory: Directory) -> list[str]:
    """The pieces of a cell that each stand for one pupil, whether or not that pupil is `known`."""
    if not cell or known(cell) or re.fullmatch(f"{ROUNDED}|#DIV/0!", cell):
        return [cell] if cell else []
    names = []
    for line in _split(_LINES, cell):
        for piece in [line] if known(line) else _rejoined(_split(_COMMAS, line), known, directory):
            names += [piece] if known(piece) else _at_spaces(piece, known)
    return [name for name in names if known(name) or not (is_nobody(name) or is_nobody(cell))]


def is_nobody(text: str) -> bool:
    word, nobody = plain(text), vocabulary.words("forms", "nobody")
    return word in ("", "0") or word in nobody or text.lower() in MISSING


def _split(pattern: re.Pattern[str], text: str) -> list[str]:
    pieces = (_NUMBERING.sub("", piece.strip()).strip('"[] ') for piece in pattern.split(text))
    return [piece for piece in pieces if piece]


def _rejoined(pieces: list[str], known: Known, directory: Directory) -> list[str]:
    """Make two pupils of "Wren, Alder, Lark, Fir", also if one of them is misspelt."""
    pieces = [part for p in pieces for part in ([p] if known(p) else _split(_SIGNS, p))]
    pieces = [part for piece in pieces for part in _at_and(piece, known, directory)]
    names, at = [], 0
    while at < len(pieces):
        both = ", ".join(pieces[at : at + 2])
        halves = at + 1 < len(pieces) and not any(map(known, pieces[at : at + 2]))
        join = halves and (known(both) or _is_one_name(pieces[at], pieces[at + 1], directory))
        names.append(both if join else pieces[at])
        at += 2 if join else 1
    return names


def _is_one_name(last: str, first: str, directory: Directory) -> bool:
    size = len(f"{last} {first}".split())
    near = directory.suggest(f"{last}, {first}")
    return any(len(directory.names[at].replace("-", " ").split()) >= size for at in near)


def _at_and(piece: str, known: Known, directory: Directory) -> list[str]:
    """Split at "and", unless it is part of a name, as in "Ortega y Gasset"."""
    parts = [piece] if known(piece) else _split(_and(), f" {piece} ")
    if (
        len(parts) == 2
        and not any(map(known, parts))
        and _is_one_name(parts[0], parts[1], directory)
    ):
        return [piece]
    return parts


@cache
def _and() -> re.Pattern[str]:
    words = [word for line in vocabulary.entries("forms", "and").values() for word in line]
    spelt = (
        word
        if re.match(f"[{UNSPACED}]", word)
        else rf"\s{word}\s"
        if len(word) == 1
        else rf"\s(?i:{word})\s"
        for word in words
    )
    return re.compile(f"(?:{'|'.join(spelt)}){_OUTSIDE_BRACKETS}")


def _at_spaces(piece: str, known: Known) -> list[str]:
    """Names or ids with only spaces between them, if there is just one way to read them."""
    words = piece.split()
    if len(words) > _MOST_WORDS:
        return [piece]
    if all(word.isdecimal() for word in words):
        return words
    readings: list[list[list[str]]] = [[[]]]
    for end in range(1, len(words) + 1):
        readings.append([])
        for start in range(max(0, end - _LONGEST_NAME), end):
            name = " ".join(words[start:end])
            # A single word is not accepted as a name, since it may be half of another pupil's. Ids,
            # email addresses and names in scripts without spaces are the exceptions.
            whole = end - start > 1 or re.search(rf"[\d@{UNSPACED}]", name)
            if readings[start] and whole and known(name):
                readings[end] += [[*names, name] for names in readings[start][:2]]
    return readings[-1][0] if len(readings[-1]) == 1 else [piece]
