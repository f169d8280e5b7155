"""What an actor does with one school. It must not lead to torch, MLflow or matplotlib."""

import os
import time
from dataclasses import dataclass, field, replace
from pathlib import Path

import ray

from peersim.errors import InputError
from peersim.files.problems import option_style
from peersim.network import FriendshipModel, NetworkOptions
from peersim.school.district.lot import draw_lot
from peersim.school.district.school_input import SchoolInput
from peersim.school.district.summary import (
    SchoolSummary,
    lottery_rows,
    student_rows,
    summarise,
    ties_within,
)
from peersim.school.lists import class_lists, workbook_of
from peersim.school.record.recording import record_of
from peersim.school.wording.sentences import drawn_by_lot
from peersim.seeds import derive_seed

WORKBOOK = "drawn.xlsx"
LOTTERY, STUDENTS, TIES = "lottery.parquet", "students.parquet", "ties.parquet"
_SIMULATED = "Simulated data. These pupils do not exist."


@dataclass(frozen=True, eq=False, kw_only=True)
class Shared:
    """What is the same for every school. `assumed` is the network that stands in for a model."""

    seed: int
    lists: int
    model: FriendshipModel | None
    model_folder: Path | None
    assumed: NetworkOptions
    simulated: bool


@dataclass(frozen=True, eq=False)
class Placed:
    """A school's summary and its files by name, with where and in what CPU time they were made."""

    summary: SchoolSummary
    files: dict[str, bytes]
    search_seconds: float
    node: str
    process: int = field(default_factory=os.getpid)


def place_school(school: SchoolInput, shared: Shared) -> Placed | str:
    """Its lists, or the question that stands in their way."""
    try:
        with option_style("place"):
            return _placed(school, shared)
    except InputError as error:
        return str(error)


def _placed(school: SchoolInput, shared: Shared) -> Placed:
    seed = derive_seed(shared.seed, "place", school.name)
    # The seed is cut to six digits, because the workbook stores it and the page's JavaScript cannot
    # hold very large integers exactly.
    options = replace(school.options, seed=seed % 10**6, threads=1)
    year = replace(school, options=options).read(shared.model)
    label = (_SIMULATED,) if shared.simulated else ()
    year = replace(year, model_folder=shared.model_folder, warnings=(*label, *year.warnings))
    if shared.lists > 1:
        year = year.noting(drawn_by_lot(shared.lists))
    start = time.process_time()
    lot = draw_lot(year, shared.lists, seed)
    seconds = time.process_time() - start
    record = record_of(year, lot.drawn).but(drawn_from=shared.lists if shared.lists > 1 else 0)
    lists = class_lists(year, lot.drawn, record)
    tables = {
        LOTTERY: lottery_rows(school.name, year, lot),
        STUDENTS: student_rows(school.name, year, lot.drawn.column),
        TIES: ties_within(year),
    }
    files = {
        name: rows.to_parquet(index=False) for name, rows in tables.items() if rows is not None
    }
    files[WORKBOOK] = workbook_of(lists)
    summary = summarise(year, lot, lists, shared.assumed)
    summary = replace(summary, warnings=tuple(w for w in summary.warnings if w not in label))
    return Placed(summary, files, seconds, ray.get_runtime_context().get_node_id())
