"""Stata, SPSS and Parquet: formats that name and type their columns."""

from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa
from pandas.api.types import is_numeric_dtype

from peersim.errors import InputError
from peersim.files.formats.statistical import Package, read_metadata, read_variables
from peersim.files.grid import Grid, as_text, cell_text, to_frame
from peersim.files.limits import check_shape
from peersim.files.problems import quoted


def read_parquet(path: Path, place: str) -> Grid:
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path) as file:
            check_shape(place, file.metadata.num_rows, file.metadata.num_columns)
            table = file.read()
            table.validate(full=True)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{place} cannot be read as Parquet ({error}). Export it again.") from None
    names = [name for name in table.column_names if not name.startswith("__index_level_")]
    columns = [_parquet_text(table[name].combine_chunks(), name, place) for name in names]
    numeric = frozenset(
        at for at, name in enumerate(names) if "string" not in str(table[name].type)
    )
    return Grid(cells=to_frame(columns), form="Parquet", header=names, numeric=numeric)


def _parquet_text(values: pa.Array, name: str, place: str) -> pa.Array:
    try:
        return as_text(values)
    except OverflowError:
        if pa.types.is_nested(values.type):
            raise InputError(
                f"{place}, column {quoted(name)}: a date is outside the years 1 to 9999. "
                "Empty it, or export the table without that column."
            ) from None
        # Python's dates end with the year 9999, so Arrow, which has no such limit, makes the text.
        return as_text(values.cast(pa.string()))


def read_labelled(path: Path, place: str, package: Package, encoding: str | None) -> Grid:
    """A column in which every value has a label is read as its labels, with the codes kept."""
    metadata = read_metadata(path, package)
    check_shape(place, metadata.number_rows or 0, metadata.number_columns)
    variables = read_variables(path, package, encoding)
    frame = variables.frame
    cells = to_frame([as_text(pa.array(frame[name], from_pandas=True)) for name in frame])
    codes = {}
    for at, name in enumerate(frame):
        labels = _labels(variables.labels.get(name, {}))
        if len(labels) > 1 and cells[at].isin(labels).all():
            codes[at], cells[at] = cells[at], cells[at].map(labels).astype("str")
    numeric = frozenset(at for at, name in enumerate(frame) if is_numeric_dtype(frame[name]))
    return Grid(
        cells=cells,
        form=package,
        header=list(frame),
        numeric=numeric,
        codes=codes,
        notes=variables.notes,
    )


def _labels(labels: Mapping[object, str]) -> dict[str, str]:
    return {"": ""} | {cell_text(code): label.strip() for code, label in labels.items()}
