"""A sheet of a workbook, in peersim's styles, that is filled from the top."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real
from typing import Any

from peersim.files.formats.number_formats import ShownDate, ShownNumber
from peersim.school.wording import summary

BLUE, _PALE = "#0072B2", "#E3F0F8"
_CELL = {"valign": "top"}
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16, "font_color": BLUE},
    "heading": {"bold": True, "font_size": 12, "font_color": BLUE},
    "header": {"bold": True, "bg_color": _PALE, "bottom": 1, "align": "left"},
    "centred": {"bold": True, "bg_color": _PALE, "bottom": 1, "align": "center", "text_wrap": True},
    "text": _CELL | {"text_wrap": True, "align": "left"},
    "remark": _CELL | {"text_wrap": True, "italic": True, "font_color": "#595959"},
    "warning": _CELL | {"text_wrap": True, "bg_color": "#FFF2CC"},
    "broken": _CELL | {"bold": True, "font_color": "#B23C00"},
    "name": {"font_size": 12, "bottom": 1, "bottom_color": "#D9D9D9", "align": "left"},
    "place": {"font_color": "#595959", "bottom": 1, "bottom_color": "#D9D9D9", "align": "center"},
    "value": {"align": "left"},
    # Formatted as text, an id keeps its leading zeros when it is typed again.
    "string": {"num_format": "@"},
    "class": {"bold": True, "bg_color": "#FFFBE6", "align": "center"},
    **{
        kind: _CELL | {"num_format": pattern, "align": "center"}
        for kind, pattern in {
            "count": "0",
            "change": "+0;-0;0",
            "decimal": "0.00",
            "gain": "+0.0000;-0.0000;0",
            "share": "0%",
        }.items()
    },
}
_LINE, _WIDEST = 15, 90
LONGEST, _CUT = 32_767, " … (cut here, because a cell holds no more)"
# Characters of prose per unit of column width. The unit is a digit, and letters are narrower.
_DENSITY = 1.08
NewPage = Callable[[str, list[float]], "Page"]


def pages_of(workbook: Any) -> NewPage:
    """A function that adds a page, given its name and the widths of its columns."""
    styles = {name: workbook.add_format(style) for name, style in _STYLES.items()}
    return partial(Page, workbook, styles)


def shortened(text: str) -> str:
    """Text that fits a cell. Excel counts UTF-16 units, of which an emoji takes two."""
    units = text.encode("utf-16-le", "surrogatepass")
    if len(units) <= 2 * LONGEST:
        return text
    return units[: 2 * (LONGEST - len(_CUT))].decode("utf-16-le", "ignore") + _CUT


class Page:
    """A sheet that is filled from the top."""

    def __init__(self, book: Any, styles: dict[str, Any], name: str, widths: list[float]) -> None:
        self.book, self.styles, self.widths, self.row = book, styles, widths, 0
        self.sheet = book.add_worksheet(name)
        for column, width in enumerate(widths):
            self.sheet.set_column(column, column, width)
        self.sheet.fit_to_pages(1, 0)
        self.sheet.set_header("&L&A")

    def put(self, row: int, column: int, value: object, style: str) -> None:
        """Text is written as text, whatever it looks like."""
        if value is None or value == "":
            self.sheet.write_blank(row, column, None, self.styles[style])
        elif isinstance(value, ShownNumber | ShownDate) and value.number_format:
            if value.number_format not in self.styles:
                shown = _STYLES["value"] | {"num_format": value.number_format}
                self.styles[value.number_format] = self.book.add_format(shown)
            self.sheet.write_number(row, column, value.number, self.styles[value.number_format])
        elif isinstance(value, Real):
            self.sheet.write_number(row, column, float(value), self.styles[style])
        else:
            self.sheet.write_string(row, column, shortened(str(value)), self.styles[style])

    def heading(self, text: str, style: str = "heading") -> None:
        self.row += self.row > 0
        self.put(self.row, 0, text, style)
        self.row += 1

    def paragraphs(self, texts: Sequence[str], style: str = "text") -> None:
        for text in filter(None, texts):
            self._span(0, text, style)
            self._next_row(_lines(text, sum(self.widths)))

    def table(self, part: summary.Part) -> None:
        if not len(part):
            return
        self.heading(part.title)
        columns = part.columns
        self._cells([(c.header, "header" if c.kind == "text" else "centred") for c in columns])
        for row in range(len(part)):
            self._cells([(column.values[row], column.kind) for column in columns])
        self.paragraphs([part.remark], "remark")

    def _cells(self, cells: Sequence[tuple[object, str]]) -> None:
        """One row of a table. A last column of text takes the rest of the page's width."""
        last = len(cells) - 1
        for column, (value, style) in enumerate(cells):
            if column == last and style in ("text", "header"):
                self._span(column, value, style)
            else:
                self.put(self.row, column, value, _style_of(value, style))
        widths = [*self.widths[:last], sum(self.widths[last:])]
        self._next_row(max(map(_lines, (value for value, _ in cells), widths)))

    def _span(self, column: int, value: object, style: str) -> None:
        if column < (last := len(self.widths) - 1):
            self.sheet.merge_range(self.row, column, self.row, last, "", self.styles[style])
        self.put(self.row, column, value, style)

    def _next_row(self, lines: int) -> None:
        # The height is set here because spreadsheet programs do not fit it to merged cells.
        self.sheet.set_row(self.row, _LINE * lines + 1)
        self.row += 1


def _style_of(value: object, kind: str) -> str:
    if kind == "number":
        return "decimal" if isinstance(value, float) else "count"
    return "broken" if value in ("BROKEN", "SAME CLASS") else kind


def width_for(header: object, values: Sequence[object]) -> float:
    texts = (f"{value:.6g}" if type(value) is float else str(value or "") for value in values)
    return min(max(len(str(header)) + 4, *(len(text) + 3 for text in texts), 8), _WIDEST)


def _lines(value: object, width: float) -> int:
    return max(math.ceil(len(value) / (_DENSITY * width)), 1) if isinstance(value, str) else 1
