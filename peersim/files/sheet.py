"""One reader for every file: it finds the table and hands back its cells as text."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import pandas as pd

from peersim.errors import InputError
from peersim.files.finding import (
    Sought,
    check_lengths,
    filled_rows,
    find_header,
    made_distinct,
    rows_above,
    without_totals_and_comments,
)
from peersim.files.formats.datasets import read_labelled, read_parquet
from peersim.files.formats.delimited import read_delimited
from peersim.files.formats.number_formats import ShownCells, ShownValue, read_shown_cells
from peersim.files.formats.workbooks import open_workbook, read_worksheet, visible_sheets
from peersim.files.grid import Grid, LabelledValue
from peersim.files.limits import MAX_SCHOOL, check_bytes
from peersim.files.paths import expand_home
from peersim.files.problems import Problems, listed, option, quoted, reading
from peersim.files.questions import Choice, Question
from peersim.files.spelling import matching

T = TypeVar("T")

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_ANY = Sought()


@dataclass(frozen=True, eq=False, kw_only=True)
class Sheet:
    """The table in a file.

    Attributes:
        cells: Trimmed text, "" where empty, under the file's headers and indexed by its rows.
        place: The file's name, and the sheet's if the workbook has several, for messages.
        form: The format, in words.
        header_row: None in formats that keep their headers apart.
        separator: Of delimited text.
        numeric: The columns in which the file stores some cells as numbers, not as text.
        shown_cells: By header and text, the cells that a workbook shows in another way.
        labelled: By header and text, the cells that have a value label in Stata or SPSS.
        all_pupils: Whether every row is known to be a pupil, as in lists that peersim wrote.
        id_header: The column by which such lists know their pupils.
        warnings: Those of the `notes` that name a part of the file that may hold unread pupils.
    """

    cells: pd.DataFrame
    place: str
    form: str
    header_row: int | None = None
    separator: str | None = None
    numeric: frozenset[str] = frozenset()
    shown_cells: dict[str, dict[str, ShownValue]] = field(default_factory=dict)
    labelled: dict[str, dict[str, LabelledValue]] = field(default_factory=dict)
    all_pupils: bool = False
    id_header: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def headers(self) -> list[str]:
        return list(self.cells.columns)

    def renamed(self, names: Mapping[str, str]) -> "Sheet":
        """With new headers for some columns. What is known of a column follows it."""

        def new(header: str) -> str:
            return names.get(header, header)

        return replace(
            self,
            cells=self.cells.rename(columns=new),
            numeric=frozenset(map(new, self.numeric)),
            shown_cells={new(header): shown for header, shown in self.shown_cells.items()},
            labelled={new(header): values for header, values in self.labelled.items()},
        )

    def problems(self) -> Problems:
        """An empty collection of this table's problems, which starts with its notes."""
        problems = Problems(self.place, self.cells)
        problems.notes += self.notes
        return problems


def read_sheet(
    path: str | Path,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    layout: Sought = _ANY,
) -> Sheet:
    """Read CSV, TSV, xlsx, xls, ods, Stata, SPSS or Parquet, told apart by content.

    Args:
        sheet: By default, the one visible sheet whose headers best fit `layout`.
        encoding: Of text that is not Unicode. By default it is detected.
        layout: The kind of table to look for.
    """
    path = expand_home(path)
    start = _first_bytes(path)
    if start.startswith(_WORKBOOK):
        return _read_workbook(path, sheet, layout)
    if sheet is not None:
        given = option(layout.sheet_option, str(sheet))
        raise InputError(f"{path.name} is not a workbook, so {given} does not apply. Leave it out.")
    if start.startswith(b"PAR1"):
        grid = read_parquet(path, path.name)
    elif start.startswith((b"$FL2", b"$FL3")):
        grid = read_labelled(path, path.name, "SPSS", encoding)
    elif start.startswith(b"<stata_dta>") or re.match(rb"[\x68-\x73][\x01\x02]\x01", start):
        grid = read_labelled(path, path.name, "Stata", encoding)
    else:
        grid = read_delimited(path, path.name, encoding, layout.recognised)
    return _find_table(grid, path.name, layout)


def sheet_names(path: str | Path) -> tuple[str, ...]:
    """The visible sheets of a workbook; none for any other file."""
    path = expand_home(path)
    if not _first_bytes(path).startswith(_WORKBOOK):
        return ()
    with open_workbook(path, path.name) as workbook:
        return tuple(visible_sheets(workbook))


def read_sheets(
    path: str | Path, layout: Sought, only: Sequence[str] | None = None
) -> dict[str, Sheet]:
    """The table on each visible sheet of a workbook that has one, or `only` on some."""
    path = expand_home(path)
    with open_workbook(path, path.name) as workbook:
        names = visible_sheets(workbook) if only is None else only
        grids = [read_worksheet(workbook, name, path.name) for name in names]
    return {
        str(grid.name): _find_table(grid, f"{path.name}, sheet {quoted(grid.name)}", layout)
        for grid in _with_number_formats(grids, path, layout)
        if any((column != "").any() for _, column in grid.cells.items())
    }


def merged_by_header(parts: Iterable[Mapping[str, Mapping[str, T]]]) -> dict[str, dict[str, T]]:
    """Join the `shown_cells`, or the `labelled` cells, of several tables. A later table wins."""
    merged: dict[str, dict[str, T]] = {}
    for part in parts:
        for header, own in part.items():
            merged.setdefault(header, {}).update(own)
    return merged


def _with_number_formats(grids: Sequence[Grid], path: Path, layout: Sought) -> list[Grid]:
    small = {str(grid.name): grid.cells for grid in grids if len(grid.cells) <= 2 * MAX_SCHOOL}
    found = read_shown_cells(path, small) if layout.with_number_formats else {}
    return [_as_shown(grid, found.get(str(grid.name), {})) for grid in grids]


def _as_shown(grid: Grid, found: ShownCells) -> Grid:
    """A code that is shown as 00003 is that text. Other shown values are kept beside the cells."""
    cells, shown_cells = grid.cells.copy(deep=False), {}
    for at, column in found.items():
        texts = cells[at].to_dict()
        shown_cells[at] = {
            texts[row]: formatted for row, formatted in column.items() if type(formatted) is not str
        }
        texts |= {row: formatted for row, formatted in column.items() if type(formatted) is str}
        cells[at] = pd.Series(texts, dtype="str")
    return replace(grid, cells=cells, shown_cells=shown_cells)


def _first_bytes(path: Path) -> bytes:
    with reading(path):
        if not path.is_file():
            fault = "is not a file" if path.exists() else "does not exist"
            raise InputError(
                f"{path} {fault}. Give the path of a table, such as a CSV or xlsx file."
            )
        check_bytes(path.name, path.stat().st_size)
        with path.open("rb") as file:
            return file.read(16)


def _read_workbook(path: Path, sheet: str | None, layout: Sought) -> Sheet:
    with open_workbook(path, path.name) as workbook:
        every = workbook.sheet_names
        names = visible_sheets(workbook) if sheet is None else matching(str(sheet), every)
        if not names:
            wanted = "visible sheet" if sheet is None else f"sheet {quoted(sheet)}"
            raise InputError(
                f"{path.name} has no {wanted}. Its sheets are {listed(every)}; "
                f"name one with {option(layout.sheet_option, 'NAME')}."
            )
        grids = [read_worksheet(workbook, name, path.name) for name in names]
    grid = _choose_sheet(grids, path.name, layout)
    place = path.name if len(every) == 1 else f"{path.name}, sheet {quoted(grid.name)}"
    return _find_table(_with_number_formats([grid], path, layout)[0], place, layout)


def _choose_sheet(grids: list[Grid], place: str, layout: Sought) -> Grid:
    if len(grids) == 1:
        return grids[0]
    filled = [filled_rows(grid.cells) for grid in grids]
    merits = [(find_header(cells, layout)[1], len(cells) > 1) for cells in filled]
    best = [grid for grid, merit in zip(grids, merits, strict=True) if merit == max(merits)]
    if len(best) > 1 and max(merits)[1]:
        names, problems = [str(grid.name) for grid in best], Problems(place)
        text = f"the sheets {listed(names)} could each be the {layout.kind}."
        choices = (Choice(f"read {quoted(name)}", {layout.sheet_option: name}) for name in names)
        advice = f"Say which with {option(layout.sheet_option, names[0])}."
        problems.ask(Question(text=text, choices=tuple(choices)), advice)
        problems.raise_if_any()
    return best[0]


def _find_table(grid: Grid, place: str, layout: Sought) -> Sheet:
    cells, problems, header_row = filled_rows(grid.cells), Problems(place), None
    warnings: tuple[str, ...] = ()
    if grid.header is not None:
        header = pd.Series(grid.header, dtype="str").str.strip()
    elif cells.empty:
        raise InputError(f"{place} is empty. It needs a row of headers, and the table below it.")
    else:
        header_row = find_header(cells, layout)[0]
        header = cells.loc[header_row]
        warnings = rows_above(cells.loc[: header_row - 1], header, place)
        cells = without_totals_and_comments(cells.loc[header_row + 1 :], header, layout, problems)
        if grid.lengths is not None:
            check_lengths(cells, grid.lengths, header_row, problems)
    problems.raise_if_any()
    used = [at for at in cells if header[at] or (cells[at] != "").any()]
    texts = [" ".join(header[at].split()) or f"column {at + 1}" for at in used]
    names = dict(zip(used, made_distinct(texts), strict=True))
    return Sheet(
        cells=cells[used].rename(columns=names),
        place=place,
        form=grid.form,
        header_row=header_row,
        separator=grid.separator,
        numeric=frozenset(names[at] for at in used if at in grid.numeric),
        shown_cells={
            names[at]: shown_cells for at, shown_cells in grid.shown_cells.items() if at in names
        },
        labelled={names[at]: values for at, values in grid.labelled.items()},
        notes=(*grid.notes, *warnings, *problems.notes),
        warnings=warnings,
    )
