"""Sizes past which peersim refuses to work, all far above real use."""

from peersim.errors import InputError

MAX_BYTES = 500_000_000
"""Of a file, and of a workbook once unpacked."""

MAX_ROWS = 2_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 100_000_000

MAX_SCHOOL = 5_000
"""Pupils. Step 3 holds a utility for every pair in a school."""

MAX_CLASS = 500
"""Pupils. The time of step 1 grows with the cube of a class."""


def check_bytes(place: str, size: int, state: str = "") -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{place} is {size / 1e6:,.0f} MB{state}; the limit is {MAX_BYTES / 1e6:,.0f} MB. "
            "Remove the sheets and columns that are not needed, or split the file."
        )


def check_shape(place: str, rows: int, columns: int) -> None:
    sizes = (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    )
    for size, limit, unit in sizes:
        if size > limit:
            raise InputError(
                f"{place} spans at least {size:,} {unit}; the limit is {limit:,}. "
                "Remove what is not needed, or split the file."
            )
