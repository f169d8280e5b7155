"""When each response was sent, as far as is needed to tell which of a pupil's is the latest."""

import re
import unicodedata
import warnings
from datetime import datetime

import pandas as pd

ORDERS = ("day-first", "month-first")

_DATE = re.compile(r"(?<![\d:])(\d{1,4}) ?[-/.年년] ?(\d{1,2}) ?[-/.月월] ?(\d{1,4})")
_CLOCK = re.compile(r"(\d{1,2})[:.h时時](\d{2})(?:[:.分](\d{2}))?")
_AFTERNOON = re.compile(r"(?i)p\.? ?m|下午|午後|오후|nachm|μ\.μ|\bem\b|\bÖS\b|\bCH\b|م")
_MORNING = re.compile(r"(?i)a\.? ?m|上午|午前|오전|vorm|π\.μ|\bfm\b|\bÖÖ\b|\bSA\b|ص")
_ZONE = re.compile(r"(?:GMT|UTC)?(?<=[\d TC])([+-])(\d{1,2})(?::?(\d\d))?$")
_DAY = 86_400


def looks_like_times(cells: pd.Series) -> bool:
    """Whether the cells are dates with a time of day, unlike dates of birth."""
    sample = [cell for cell in cells.iloc[:20] if cell]
    return bool(sample) and all(
        (date := _DATE.search(cell)) and _CLOCK.search(cell[date.end() :]) for cell in sample
    )


def readings_of(cells: pd.Series, order: str | None) -> list[pd.Series]:
    """The times in seconds, NaN where unreadable: twice if day and month could be either way."""
    distinct = cells.unique()
    readings = [
        cells.map({cell: _seconds(cell, each) for cell in distinct}).astype(float)
        for each in ([order] if order else ORDERS)
    ]
    most = max(times.count() for times in readings)
    return [times for times in readings if times.count() == most]


def _seconds(cell: str, order: str) -> float | None:
    text = unicodedata.normalize("NFKC", cell)
    if re.fullmatch(r"\d+([.,]\d+)?", text):  # A spreadsheet's count of days, or a Unix time.
        return float(text.replace(",", "."))
    if not (date := _DATE.search(text)):
        return _in_words(text)
    first, second, third = map(int, date.groups())
    day, month = (first, second) if order == "day-first" else (second, first)
    year = third + 2000 * (third < 100)
    try:
        days = (
            datetime(first, second, third) if first > 31 else datetime(year, month, day)
        ).toordinal()
    except ValueError:
        return None
    return days * _DAY + _time_of_day(f"{text[: date.start()]} {text[date.end() :]}")


def _time_of_day(text: str) -> int:
    if not (clock := _CLOCK.search(text)):
        return 0
    hour, minute, second = (int(part or 0) for part in clock.groups())
    if _AFTERNOON.search(text) or _MORNING.search(text):
        hour = hour % 12 + 12 * bool(_AFTERNOON.search(text))
    zone = _ZONE.search(text)
    ahead = int(zone[1] + "1") * (60 * int(zone[2]) + int(zone[3] or 0)) if zone else 0
    return 60 * (60 * hour + minute - ahead) + second


def _in_words(text: str) -> float | None:
    """Such as "June 3, 2026 2:00 PM"."""
    if not re.search(r"[A-Za-z]{3}.*\d|\d.*[A-Za-z]{3}", text):
        return None
    with warnings.catch_warnings(action="ignore"):
        moment = pd.to_datetime(text, errors="coerce", utc=True)
    return None if pd.isna(moment) else moment.toordinal() * _DAY + moment.timestamp() % _DAY
