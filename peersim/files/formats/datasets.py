"""Stata, SPSS and Parquet: formats that name and type their columns."""

from collections import Counter
from collections.abc import Collection
from pathlib import Path

import pyarrow as pa
from pandas.api.types import is_numeric_dtype

from peersim.errors import InputError
from peersim.files.formats.statistical import Package, read_metadata, read_variables
from peersim.files.grid import Grid, LabelledValue, as_text, cell_text, to_frame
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
    """A column in which every value has a label is read as its labels, and others as codes."""
    metadata = read_metadata(path, package)
    check_shape(place, metadata.number_rows or 0, metadata.number_columns)
    variables = read_variables(path, package, encoding)
    frame = variables.frame
    cells = to_frame([as_text(pa.array(frame[name], from_pandas=True)) for name in frame])
    labelled = {}
    for at, name in enumerate(frame):
        if labels := variables.labels.get(name):
            used = set(cells[at].unique()) - {""}
            every = (LabelledValue(cell_text(code), text.strip()) for code, text in labels.items())
            labelled[at] = {value.code: value for value in every if value.code in used}
            if len(labelled[at]) == len(used):
                labelled[at] = _by_label(labelled[at].values())
                texts = {value.code: text for text, value in labelled[at].items()}
                cells[at] = cells[at].map({"": "", **texts}).astype("str")
    numeric = frozenset(at for at, name in enumerate(frame) if is_numeric_dtype(frame[name]))
    return Grid(
        cells=cells,
        form=package,
        header=list(frame),
        numeric=numeric,
        labelled=labelled,
        notes=variables.notes,
    )


def _by_label(values: Collection[LabelledValue]) -> dict[str, LabelledValue]:
    """Each value under a text of its own, which has the code if the label is blank or shared."""
    uses = Counter(value.label for value in values)

    def text(code: str, label: str) -> str:
        if not label:
            return code
        return label if uses[label] == 1 else f"{label} ({code})"

    return {text(*value): value for value in values}
