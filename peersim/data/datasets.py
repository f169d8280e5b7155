"""Stata, SPSS and Parquet: formats that name and type their columns."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import pandas as pd
import pyarrow as pa
from pandas.api.types import is_numeric_dtype

from peersim.data.grid import Grid, as_text, cell_text, to_frame
from peersim.data.limits import check_shape
from peersim.data.problems import option
from peersim.errors import InputError

Package = Literal["Stata", "SPSS"]


def read_parquet(path: Path, place: str) -> Grid:
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path) as file:
            check_shape(place, file.metadata.num_rows, file.metadata.num_columns)
            table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{place} cannot be read as Parquet ({error}). Export it again.") from None
    names = [name for name in table.column_names if not name.startswith("__index_level_")]
    columns = [as_text(table[name].combine_chunks()) for name in names]
    numeric = frozenset(
        at for at, name in enumerate(names) if "string" not in str(table[name].type)
    )
    return Grid(cells=to_frame(columns), form="Parquet", header=names, numeric=numeric)


def read_labelled(path: Path, place: str, package: Package, encoding: str | None) -> Grid:
    """A column in which every value has a label is read as its labels, with the codes kept."""
    _, layout = read_statistical(path, place, package, metadataonly=True, encoding="latin1")
    check_shape(place, layout.number_rows or 0, layout.number_columns)
    frame, layout = read_statistical(path, place, package, encoding=encoding)
    cells = to_frame([as_text(pa.array(frame[name], from_pandas=True)) for name in frame])
    codes = {}
    for at, name in enumerate(frame):
        labels = _labels(layout.variable_value_labels.get(name, {}))
        if len(labels) > 1 and cells[at].isin(labels).all():
            codes[at], cells[at] = cells[at], cells[at].map(labels).astype("str")
    numeric = frozenset(at for at, name in enumerate(frame) if is_numeric_dtype(frame[name]))
    return Grid(cells=cells, form=package, header=list(frame), numeric=numeric, codes=codes)


def _labels(labels: Mapping[object, str]) -> dict[str, str]:
    return {"": ""} | {cell_text(code): label.strip() for code, label in labels.items()}


def read_statistical(
    path: Path, place: str, package: Package, **options: Any
) -> tuple[pd.DataFrame, Any]:
    """pyreadstat's frame and metadata, with its failures as InputError."""
    import pyreadstat

    read = pyreadstat.read_dta if package == "Stata" else pyreadstat.read_sav
    try:
        return read(str(path), **options)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeDecodeError) as error:
        raise InputError(
            f"{place} cannot be read as {package} data ({error}). Copy it again, or, if its "
            f"text is not Unicode, name the encoding, such as {option('encoding', 'gb18030')}."
        ) from None
