"""Finding a table among a sheet's cells: its headers, and what stands around its rows."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count

import pandas as pd

from peersim.files.problems import Problems, counted, listed

_TITLE_ROWS = 50
REMARK = r"# |[-=_*`~]{3}"
_SUMMARY = re.compile(r"((grand )?totals?|sum|average|mean|count|合计|总计|平均分?)\s*[:：]?", re.I)


@dataclass(frozen=True, kw_only=True)
class Sought:
    """The kind of table to look for.

    Attributes:
        sheet_option: The option that picks its sheet.
        with_number_formats: Whether to read how a workbook shows its numbers and dates.
        keeps_remarks: Whether totals and comments stay, for a caller that can judge them better.
    """

    kind: str = "table"
    sheet_option: str = "sheet"
    with_number_formats: bool = False
    keeps_remarks: bool = False

    def recognised(self, row: Sequence[str]) -> int:
        """How many known headers a row holds."""
        return 0


def filled_rows(cells: pd.DataFrame) -> pd.DataFrame:
    filled = (cells != "").any(axis=1)
    return cells if filled.all() else cells[filled]


def find_header(cells: pd.DataFrame, layout: Sought) -> tuple[int, int]:
    """The row that fills the most roles, or else the first full one, and how many it fills."""
    top, numbers = cells.iloc[:_TITLE_ROWS], dict[tuple[str, ...], int]()
    if top.empty:
        return 0, 0
    for number, row in zip(top.index, top.to_numpy().tolist(), strict=True):
        numbers.setdefault(tuple(row), int(number))
    rows = list(numbers)
    widths = [len(row) - row.count("") for row in rows]
    # Text that recurs in a column, such as "Female" or "student", is a value and not a header. So
    # `once` keeps only the cells that are unique in their column, or the first of just two.
    seen = Counter(pair for row in rows for pair in enumerate(row))
    first = {pair: at for at, row in reversed([*enumerate(rows)]) for pair in enumerate(row)}
    once = [
        [
            c
            for at, c in enumerate(row)
            if seen[at, c] == 1 or (seen[at, c] == 2 and first[at, c] == n)
        ]
        for n, row in enumerate(rows)
    ]
    roles, half = [layout.recognised(row) for row in once], max(widths) / 2
    full = (at for at, width in enumerate(widths) if width > half or roles[at] > 1)
    best = max(full, key=roles.__getitem__)
    return numbers[rows[best]], roles[best]


def rows_above(above: pd.DataFrame, header: pd.Series, place: str) -> tuple[str, ...]:
    """Warn of full rows above the headers, which may be pupils who were sorted above them."""
    if above.empty:
        return ()
    return tuple(
        f"{place}: row {row} ({listed(above.loc[row], 2)}) stands above the headers and was not "
        "read."
        for row in above.index[(above != "").sum(axis=1) >= (header != "").sum()]
    )


def without_totals_and_comments(
    cells: pd.DataFrame, header: pd.Series, layout: Sought, problems: Problems
) -> pd.DataFrame:
    """Leave out repeated headers, comments and closing totals, which would pass for pupils."""
    first = cells[header.index[header != ""][0]]
    drop = []
    for row in cells.index[(first == header[first.name]) | first.str.match(REMARK)]:
        line = cells.loc[row]
        remark = (
            first[row] != header[first.name] and line.drop(first.name).str.fullmatch(r"\W*").all()
        )
        if (remark and not layout.keeps_remarks) or line.equals(header):
            drop.append(row)
    for row in () if layout.keeps_remarks else cells.index.difference(drop)[:-4:-1]:
        label, *rest = (cell for cell in cells.loc[row] if cell)
        if not _SUMMARY.fullmatch(label) or any(cell.isalpha() for cell in rest):
            break
        drop.append(row)
    if drop:
        rows = ", ".join(map(str, sorted(drop)[:10])) + (", ..." if len(drop) > 10 else "")
        problems.note(
            f"{problems.place}: left out {counted(len(drop), 'row')} of totals, comments or "
            f"repeated headers ({rows})."
        )
    return cells.drop(index=drop) if drop else cells


def check_lengths(
    cells: pd.DataFrame, lengths: pd.Series, header_row: int, problems: Problems
) -> None:
    """Report rows with too many or too few cells, as an unquoted separator causes."""
    width = lengths[header_row]
    overflowing = (cells.iloc[:, width:] != "").any(axis=1)
    for row in cells.index[overflowing][:10]:
        problems.add(
            f"there are {lengths[row]} cells under {width} headers. Put quotation marks around "
            "any value that holds the separator, or add the missing header.",
            row=row,
        )
    short = cells.index[lengths[cells.index] < width]
    if len(short) and (cells.iloc[:, width - 1] != "").any():
        problems.note(
            f"{problems.place}: {counted(len(short), 'row')} with fewer cells than headers, first "
            f"row {short[0]}; the last cells were taken as empty."
        )


def made_distinct(names: Sequence[str], taken: Iterable[str] = ()) -> list[str]:
    """Names that are equal or `taken` are all numbered, so the bare name picks none by accident."""
    counts, distinct = Counter((*names, *taken)), []
    numbers = {name: count(1) for name in names}
    for name in names:
        numbered = (f"{name} ({number})" for number in numbers[name])
        unused = (one for one in numbered if one not in counts)
        distinct.append(name if counts[name] == 1 else next(unused))
    return distinct
