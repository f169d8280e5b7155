"""Achievement in words or letters, and the order of such levels."""

import re
from collections.abc import Collection, Sequence
from functools import cache

from peersim.files.spelling import fold, plain, tokens
from peersim.importing.vocabulary import entries, words

Order = dict[str, float]
"""A number for each level as it is written. Higher is better."""

_SIGNS = {"*": 0.4, "++": 0.4, "+": 0.3, "": 0.0, "-": -0.3, "−": -0.3, "–": -0.3}
_SIGNED = r"(.*?)\s*(\+\+|[*+\-−–]?)"


def given_order(found: Collection[str], levels: Sequence[str]) -> Order:
    """The order of the `levels`, of which each may give several spellings, as in Low=1."""
    places = {
        fold(spelling.strip()): float(place)
        for place, level in enumerate(levels)
        for spelling in level.split("=")
    }
    places |= {fold(level): float(place) for place, level in enumerate(levels)}
    return {word: places[fold(word)] for word in found if fold(word) in places}


def known_order(found: Collection[str]) -> Order | None:
    """The order of letter grades, or of a scale in levels.toml. None if there is not just one."""
    signed = {word: _signed(word) for word in found}
    readings = [_letter_grades(signed)]
    for scale in _scales():
        places = {word: _place(stem, scale) for word, (stem, _) in signed.items()}
        if None not in places.values():
            readings.append({word: (places[word] or 0) + signed[word][1] for word in found})
    orders = [_dense(reading) for reading in readings if reading]
    return orders[0] if orders and all(order == orders[0] for order in orders) else None


def numbered(found: Collection[str], *, low_is_best: bool) -> Order | None:
    """The numbers in "Level 3", "2+" or "15/20". A plus is better, whichever way they run."""
    stems, numbers = set(), {}
    for word in found:
        stem, step = _signed(word)
        parts = re.fullmatch(r"(\D*?)\s*(\d+(?:[.,]\d+)?)(?:\s*/\s*([1-9]\d*))?\s*(\D{2,})?", stem)
        if not parts:
            return None
        stems.add((plain(parts[1]), plain(parts[4] or ""), parts[3] is None))
        number = float(parts[2].replace(",", ".")) / int(parts[3] or 1)
        numbers[word] = number - step if low_is_best else number + step
    return numbers if len(stems) == 1 else None


def _signed(word: str) -> tuple[str, float]:
    parts = re.fullmatch(_SIGNED, fold(word), re.DOTALL)
    assert parts is not None
    return parts[1], _SIGNS[parts[2]]


def _letter_grades(signed: dict[str, tuple[str, float]]) -> Order | None:
    """The order of consecutive letter grades. A, B and E alone may mean above, below, expected."""
    letters = {stem for stem, _ in signed.values()}
    if not letters <= set("abcdefgu"):
        return None
    for run in ("abcdefg", "abcdf"):
        if "".join(sorted(letters - {"u"})) in run or (letters - {"f", "u"}) == set("abc"):
            return {word: step - ord(stem) for word, (stem, step) in signed.items()}
    return None


def _place(stem: str, scale: dict[str, int]) -> int | None:
    bare = "".join(token for token in tokens(stem) if token not in words("levels", "filler"))
    return scale.get(plain(stem), scale.get(bare))


def _dense(order: Order) -> Order:
    steps = sorted(set(order.values()))
    return {word: float(steps.index(value)) for word, value in order.items()}


@cache
def _scales() -> list[dict[str, int]]:
    return [
        {plain(word): at for at, level in enumerate(scale.split("<")) for word in level.split("|")}
        for line in entries("levels", "scales").values()
        for scale in line
    ]
