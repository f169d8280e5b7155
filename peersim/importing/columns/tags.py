"""Cells that list several things about a pupil, such as "EAL; Gifted"."""

import re
from collections.abc import Iterable

import pandas as pd

from peersim.files.spelling import fold, plain
from peersim.importing.columns.numbers import MISSING
from peersim.importing.vocabulary import words

# Signs that always separate tags. Commas and slashes also occur within names and places.
_CERTAIN_SEPARATOR = r"[;；|、\n]"
_POSSIBLE_SEPARATOR = r"[;；|、\n,，]|(?<=\w)\s*[/+&]\s*(?=\w)"
_MOST = 30


def looks_like_tags(cells: pd.Series) -> bool:
    """Whether some cells hold several of a few recurring items."""
    distinct = [word for word in cells.iloc[:5000].unique().tolist() if fold(word) not in MISSING]
    lists = {word: _split(word, _POSSIBLE_SEPARATOR) for word in distinct[:500]}
    several = {fold(tag) for tags in lists.values() if len(tags) > 1 for tag in tags}
    alone = {fold(tags[0]) for tags in lists.values() if len(tags) == 1}
    if not several or len(several | alone) > _MOST:
        return False
    sure = any(len(_split(word, _CERTAIN_SEPARATOR)) > 1 for word in distinct)
    # A part that comes first in one cell and later in another is a sign of tags. That never happens
    # in places such as "Leeds, UK" and "York, UK".
    firsts = {fold(tags[0]) for tags in lists.values() if tags}
    later = {fold(tag) for tags in lists.values() for tag in tags[1:]}
    return sure or bool(several & alone) or bool(firsts & later)


def read_tags(cells: pd.Series) -> pd.Series:
    """A sorted tuple for each cell. A tag is spelled as it most often is."""
    counts = cells.value_counts()
    separator = _separator(counts.index)
    lists = {word: _split(word, separator) for word in counts.index}
    alone = {fold(tag) for tags in lists.values() for tag in tags}
    lists = {word: [t for tag in tags for t in _parts(tag, alone)] for word, tags in lists.items()}
    spelling = {fold(tag): tag for tags in reversed(lists.values()) for tag in tags}
    whole = {word: tuple(sorted({spelling[fold(t)] for t in tags})) for word, tags in lists.items()}
    return pd.Series([whole[word] for word in cells.tolist()], cells.index, dtype=object)


def _parts(tag: str, alone: set[str]) -> list[str]:
    """Split a tag such as "SEN/EAL" in two, if one of its parts stands alone in another cell."""
    parts = _split(tag, _POSSIBLE_SEPARATOR)
    return [tag] if alone.isdisjoint(map(fold, parts)) else parts


def _separator(cells: Iterable[str]) -> str:
    """The pattern between tags. If commas or semicolons are used, a slash does not separate."""
    text = " ".join(cells)
    has_lists = re.search(f"{_CERTAIN_SEPARATOR}|[,，]", text)
    return f"{_CERTAIN_SEPARATOR}|[,，]" if has_lists else _POSSIBLE_SEPARATOR


def _split(cell: str, separator: str) -> list[str]:
    tags = [tag.strip() for tag in re.split(separator, "" if fold(cell) in MISSING else cell)]
    return [
        t for t in tags if fold(t) not in MISSING and plain(t) not in words("values", "no_tags")
    ]
