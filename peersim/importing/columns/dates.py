"""Dates as people write them, and the ages that they stand for."""

import datetime
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from peersim.files.formats.number_formats import DAY_ZERO
from peersim.files.problems import Problems, quoted
from peersim.files.questions import Choice, Question
from peersim.files.spelling import plain, plain_header, tokens
from peersim.importing.columns.numbers import is_missing
from peersim.importing.vocabulary import entries, words

ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}
_FILLERS = set(tokens("de of st nd rd th er г r 年 月 日 년 월 일"))
_SAMPLE = 50
_YEAR = 365.25


@dataclass(frozen=True, eq=False)
class Dates:
    """`days` are ordinals, NaN where there is no date. `order` is None if it does not matter."""

    days: pd.Series
    order: str | None

    def ages(self, schools: pd.Series | None) -> pd.Series:
        """Each age in years minus the median age, so that a model trained in one year fits the
        next.
        """
        by = pd.Series(0, self.days.index) if schools is None else schools
        return (self.days.groupby(by).transform("median") - self.days) / _YEAR


def looks_like_dates(cells: pd.Series) -> bool:
    sample = cells[~is_missing(cells)].iloc[:_SAMPLE].tolist()
    compact = plain_header(str(cells.name)) in words("headers", "birth_date")
    dates = (any(_day(word, order, compact) for order in ORDERS.values()) for word in sample)
    return sum(dates) > len(sample) / 2


def read_dates(cells: pd.Series, problems: Problems, order: str | None = None) -> Dates:
    """Read a column of dates. If its cells do not show whether day or month is first, ask."""
    present = cells[~is_missing(cells)]
    distinct = present.unique().tolist()
    readings = {
        name: np.array([_day(word, ORDERS[name], True) or np.nan for word in distinct])
        for name in ([order] if order else ORDERS)
    }
    fitting = _fitting(readings)
    first = readings[fitting[0]]
    rivals = [name for name in fitting[1:] if not np.array_equal(readings[name], first, True)]
    # Dates with points, such as 04.09.2016, never have the month first, so that order alone is no
    # reason to ask.
    if rivals and not (rivals == ["month-first"] and present.str.contains(r"\d\.").all()):
        example = distinct[int(np.argmax(readings[rivals[0]] != first))]
        problems.ask(_which_order(str(cells.name), example, [fitting[0], *rivals]))
    days = cells.map(dict(zip(distinct, first, strict=True))).astype(float)
    problems.add_cells(
        present[days[present.index].isna()], "is not a date. Leave the cell empty if it is unknown."
    )
    matters = order or not all(np.array_equal(one, first, True) for one in readings.values())
    return Dates(days, fitting[0] if matters else None)


def _fitting(readings: dict[str, np.ndarray]) -> list[str]:
    """The orders of day, month and year that read the most cells and give similar ages."""
    read = {name: days[~np.isnan(days)] for name, days in readings.items()}
    most = max(map(len, read.values()))
    spans = {name: np.ptp(days) if most else 0 for name, days in read.items() if len(days) == most}
    return [name for name, span in spans.items() if span <= min(spans.values()) + 5 * _YEAR]


def _which_order(header: str, example: str, orders: list[str]) -> Question:
    def meaning(order: str) -> str:
        day = datetime.date.fromordinal(_day(example, ORDERS[order], True) or 1)
        return f"it is {day.day} {day:%B %Y}"

    choices = tuple(Choice(meaning(order), {"read_as": {header: order}}) for order in orders)
    text = f"{quoted(example)} could be more than one date, and no other cell settles it."
    return Question(text=text, column=header, choices=choices)


def _day(word: str, order: str, compact: bool) -> int | None:
    """The ordinal of a date. `order` applies where the text leaves it open."""
    word = re.sub(r"[ T]+\d{1,2}:\d\d.*", "", word)
    if compact and (packed := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", word)):
        word = "-".join(packed.groups())
    if compact and re.fullmatch(r"[2-5][0-9]{4}", word):
        # A spreadsheet stores a date as a count of days, which has five digits.
        return DAY_ZERO.toordinal() + int(word)
    pieces = re.findall(r"[0-9]+|[^0-9 ]+", " ".join(tokens(word)))
    numbers = [piece for piece in pieces if piece[0] in "0123456789"]
    names = [piece for piece in pieces if piece not in numbers and piece not in _FILLERS]
    if not 0 < len(numbers) <= 3 or len(names) > 1 or max(map(len, numbers)) > 4:
        return None
    if names:
        # With the month in words, the first number is the day, unless it is a four-digit year.
        order, numbers = "mdy", [_months().get(names[0], "0"), *sorted(numbers, key=_is_year)]
    if len(numbers) == 2:
        # A month and year without a day are read as the 15th. Text such as 2016.09 is taken for a
        # decimal number, and not for a date.
        month, year = sorted(numbers, key=_is_year)
        if not _is_year(year) or re.fullmatch(r"\W*\d+[.,' ]\d+\W*", word):
            return None
        order, numbers = "dmy", ["15", month, year]
    if len(numbers) != 3:
        return None
    order = "ymd" if _is_year(numbers[0]) else order
    part = dict(zip(order, numbers, strict=True))
    full = int(part["y"])
    full += 0 if len(part["y"]) != 2 else 2000 if full < 69 else 1900
    with suppress(ValueError):
        if 1900 <= full <= 2100:
            return datetime.date(full, int(part["m"]), int(part["d"])).toordinal()
    return None


def _is_year(number: str) -> bool:
    return len(number) == 4


@cache
def _months() -> dict[str, str]:
    """The number of each month's name, and of each start of one that can mean no other."""
    meant: dict[str, set[int]] = {}
    for line in entries("values", "months").values():
        for month, name in enumerate(map(plain, line), 1):
            for length in range(3, len(name) + 1):
                meant.setdefault(name[:length], set()).add(month)
    return {start: str(min(months)) for start, months in meant.items() if len(months) == 1}
