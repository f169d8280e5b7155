"""Columns of words: yes and no, answers about friends, and categories."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from peersim.data.yes_no import NO, YES
from peersim.files.spelling import fold
from peersim.importing.columns.numbers import MISSING, is_missing


def _meaning(value: float, phrases: str) -> dict[str, float]:
    return dict.fromkeys(phrases.split(", "), value)


_UNKNOWN = dict.fromkeys(MISSING, np.nan)
YES_NO = _UNKNOWN | dict.fromkeys(YES, 1.0) | dict.fromkeys(NO, 0.0)
LEVELS = (
    _meaning(1, "1, none, none of them, 没有")
    | _meaning(2, "2, one or two, one or two of them, 一到二个")
    | _meaning(3, "3, most, most of them, 很多")
    | _UNKNOWN
)


def translate(cells: pd.Series, meanings: Mapping[str, float]) -> tuple[pd.Series, pd.Series]:
    """The meaning of each cell, and which cells have none."""
    codes, distinct = pd.factorize(cells)
    words = [fold(word) for word in distinct.tolist()]
    values = np.array([meanings.get(word, np.nan) for word in words], dtype=float)
    strange = np.array([word not in meanings for word in words], dtype=bool)
    return pd.Series(values[codes], cells.index), pd.Series(strange[codes], cells.index)


def read_categories(cells: pd.Series, levels: Sequence[str] = ()) -> pd.Series:
    """Text, NaN where missing. Each level is spelled as in `levels`, or as it most often is."""
    counts = cells.value_counts()
    words = counts.index.tolist()
    spelling = {fold(word): word for word in (*reversed(words), *levels)}
    respelled = {word: chosen for word in words if (chosen := spelling[fold(word)]) != word}
    if respelled:
        cells = cells.map(respelled).fillna(cells).astype("str")
    return cells.mask(is_missing(cells) & ~cells.isin(levels))
