"""Columns of words: sex, yes and no, answers about friends, and categories."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from peersim.data.columns.headers import FEMALE_HEADERS, MALE_HEADERS, keys
from peersim.data.columns.numbers import MISSING, is_missing
from peersim.files.problems import Problems, listed, option
from peersim.files.spelling import bare_key


def _meaning(value: float, phrases: str) -> dict[str, float]:
    return dict.fromkeys(phrases.split(", "), value)


_UNKNOWN = dict.fromkeys(MISSING, np.nan)
YES_NO = (
    _meaning(1, "1, yes, y, true, t, ja, oui, sí, si, sim, wahr, vrai, verdadero, 是, 有, ✓, ✔")
    | _meaning(0, "0, no, n, false, f, nein, nee, non, não, falsch, faux, falso, 否, 不是, 无")
    | _UNKNOWN
)
LEVELS = (
    _meaning(1, "1, none, none of them, 没有")
    | _meaning(2, "2, one or two, one or two of them, 一到二个")
    | _meaning(3, "3, most, most of them, 很多")
    | _UNKNOWN
)
_OTHER_SEX = _UNKNOWN | _meaning(
    np.nan,
    "x, u, o, d, nb, other, another, unknown, non-binary, nonbinary, non binary, diverse, divers, "
    "intersex, unspecified, not specified, not stated, not known, prefer not to say, 其他, 未知",
)
_SEX = (
    _meaning(
        1, "f, female, girl, g, woman, w, 女, 女生, 女性, weiblich, mujer, femenino, fille, féminin"
    )
    | _meaning(
        0, "m, male, boy, b, man, 男, 男生, 男性, männlich, hombre, masculino, garçon, masculin"
    )
    | _OTHER_SEX
)


def fold(word: str) -> str:
    """A cell without case or doubled spaces, and with 1.0 as 1."""
    plain = " ".join(unicodedata.normalize("NFKC", word).casefold().split())
    return re.sub(r"^(\d+)[.,]0+$", r"\1", plain)


def translate(cells: pd.Series, meanings: Mapping[str, float]) -> tuple[pd.Series, pd.Series]:
    """The meaning of each cell, and which cells have none."""
    codes, distinct = pd.factorize(cells)
    words = [fold(word) for word in distinct.tolist()]
    values = np.array([meanings.get(word, np.nan) for word in words], dtype=float)
    strange = np.array([word not in meanings for word in words], dtype=bool)
    return pd.Series(values[codes], cells.index), pd.Series(strange[codes], cells.index)


def read_sex(
    cells: pd.Series, problems: Problems, female_code: str | None, male_code: str | None
) -> pd.Series:
    """1 for girls, 0 for boys, and NaN for another or an unknown sex."""
    found = {fold(word) for word in cells.unique().tolist()}
    given = {
        fold(str(code)): sex for code, sex in ((female_code, 1), (male_code, 0)) if code is not None
    }
    if female_code is not None and male_code is not None and len(given) == 1:
        problems.add(f"girls and boys cannot share the code {female_code}.", column=cells.name)
    meanings = _given_codes(given, found) if given else _header_codes(str(cells.name), found)
    values, strange = translate(cells, meanings)
    way_out = f"{option('female_code', 'CODE')} and {option('male_code', 'CODE')}"
    unread = sorted(found - meanings.keys())
    if unread and (all(word.isdigit() for word in unread) or values.isna().all()):
        problems.add(
            f"sex is coded as {listed(sorted(found - MISSING))}, and nothing says which is which. "
            f"Name the codes with {way_out}.",
            column=cells.name,
        )
    else:
        problems.add_cells(
            cells[strange],
            "is not a sex that peersim knows. Write F, M or X, leave the cell empty, or name the "
            f"codes with {way_out}.",
        )
    return values


def _given_codes(given: Mapping[str, float], found: set[str]) -> dict[str, float]:
    """With both codes, any other number is unknown. With one, a single other value is the other."""
    others = found - given.keys() - _OTHER_SEX.keys()
    if len(given) == 2 and found & given.keys():
        return _SEX | {word: np.nan for word in others if word.isdigit()} | dict(given)
    if len(given) == 1 and len(others) == 1 and found & given.keys():
        return _OTHER_SEX | {others.pop(): 1 - sum(given.values())} | dict(given)
    return _SEX | dict(given)


def _header_codes(header: str, found: set[str]) -> dict[str, float]:
    """What the header says of the codes: "female", "is boy", or "Sex (1=male, 2=female)"."""
    legend = re.findall(r"(\d)\s*[=:]\s*([^\W\d]+)", header)
    legend = legend or [pair[::-1] for pair in re.findall(r"([^\W\d]+)\s*=\s*(\d)", header)]
    given = {code: _SEX[fold(word)] for code, word in legend if _SEX.get(fold(word)) in (0, 1)}
    if given:
        return _given_codes(given, found)
    # Under "female", F is a girl among F and M, but false among T and F.
    answers = YES_NO if "t" in found else {word: YES_NO[word] for word in YES_NO if word != "f"}
    if bare_key(header) in keys(FEMALE_HEADERS):
        return _SEX | answers
    if bare_key(header) in keys(MALE_HEADERS):
        return _SEX | {word: 1 - value for word, value in answers.items()}
    return _SEX


def read_categories(cells: pd.Series, levels: Sequence[str] = ()) -> pd.Series:
    """Text, NaN where missing. Each level is spelled as in `levels`, or as it most often is."""
    counts = cells.value_counts()
    words = counts.index.tolist()
    spelling = {fold(word): word for word in (*reversed(words), *levels)}
    respelled = {word: chosen for word in words if (chosen := spelling[fold(word)]) != word}
    if respelled:
        cells = cells.map(respelled).fillna(cells).astype("str")
    return cells.mask(is_missing(cells) & ~cells.isin(levels))
