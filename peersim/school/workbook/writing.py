"""Writing class lists as a workbook that staff can read, print and edit."""

import math
from io import BytesIO
from itertools import zip_longest

import pandas as pd
import xlsxwriter

from peersim.errors import InputError
from peersim.files.problems import quoted
from peersim.school.facts import ListFacts
from peersim.school.plan import alphabetical, class_title
from peersim.school.record.schema import Record
from peersim.school.wording import summary
from peersim.school.workbook.edits import REPORT_SHEETS, sheet_titles
from peersim.school.workbook.hidden import SHEET, as_rows
from peersim.school.workbook.page import (
    BLUE,
    LONGEST,
    NewPage,
    Page,
    pages_of,
    shortened,
    width_for,
)
from peersim.school.workbook.replacing import DIGEST, with_digest

_SUMMARY, _PRINT, _BALANCE, _RULES, _WISHES, _MISSING, _FRONTIER = REPORT_SHEETS
_PORTRAIT = 100
_PAGE = 630
"""The points that a page of A4 or Letter has for names, below the title."""
_HOW_TO_PRINT = (
    f"The sheet “{_PRINT}” has a page for each class with names alone. Hand out those pages and "
    "not this file, which holds marks, rules and wishes."
)
_HOW_TO_EDIT = (
    "To move a pupil, change the class cell in their row, or cut the row and paste it into another "
    f"class's sheet. Neither this page nor “{_PRINT}” follows your edits: save the file, and run "
    "peersim score on it with --out final.xlsx."
)


def workbook_bytes(path: str, lists: ListFacts, cells: pd.DataFrame, record: Record) -> bytes:
    """`cells` is the roster with its `class` column, and `path` is for messages."""
    _refuse_long_cells(path, cells)
    content = BytesIO()
    # In memory, so that no pupil's name passes through the system's temporary folder.
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        new_page = pages_of(workbook)
        _write_summary(new_page, lists)
        _write_classes(new_page, cells, lists.classes["class"].tolist())
        for name, parts in _other_sheets(lists).items():
            _write_parts(new_page, name, *parts)
        _write_names(new_page, lists)
        if lists.frontier is not None:
            _write_frontier(new_page, summary.frontier_part(lists))
        hidden = new_page(SHEET, [])
        for row, values in enumerate(as_rows(record)):
            for column, value in enumerate(values):
                hidden.put(row, column, value, "value")
        hidden.sheet.hide()
        workbook.set_custom_property(*DIGEST)
    # The digest marks a workbook as safe to overwrite without a backup. Lists that were only scored
    # (they have `swaps`) are somebody's own work, so they get none.
    if lists.swaps is None:
        content = with_digest(content)
    return content.getvalue()


def _refuse_long_cells(path: str, cells: pd.DataFrame) -> None:
    for header, column in cells.items():
        for value in (header, *column.tolist()):
            if isinstance(value, str) and shortened(value) != value:
                raise InputError(
                    f"{path} cannot hold the lists: in column {quoted(header)}, {quoted(value)} is "
                    f"longer than the {LONGEST:,} characters that fit a workbook's cell. "
                    "Shorten it in the roster, or name a file that ends in .csv."
                )


def _write_summary(new_page: NewPage, lists: ListFacts) -> None:
    balance = summary.balance_part(lists)
    page = new_page(_SUMMARY, _summary_widths(lists, balance))
    page.sheet.hide_gridlines(2)
    page.heading(summary.title(lists), "title")
    page.paragraphs(lists.findings)
    if lists.warnings:
        page.heading("Warnings")
        page.paragraphs(lists.warnings, "warning")
    if len(lists.broken):
        page.heading("Broken rules")
        page.paragraphs(lists.broken["demand"].tolist(), "warning")
    page.table(summary.swaps_part(lists))
    page.table(summary.classes_part(lists))
    page.table(balance)
    page.table(summary.groups_part(lists))
    page.table(summary.unusual_part(lists))
    page.table(summary.left_out_part(lists))
    page.table(summary.columns_part(lists))
    page.heading("Printing and changing the lists")
    page.paragraphs([_HOW_TO_PRINT, _HOW_TO_EDIT])
    if lists.notes:
        page.heading("Notes")
        page.paragraphs(lists.notes)


def _summary_widths(lists: ListFacts, balance: summary.Part) -> list[float]:
    """Swaps name a pupil in the second column, and gains have an interval in the fourth."""
    widths = [26.0, *[12.0] * max(6, len(balance.columns) - 1)]
    widths[1] = 26 if lists.swaps is not None and len(lists.swaps) else 12
    widths[3] = 20 if lists.gain else 12
    return widths


def _write_classes(new_page: NewPage, cells: pd.DataFrame, names: list[int | str]) -> None:
    widths = [width_for(header, column.tolist()) for header, column in cells.items()]
    at_class = cells.columns.get_loc("class")
    for title, name in sheet_titles(names).items():
        page = new_page(title, widths)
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
        page.sheet.set_tab_color(BLUE)
        if sum(widths) > _PORTRAIT:
            page.sheet.set_landscape()


def _other_sheets(lists: ListFacts) -> dict[str, list[summary.Part]]:
    sheets = {
        _RULES: [summary.rules_part(lists.rules, "Hard rules"), summary.avoided_part(lists)],
        _WISHES: [summary.friends_part(lists)],
        _BALANCE: [summary.whole_balance_part(lists)],
        _MISSING: [summary.flags_part(lists)],
    }
    return {name: parts for name, parts in sheets.items() if name == _RULES or len(parts[0])}


def _write_parts(new_page: NewPage, name: str, *parts: summary.Part) -> Page:
    widths: list[float] = []
    for part in filter(len, parts):
        own = [width_for(column.header, column.values) for column in part.columns]
        # In a table with fewer columns than an earlier one, the last cell spans the remaining
        # columns, so its text need not widen any.
        own = own[:-1] if len(own) < len(widths) else own
        widths = [*map(max, zip_longest(widths, own, fillvalue=0))]
    page = new_page(name, widths or [60])
    page.sheet.hide_gridlines(2)
    if sum(widths) > _PORTRAIT:
        page.sheet.set_landscape()
    if sum(map(bool, parts)) == 1:
        page.sheet.repeat_rows(1)
        page.sheet.freeze_panes(2, 0)
    for part in parts:
        page.table(part)
    if not widths:
        page.paragraphs(["There is nothing to check."])
    return page


def _write_names(new_page: NewPage, lists: ListFacts) -> None:
    """A page for each class, to hand out. The order is alphabetical, which reveals no rank."""
    page, breaks = new_page(_PRINT, [6, 62]), []
    page.sheet.hide_gridlines(2)
    page.sheet.set_header("")
    # Print at 100%, because spreadsheet programs ignore page breaks on a sheet scaled to fit.
    page.sheet.set_print_scale(100)
    pupils = lists.pupils
    # Pupils who share a name are shown as "name (id)". An id that was made from the name already
    # tells them apart, and is shown alone.
    told = (pupils["name"] + " (" + pupils["student_id"] + ")").mask(
        pupils["pupil"] == pupils["student_id"], pupils["pupil"]
    )
    shown = pupils["name"].mask(pupils["name"].duplicated(keep=False), told)
    for name in lists.classes["class"]:
        page.put(page.row, 0, class_title(name), "title")
        names = sorted(shown[pupils["class"] == name], key=alphabetical)
        for number, pupil in enumerate(names, start=1):
            page.put(page.row + number, 0, number, "place")
            page.put(page.row + number, 1, pupil, "name")
            page.sheet.set_row(page.row + number, max(min(18, _PAGE // len(names)), 14))
        page.sheet.set_row(page.row, 32)
        page.row += len(names) + 1
        breaks.append(page.row)
    page.sheet.set_h_pagebreaks(breaks[:-1])
    page.sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})


def _write_frontier(new_page: NewPage, part: summary.Part) -> None:
    page = _write_parts(new_page, _FRONTIER, part)
    weights, spread, gain = part.columns[:3]
    chart = page.book.add_chart({"type": "scatter", "subtype": "straight_with_markers"})
    labels = [{"value": weight} for weight in weights.values]
    chart.add_series(
        {
            "categories": [_FRONTIER, 2, 1, len(part) + 1, 1],
            "values": [_FRONTIER, 2, 2, len(part) + 1, 2],
            "line": {"color": BLUE, "width": 1.5},
            "marker": {"type": "circle", "size": 7, "fill": {"color": BLUE}},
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
