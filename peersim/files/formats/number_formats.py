"""How a spreadsheet shows the numbers that it stores: 00003, 95.3% or 04/09/2016."""

import calendar
import datetime
import posixpath
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

from peersim.files.formats.workbook_limits import column_number

_SHORT_DATE = "mm-dd-yy"
"""Excel's format 14, which each computer shows in its own country's way."""
_BUILT_IN = {
    **{1: "0", 2: "0.00", 3: "#,##0", 4: "#,##0.00", 9: "0%", 10: "0.00%", 14: _SHORT_DATE},
    **{15: "d-mmm-yy", 17: "mmm-yy", 39: "#,##0.00;(#,##0.00)", 40: "#,##0.00;(#,##0.00)"},
}
_LITERAL = r'"[^"]*"|\\.|[_*].|\[[^]]*\]'
DAY_ZERO = datetime.date(1899, 12, 30)


class ShownNumber(float):
    """A number that prints as its cell looked. `number_format` is Excel's, if the file had one."""

    text: str
    number_format: str | None
    number = property(float)

    def __str__(self) -> str:
        return self.text

    __repr__ = __str__


class ShownDate(str):
    """A date as its cell looked, with the number and the format that Excel stores for it."""

    number: float
    number_format: str | None


ShownValue = ShownNumber | ShownDate | str
"""Plain text stands for a code such as 00003, which is no amount."""

ShownCells = dict[int, dict[int, ShownValue]]
"""By column and row."""


def shown_number(number: float, text: str, form: str | None) -> ShownNumber:
    formatted = ShownNumber(number)
    formatted.text, formatted.number_format = text, form
    return formatted


def read_shown_cells(path: Path, sheets: Mapping[str, pd.DataFrame]) -> dict[str, ShownCells]:
    """The cells of each xlsx or ods sheet that look unlike their plain text."""
    shown_cells: dict[str, ShownCells] = {name: {} for name in sheets}
    # The cells' values are already read, so a fault in the number formats is ignored: the cells
    # then keep their plain text.
    faults = (zipfile.BadZipFile, ElementTree.ParseError, LookupError, ValueError, ArithmeticError)
    with suppress(*faults), _Archive(path) as archive:
        for name, cells in sheets.items():
            with suppress(*faults):
                for row, column, formatted in _unlike_their_text(archive, name, cells):
                    shown_cells[name].setdefault(column, {})[row] = formatted
    return shown_cells


class _Archive(zipfile.ZipFile):
    """Parses once the parts that all sheets share."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.parsed = cache(lambda name: ElementTree.fromstring(self.read(name)))


def _unlike_their_text(
    archive: _Archive, sheet: str, cells: pd.DataFrame
) -> Iterator[tuple[int, int, ShownValue]]:
    @cache
    def texts(column: int) -> dict[int, str]:
        return cells[column].to_dict() if column in cells else {}

    is_ods = "content.xml" in archive.namelist()
    found = _ods_cells(archive, sheet, cells.shape) if is_ods else _xlsx_cells(archive, sheet)
    for row, column, how in found:
        text = texts(column).get(row)
        if text and (formatted := (_as_shown if is_ods else _formatted)(text, how)) is not None:
            yield row, column, formatted


def _xlsx_cells(archive: _Archive, sheet: str) -> Iterator[tuple[int, int, str]]:
    """The row, column and format of each stored number that has a format."""

    def part(name: str, tags: str) -> list[dict[str, str]]:
        return [*map(_attributes, archive.parsed(f"xl/{name}").iterfind(tags))]

    own = {int(f["numFmtId"]): f["formatCode"] for f in part("styles.xml", "{*}numFmts/*")}
    known = _BUILT_IN | {at: code for at, code in own.items() if code.lower() != "general"}
    forms = [known.get(int(xf.get("numFmtId", 0))) for xf in part("styles.xml", "{*}cellXfs/*")]
    if not any(forms):
        return
    link = {tab["name"]: tab["id"] for tab in part("workbook.xml", "{*}sheets/*")}[sheet]
    target = {one["Id"]: one["Target"] for one in part("_rels/workbook.xml.rels", "*")}[link]
    with archive.open(posixpath.join("/xl", target).lstrip("/")) as xml:
        for _, cell in ElementTree.iterparse(xml):
            at = cell.tag.endswith("}c") and re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", ""))
            if at and cell.get("t", "n") in ("n", "d") and (form := forms[int(cell.get("s", 0))]):
                yield int(at[2]), column_number(at[1].encode()) - 1, form
            cell.clear()


def _ods_cells(
    archive: _Archive, sheet: str, shape: tuple[int, int]
) -> Iterator[tuple[int, int, str]]:
    """The same with the text shown, which this format stores. Equal neighbours are stored once."""
    tables = archive.parsed("content.xml").iterfind(".//{*}table")
    top = 1
    for row in {_attributes(t)["name"]: t for t in tables}[sheet].iterfind(".//{*}table-row"):
        rows, left = range(top, top + int(_attributes(row).get("number-rows-repeated", 1))), 0
        for cell in row:
            facts = _attributes(cell)
            columns = range(left, left + int(facts.get("number-columns-repeated", 1)))
            if facts.get("value-type") in ("float", "percentage", "currency", "date"):
                text = "".join(piece for line in cell.iterfind("{*}p") for piece in line.itertext())
                yield from ((r, c, text) for r in rows[: shape[0]] for c in columns[: shape[1]])
            left = columns.stop
        top = rows.stop


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def _as_shown(plain: str, shown: str) -> ShownValue | None:
    if shown in ("", plain):
        return None
    if re.fullmatch("0[0-9]+", shown):
        return shown
    with suppress(ValueError):
        return shown_number(float(plain), shown, None)
    return _date(plain, shown, None)


def _formatted(plain: str, form: str) -> ShownValue | None:
    if re.fullmatch(r"\d{4}-\d\d-\d\d", plain):
        day = datetime.date.fromisoformat(plain)
        return _date(plain, plain if form == _SHORT_DATE else _date_text(day, form), form)
    if not re.fullmatch(r"-?[0-9.]+(e-[0-9]+)?", plain):
        return None
    text = _number_text(Decimal(plain), form)
    if text == plain:
        return None
    is_code = "00" in form and plain.isdigit() and not re.search("[.,%]", form)
    return text if is_code else shown_number(float(plain), text, form)


def _date(plain: str, text: str, form: str | None) -> ShownDate | None:
    with suppress(ValueError):
        formatted = ShownDate(text)
        formatted.number = (datetime.date.fromisoformat(plain) - DAY_ZERO).days
        formatted.number_format = form
        return formatted
    return None


def _date_text(day: datetime.date, form: str) -> str:
    parts = {
        **{"yyyy": f"{day.year}", "yy": f"{day:%y}", "d": f"{day.day}", "dd": f"{day:%d}"},
        **{"m": f"{day.month}", "mm": f"{day:%m}", "ddd": f"{day:%a}", "dddd": f"{day:%A}"},
        **{"mmm": calendar.month_abbr[day.month], "mmmm": calendar.month_name[day.month]},
    }
    date_only = re.sub(r"(?i)[\\ ]+h.*", "", form.partition(";")[0])
    pieces = re.findall(rf"(?i){_LITERAL}|y+|m+|d+|.", date_only)
    return "".join(parts.get(piece.lower()) or _literal(piece) for piece in pieces)


def _number_text(number: Decimal, form: str) -> str:
    sections = form.split(";")
    sign = "-" if number < 0 and len(sections) == 1 else ""
    pieces = re.findall(rf"{_LITERAL}|[#0][#0,]*(?:\.[#0]+)?|.", sections[number < 0 and not sign])
    digits = [piece for piece in pieces if piece[0] in "#0"]
    if len(digits) != 1:
        # A format such as an exponent, a fraction or a telephone number is not imitated.
        return f"{number:f}"
    whole, _, decimals = digits[0].partition(".")
    scaled = abs(number) * 100 ** pieces.count("%")
    rounded = scaled.quantize(Decimal(10) ** -min(len(decimals), 10), ROUND_HALF_UP)
    before, _, after = format(rounded, ",f" if "," in whole else "f").partition(".")
    after = after.rstrip("0").ljust(decimals.count("0"), "0")
    text = before.zfill(whole.count("0")) + (f".{after}" if after else "")
    return sign + "".join(text if piece in digits else _literal(piece) for piece in pieces).strip()


def _literal(piece: str) -> str:
    if piece[0] == "[":
        return piece[2:-1].partition("-")[0] if piece[1] == "$" else ""
    return {'"': piece[1:-1], "\\": piece[1:], "_": "", "*": ""}.get(piece[0], piece)
