"""What is known about one set of lists, apart from how it is shown or stored."""

from dataclasses import dataclass, field

import pandas as pd

from peersim.assign.gains.gain import Gain


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ListFacts:
    """Tables and sentences, for a terminal, a workbook or a web page to show.

    Attributes:
        table: The roster's own rows and columns, and `class`: its name, or its number from 1.
        classes: A row a class: its size, sexes, mean prior and exposure, and what is unusual.
        rules: A row a hard rule: `rule`, `demand`, `kept`, its `row` in the rules file, and
            the positions in `table` of its `pupils`.
        pupils: A row a pupil: `student_id`, `name`, `pupil` (both), `class`, the numbers of
            `wishes` and of `friends` in the class, `friends_in_class`, `friends_elsewhere`, and
            with a model `exposure`.
        balance: A row for each class and each thing that is spread: `role` (sex, prior or column),
            `column`, `level`, `class`, `value`. That is a count, or a mean if there is no level.
        avoided: A row a pair under `avoid`: who they are, their classes, and whether `apart`.
        columns: A row a column of the roster: `column`, `role`, `kind`, and its `use` in words.
        left_out: The roster's rows that were not placed: `row`, `student_id`, `name`, `reason`.
        wishes: A row a pupil who made a wish: `student_id`, `pupil`, `class`, `wished_for`, `met`.
        flags: A row a pupil with missing values: `student_id`, `pupil`, `class`, `missing`.
        gain: The average pupil's predicted gain over random classes; positive if pupils do better.
            None without a model, or if its study does not support regrouping.
        groups: The same by prior quarter, by sex and for protected groups; None without a gain.
        spread: The SD of exposure as a share of that in random classes; None without a gain.
        swaps: The swaps that would help most, in order. Only `score_classes` looks for them.
        frontier: A row an equity weight, if a frontier was asked for.
        findings, warnings, notes: The summary's sentences.
    """

    table: pd.DataFrame
    classes: pd.DataFrame
    rules: pd.DataFrame
    wishes: pd.DataFrame
    flags: pd.DataFrame
    pupils: pd.DataFrame = field(default_factory=pd.DataFrame)
    balance: pd.DataFrame = field(default_factory=pd.DataFrame)
    avoided: pd.DataFrame = field(default_factory=pd.DataFrame)
    columns: pd.DataFrame = field(default_factory=pd.DataFrame)
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)
    gain: Gain | None = None
    groups: pd.DataFrame | None = None
    spread: float | None = None
    swaps: pd.DataFrame | None = None
    frontier: pd.DataFrame | None = None
    findings: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def broken(self) -> pd.DataFrame:
        """The rows of `rules` that these lists break."""
        return self.rules[~self.rules["kept"]]

    @property
    def wish_share(self) -> float | None:
        """The share of the pupils who made a wish that have one met; None if nobody made one."""
        return float(self.wishes["met"].mean()) if len(self.wishes) else None
