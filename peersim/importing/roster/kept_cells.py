"""A roster's cells as peersim stores them and writes them into the lists."""

import re
from dataclasses import replace

import pandas as pd

from peersim.files.formats.number_formats import ShownNumber, shown_number
from peersim.files.sheet import Sheet
from peersim.importing.columns.kinds import CellReader
from peersim.importing.columns.numbers import read_numbers, unmistakable
from peersim.importing.roster.column_uses import ColumnUse
from peersim.importing.roster.identity import ID


def kept_cells(reader: CellReader, columns: tuple[ColumnUse, ...]) -> tuple[Sheet, pd.DataFrame]:
    """The cells for a record, and for the lists. Read again, either gives the same numbers."""
    sheet, kept = replace(reader.sheet, cells=reader.sheet.cells.copy()), {}
    for use in columns:
        header = use.header
        if use.kind == "number":
            spelled = unmistakable(reader.cells(header), reader.sheet, reader.options.decimal)
            # An unused column is left as text, since "101,102" may be the ids of two friends.
            if len(spelled) and not use.used:
                kept[header] = sheet.cells[header]
                continue
            sheet.cells.loc[spelled.index, header] = spelled
        kept[header] = _as_it_looked(sheet, use)
    return sheet, pd.DataFrame(kept).reset_index(drop=True)


def _as_it_looked(sheet: Sheet, use: ColumnUse) -> pd.Series:
    cells, shown_cells = sheet.cells[use.header], dict(sheet.shown_cells.get(use.header, {}))
    if use.role == ID or not shown_cells:
        return cells if use.role == ID else _typed(cells, use)
    if use.used:
        # Where the cell's format rounds a number that was used, its text keeps every digit.
        # Otherwise lists saved as CSV would score differently from the roster.
        shown = pd.Series(
            [str(formatted) for formatted in shown_cells.values()], list(shown_cells), dtype="str"
        )
        for text, number in read_numbers(shown, sheet).values.items():
            if isinstance(formatted := shown_cells[text], ShownNumber) and formatted != number:
                shown_cells[text] = shown_number(formatted, text, formatted.number_format)
    plain = _typed(cells[~cells.isin(shown_cells)], use).to_dict()
    values = [plain[row] if row in plain else shown_cells[cell] for row, cell in cells.items()]
    return pd.Series(values, cells.index, dtype=object)


def _typed(cells: pd.Series, use: ColumnUse) -> pd.Series:
    """Numbers, if writing them out gives the same text; so 007 and 0.50 stay text."""
    values: list[float | str | None] = []
    for cell in cells.tolist():
        # A word such as "absent" must not turn the marks around it into text.
        if cell and use.kind == "number" and not re.search(r"\d", cell):
            values.append(cell)
            continue
        if cell and not re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]+)?", cell):
            return cells
        values.append(None if not cell else float(cell) if "." in cell else int(cell))
        if cell and str(values[-1]) != cell:
            return cells
    return pd.Series(values, index=cells.index, dtype=object)
