"""Writing class lists as a workbook that staff can read, print and edit."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from io import BytesIO
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from peersim.errors import InputError
from peersim.files.problems import quoted
from peersim.files.writing import write_bytes
from peersim.school.facts import ListFacts
from peersim.school.wording import summary
from peersim.school.workbook.edits import REPORT_SHEETS, class_name
from peersim.school.workbook.record import SHEET, Record
from peersim.school.workbook.replacing import DIGEST, with_digest

_SUMMARY, _RULES, _WISHES, _MISSING, _FRONTIER = REPORT_SHEETS
_HOW_TO_EDIT = (
    "To move a pupil, change the class cell in their row, or cut the row and paste it into another "
    "class's sheet. This page does not follow your edits: run peersim score on the saved file."
)
_BLUE, _PALE = "#0072B2", "#E3F0F8"
_CELL = {"valign": "top"}
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16, "font_color": _BLUE},
    "heading": {"bold": True, "font_size": 12, "font_color": _BLUE},
    "header": {"bold": True, "bg_color": _PALE, "bottom": 1, "align": "left"},
    "centred": {"bold": True, "bg_color": _PALE, "bottom": 1, "align": "center"},
    "text": _CELL | {"text_wrap": True, "align": "left"},
    "remark": _CELL | {"text_wrap": True, "italic": True, "font_color": "#595959"},
    "warning": _CELL | {"text_wrap": True, "bg_color": "#FFF2CC"},
    "broken": _CELL | {"bold": True, "font_color": "#B23C00"},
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
_LONGEST, _CUT = 32_767, " … (cut here, because a cell holds no more)"
# A column's width counts digits, and prose is narrower than digits.
_DENSITY = 1.08
_NewPage = Callable[[str, list[float]], "_Page"]


def write_workbook(path: Path, lists: ListFacts, cells: pd.DataFrame, record: Record) -> None:
    """`cells` is the roster with its `class` column."""
    _refuse_long_cells(path, cells)
    content = BytesIO()
    # In memory, so that no pupil's name passes through the system's temporary folder.
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        styles = {name: workbook.add_format(style) for name, style in _STYLES.items()}
        new_page = partial(_Page, workbook, styles)
        _write_summary(new_page, lists)
        _write_classes(new_page, cells, lists.classes["class"].tolist())
        _write_part(new_page, _RULES, summary.rules_part(lists.rules, "Hard rules"))
        for name, part in ((_WISHES, summary.wishes_part), (_MISSING, summary.flags_part)):
            if len(part(lists)):
                _write_part(new_page, name, part(lists))
        if lists.frontier is not None:
            _write_frontier(new_page, summary.frontier_part(lists))
        hidden = new_page(SHEET, [])
        for row, values in enumerate(record.as_rows()):
            for column, value in enumerate(values):
                hidden.put(row, column, value, "value")
        hidden.sheet.hide()
        workbook.set_custom_property(*DIGEST)
    # Scored lists are somebody's own work, even in a file that nobody has opened.
    if lists.swaps is None:
        content = with_digest(content)
    write_bytes(path, content.getvalue())


def _refuse_long_cells(path: Path, cells: pd.DataFrame) -> None:
    for header, column in cells.items():
        for value in (header, *column.tolist()):
            if isinstance(value, str) and _shortened(value) != value:
                raise InputError(
                    f"{path} cannot hold the lists: in column {quoted(header)}, {quoted(value)} is "
                    f"longer than the {_LONGEST:,} characters that fit a workbook's cell. "
                    "Shorten it in the roster, or name a file that ends in .csv."
                )


def _shortened(text: str) -> str:
    """Text that fits a cell. Excel counts UTF-16 units, of which an emoji takes two."""
    units = text.encode("utf-16-le", "surrogatepass")
    if len(units) <= 2 * _LONGEST:
        return text
    return units[: 2 * (_LONGEST - len(_CUT))].decode("utf-16-le", "ignore") + _CUT


class _Page:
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
        elif isinstance(value, Real):
            self.sheet.write_number(row, column, float(value), self.styles[style])
        else:
            self.sheet.write_string(row, column, _shortened(str(value)), self.styles[style])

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
                self.put(self.row, column, value, "broken" if value == "BROKEN" else style)
        widths = [*self.widths[:last], sum(self.widths[last:])]
        self._next_row(max(map(_lines, (value for value, _ in cells), widths)))

    def _span(self, column: int, value: object, style: str) -> None:
        if column < (last := len(self.widths) - 1):
            self.sheet.merge_range(self.row, column, self.row, last, "", self.styles[style])
        self.put(self.row, column, value, style)

    def _next_row(self, lines: int) -> None:
        # Spreadsheet programs do not fit a row's height to merged cells.
        self.sheet.set_row(self.row, _LINE * lines + 1)
        self.row += 1


def _write_summary(new_page: _NewPage, lists: ListFacts) -> None:
    page = new_page(_SUMMARY, [24, 20, 14, 21, 14, 16])
    page.sheet.hide_gridlines(2)
    page.heading(summary.title(lists), "title")
    page.paragraphs(lists.findings)
    if lists.warnings:
        page.heading("Warnings")
        page.paragraphs(lists.warnings, "warning")
    parts = (summary.swaps_part, summary.classes_part, summary.groups_part, summary.unusual_part)
    for part in parts:
        page.table(part(lists))
    page.heading("Changing the lists")
    page.paragraphs([_HOW_TO_EDIT])
    if lists.notes:
        page.heading("Notes")
        page.paragraphs(lists.notes)


def _write_classes(new_page: _NewPage, cells: pd.DataFrame, names: list[int | str]) -> None:
    widths = [_width(header, column.tolist()) for header, column in cells.items()]
    at_class, taken = cells.columns.get_loc("class"), set[str]()
    for name in names:
        page = new_page(_sheet_name(name, taken), widths)
        members = cells[cells["class"] == name]
        for column, header in enumerate(cells):
            page.put(0, column, header, "header")
        for row, values in enumerate(members.itertuples(index=False, name=None), start=1):
            for column, value in enumerate(values):
                kind = "string" if isinstance(value, str) and value else "value"
                page.put(row, column, value, "class" if column == at_class else kind)
        whole = (0, 0, len(members), len(widths) - 1)
        page.sheet.autofilter(*whole)
        page.sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        page.sheet.freeze_panes(1, 1)
        page.sheet.repeat_rows(0)
        page.sheet.set_tab_color(_BLUE)
        if sum(widths) > 100:
            page.sheet.set_landscape()


def _write_part(new_page: _NewPage, name: str, part: summary.Part) -> _Page:
    page = new_page(name, [_width(c.header, c.values) for c in part.columns] or [60])
    page.sheet.hide_gridlines(2)
    page.table(part)
    if not len(part):
        page.paragraphs(["There is nothing to check."])
    return page


def _write_frontier(new_page: _NewPage, part: summary.Part) -> None:
    page = _write_part(new_page, _FRONTIER, part)
    weights, spread, gain = part.columns[:3]
    chart = page.book.add_chart({"type": "scatter", "subtype": "straight_with_markers"})
    labels = [{"value": weight} for weight in weights.values]
    chart.add_series(
        {
            "categories": [_FRONTIER, 2, 1, len(part) + 1, 1],
            "values": [_FRONTIER, 2, 2, len(part) + 1, 2],
            "line": {"color": _BLUE, "width": 1.5},
            "marker": {"type": "circle", "size": 7, "fill": {"color": _BLUE}},
            "data_labels": {"value": True, "position": "above", "custom": labels},
        }
    )
    lowest = math.floor(10 * min(spread.values) - 0.2) / 10
    chart.set_x_axis(
        {"name": "Spread (further left is more even)", "min": max(lowest, 0), "num_format": "0%"}
    )
    chart.set_y_axis({"name": gain.header, "major_gridlines": {"visible": False}})
    chart.set_title({"name": "Gain and spread at each equity weight", "name_font": {"size": 11}})
    chart.set_legend({"none": True})
    chart.set_size({"width": 680, "height": 360})
    page.sheet.insert_chart(page.row + 1, 0, chart)


def _sheet_name(name: int | str, taken: set[str]) -> str:
    """A name that Excel allows, and that no other class has."""
    text = str(name)
    text = text if class_name(text) != text.casefold() else f"Class {text}"
    text = re.sub(r"[\[\]:*?/\\']", " ", text)[:26].strip()
    text += f" ({len(taken) + 1})" * (text.casefold() in taken)
    taken.add(text.casefold())
    return text


def _width(header: object, values: Sequence[object]) -> float:
    texts = (f"{value:.6g}" if isinstance(value, float) else str(value or "") for value in values)
    return min(max(len(str(header)) + 4, *(len(text) + 2 for text in texts), 8), _WIDEST)


def _lines(value: object, width: float) -> int:
    return max(math.ceil(len(value) / (_DENSITY * width)), 1) if isinstance(value, str) else 1
