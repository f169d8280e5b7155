"""Editing a workbook as staff would."""

from contextlib import contextmanager

import openpyxl


@contextmanager
def editing(path, copy=None):
    book = openpyxl.load_workbook(path)
    yield book
    book.save(copy or path)


def row_of(book, pupil):
    """The sheet that lists a pupil, and the cells of their row."""
    for sheet in book:
        for cells in sheet.iter_rows(min_row=2):
            if sheet.title.startswith("Class") and cells[0].value == pupil:
                return sheet, cells
    raise KeyError(pupil)


def copy_row(book, pupil, sheet):
    """Paste a pupil's row at the end of another sheet, and return its new cells."""
    book[sheet].append([cell.value for cell in row_of(book, pupil)[1]])
    return book[sheet][book[sheet].max_row]


def move_row(book, pupil, sheet):
    source, cells = row_of(book, pupil)
    pasted = copy_row(book, pupil, sheet)
    source.delete_rows(cells[0].row)
    return pasted


def all_text(book):
    return " ".join(str(cell) for sheet in book for row in sheet.values for cell in row if cell)
