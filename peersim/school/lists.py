"""Class lists as users get them: facts that can be printed and saved."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from peersim.errors import InputError
from peersim.files.paths import expand_home
from peersim.files.writing import refuse_locked, refuse_overwrite, write_bytes, write_csv, writing
from peersim.school.describe import describe
from peersim.school.facts import ListFacts
from peersim.school.plan import Placement
from peersim.school.record.pupils import rename_columns
from peersim.school.record.recording import record_of
from peersim.school.record.schema import Record
from peersim.school.wording import terminal
from peersim.school.workbook.replacing import keeping_work, refuse_losing_moves
from peersim.school.workbook.writing import workbook_bytes
from peersim.school.year_group import YearGroup


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ClassLists(ListFacts):
    """What `assign_classes` and `score_classes` return. Printing it shows the summary.

    Beside the tables of `ListFacts`, `alternatives` holds the lists at each weight of a frontier.
    """

    alternatives: Mapping[float, "ClassLists"] = field(default_factory=dict)
    _cells: pd.DataFrame
    _record: Record
    _inputs: tuple[Path, ...]

    def save(self, path: str | Path) -> tuple[Path, ...]:
        """Write a workbook (.xlsx) or a CSV file, and one beside it for each point of a frontier.

        Returns the files written. Neither an input nor a workbook in which pupils were moved by
        hand is ever replaced. Any other file that may hold somebody's work is kept, as
        NAME-replaced-1.xlsx or .csv.
        """
        return write_lists(self, path)[0]

    def __rich_console__(self, *_: Any) -> Iterator[Any]:
        return terminal.render(self)

    def __repr__(self) -> str:
        return terminal.plain_text(self)


def class_lists(year: YearGroup, placement: Placement, record: Record | None = None) -> ClassLists:
    """`record` is that of these lists, if they have one already."""
    cells = year.with_class(year.roster.original, placement)
    record = record or record_of(year, placement)
    renamed = {old: new for old, new in year.renamed_headers(placement).items() if new != "class"}
    record = rename_columns(record, renamed)
    facts = vars(describe(year, placement))
    return ClassLists(**facts, _cells=cells, _record=record, _inputs=year.inputs)


def workbook_of(lists: ClassLists, name: str = "The workbook") -> bytes:
    """`name` is what a message calls the file."""
    return workbook_bytes(name, lists, lists._cells, lists._record)


def write_lists(lists: ClassLists, path: str | Path) -> tuple[tuple[Path, ...], tuple[Path, ...]]:
    """`ClassLists.save`. Returns the files written, and the copies kept of those replaced."""
    paths, kept = output_paths(path, lists.alternatives, lists._inputs), list[Path]()
    for target, each in zip(paths, (lists, *lists.alternatives.values()), strict=True):
        with keeping_work(target, kept):
            if target.suffix.lower() == ".csv":
                write_csv(target, each._cells)
            else:
                write_bytes(target, workbook_of(each, str(target)))
    return paths, tuple(kept)


def output_paths(
    path: str | Path, weights: Iterable[float], inputs: Iterable[Path | None]
) -> tuple[Path, ...]:
    """The files that `save` writes. Raises InputError if one of them may not be written."""
    path = expand_home(path)
    with writing(path):
        is_folder = path.is_dir()
    if is_folder or path.suffix.lower() not in (".xlsx", ".csv"):
        raise InputError(f"{path} cannot hold the lists. Name a file that ends in .xlsx or .csv.")
    paths = (path, *(path.with_stem(f"{path.stem}-equity-{weight:g}") for weight in weights))
    if len(set(paths)) < len(paths):
        raise InputError(
            "Two weights of the frontier agree to six digits, and would share a file. Drop one."
        )
    with writing(path):
        refuse_overwrite(paths, inputs)
    for target in paths:
        refuse_locked(target)
        refuse_losing_moves(target)
    return paths
