"""Class lists and all that is known about them."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from peersim.assign.gains.gain import Gain
from peersim.errors import InputError
from peersim.files.paths import expand_home
from peersim.files.writing import (
    keeping_replaced,
    refuse_locked,
    refuse_overwrite,
    write_csv,
    writing,
)
from peersim.school.record import Record
from peersim.school.replacing import is_untouched, refuse_losing_moves

if TYPE_CHECKING:
    from rich.console import RenderableType


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ClassLists:
    """What `assign_classes` and `score_classes` return. Printing it shows the summary.

    Attributes:
        table: The roster's own rows and columns, and `class`, from 1.
        classes: A row a class: its size, sexes, mean prior and exposure, and what is unusual.
        rules: A row a hard rule: `rule`, `demand`, `kept`, and its `row` in the rules file.
        wishes: A row a pupil who made a wish: `student_id`, `pupil`, `class`, `wished_for`, `met`.
        flags: A row a pupil with missing values: `student_id`, `pupil`, `class`, `missing`.
        gain: The average pupil's predicted gain over random classes; None without a model.
        groups: The same by prior quarter, by sex and for protected groups; None without a model.
        spread: The SD of exposure as a share of that in random classes; None without a model.
        swaps: The swaps that would help most, in order. Only `score_classes` looks for them.
        frontier: A row an equity weight, if a frontier was asked for.
        alternatives: The lists at each of those weights.
        findings, warnings, notes: The summary's sentences.
    """

    table: pd.DataFrame
    classes: pd.DataFrame
    rules: pd.DataFrame
    wishes: pd.DataFrame
    flags: pd.DataFrame
    gain: Gain | None = None
    groups: pd.DataFrame | None = None
    spread: float | None = None
    swaps: pd.DataFrame | None = None
    frontier: pd.DataFrame | None = None
    alternatives: Mapping[float, "ClassLists"] = field(default_factory=dict)
    findings: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    _cells: pd.DataFrame
    _record: Record
    _inputs: tuple[Path, ...]

    @property
    def broken(self) -> pd.DataFrame:
        """The rows of `rules` that these lists break."""
        return self.rules[~self.rules["kept"]]

    @property
    def wish_share(self) -> float | None:
        """The share of the pupils who made a wish that have one met; None if nobody made one."""
        return float(self.wishes["met"].mean()) if len(self.wishes) else None

    def save(self, path: str | Path) -> tuple[Path, ...]:
        """Write a workbook (.xlsx) or a CSV file, and one beside it for each point of a frontier.

        Returns the files written. Neither an input nor a workbook in which pupils were moved by
        hand is ever replaced. Any other file that may hold somebody's work is kept, as
        NAME-replaced-1.xlsx or .csv.
        """
        paths = output_paths(path, self.alternatives, self._inputs)
        for target, lists in zip(paths, (self, *self.alternatives.values()), strict=True):
            with nullcontext() if is_untouched(target) else keeping_replaced(target):
                if target.suffix.lower() == ".csv":
                    write_csv(target, lists._cells)
                else:
                    from peersim.school.workbook import write_workbook

                    write_workbook(target, lists, lists._cells, lists._record)
        return paths

    def __rich_console__(self, *_: Any) -> Iterator["RenderableType"]:
        from peersim.school.terminal import render

        return render(self)

    def __repr__(self) -> str:
        from peersim.school.terminal import plain_text

        return plain_text(self)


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
