"""A table for readers, and the numbers behind it."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Table:
    """A table that is saved as `tables/NAME.csv`, `.tex` and `.html`.

    Attributes:
        cells: The text to show. The first column labels the rows; the index is not shown.
        tidy: The unrounded numbers, for the CSV file.
    """

    name: str
    caption: str
    cells: pd.DataFrame
    tidy: pd.DataFrame
    note: str = ""
