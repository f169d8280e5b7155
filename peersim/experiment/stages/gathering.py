"""Joining stored batches into the output files, with one batch in memory at a time."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from peersim.assign.protocol.options import PolicyOptions
from peersim.assign.protocol.policies import PolicyResults
from peersim.errors import InputError
from peersim.experiment.stages.batches import FACTS, PUBLISHED, TOTALS
from peersim.files.problems import reading
from peersim.files.writing import atomic_path, csv_header
from peersim.report.policies.one_school import shown_schools

PARQUET_ROWS = 100_000
"""A table with more rows is also written as Parquet."""


def read_facts(batch: Path) -> dict[str, Any]:
    with _opening(batch):
        return json.loads((batch / FACTS).read_bytes())


def write_tables(batches: Sequence[Path], folder: Path) -> tuple[str, ...]:
    """Write each table that has rows. Returns the names of the CSV files."""
    names = [name for name in PUBLISHED if (batches[0] / f"{name}.csv").exists()]
    for name in names:
        rows, schema = 0, _table(batches[0], name).schema
        with atomic_path(folder / f"{name}.csv") as path, path.open("wb") as file:
            file.write(csv_header(schema.names))
            for batch in batches:
                with _opening(batch):
                    rows += pq.read_metadata(batch / f"{name}.parquet").num_rows
                    content = (batch / f"{name}.csv").read_bytes()
                file.write(content)
        if rows > PARQUET_ROWS:
            _write_parquet(folder / f"{name}.parquet", schema, (_table(b, name) for b in batches))
    return tuple(f"{name}.csv" for name in names)


def read_summaries(batches: Sequence[Path], options: PolicyOptions) -> PolicyResults:
    """The results without the class lists, but for those of the schools that the report shows."""
    results = PolicyResults(
        policies=_frame(batches, "policies"),
        assignments=pd.DataFrame(),
        frontier=_frame(batches if options.frontier else [], "frontier"),
        frontier_assignments=pd.DataFrame(),
        unusual=_frame(batches, "unusual"),
        totals=np.concatenate([_totals(batch) for batch in batches]),
    )
    shown = set(shown_schools(results.policies, options))
    theirs = [batch for batch in batches if shown.intersection(read_facts(batch)["schools"])]
    return replace(results, assignments=_frame(theirs, "assignments"))


def _write_parquet(target: Path, schema: pa.Schema, parts: Iterator[pa.Table]) -> None:
    """Each batch is a row group, so that a reader can fetch one school without the others."""
    with atomic_path(target) as path, path.open("wb") as file, pq.ParquetWriter(file, schema) as to:
        for part in parts:
            to.write_table(part)


def _frame(batches: Sequence[Path], name: str) -> pd.DataFrame:
    if not batches:
        return pd.DataFrame()
    rows = pa.concat_tables(_table(batch, name) for batch in batches)
    return rows.to_pandas().drop(columns="simulated")


def _table(batch: Path, name: str) -> pa.Table:
    with _opening(batch):
        content = pa.BufferReader((batch / f"{name}.parquet").read_bytes())
        return pq.ParquetFile(content).read()


def _totals(batch: Path) -> np.ndarray:
    with _opening(batch):
        return np.load(batch / TOTALS)


@contextmanager
def _opening(batch: Path) -> Iterator[None]:
    try:
        with reading(batch):
            yield
    except InputError:
        raise
    except (ValueError, EOFError) as error:
        raise InputError(
            f"{batch} is damaged. Delete that folder and run the same command again, which "
            "repeats only its schools."
        ) from error
