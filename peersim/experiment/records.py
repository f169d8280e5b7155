"""What a finished stage leaves behind, from which the report and MLflow can be rebuilt."""

import math
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import pandas as pd

from peersim.report.publishing import SavedSection


@dataclass(frozen=True, kw_only=True)
class Measures:
    """The content of one MLflow run, or a stage's share of the parent's."""

    name: str = ""
    kind: str = ""
    params: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    curves: dict[str, list[tuple[int, float]]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class StageRecord:
    """Stored as `stages/NAME.json`. `files` are the results it wrote to the output folder."""

    section: SavedSection
    parent: Measures = field(default_factory=Measures)
    children: tuple[Measures, ...] = ()
    files: tuple[str, ...] = ()


def finite(values: Any, prefix: str = "") -> dict[str, float]:
    """The finite numbers of a mapping or a row. MLflow would store infinity as 1.8e308."""
    return {
        prefix + str(name): float(value)
        for name, value in values.items()
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    }


def curves(history: pd.DataFrame) -> dict[str, list[tuple[int, float]]]:
    """A training history, a row an epoch, as (step, value) points for each column."""
    columns = history.reset_index(drop=True).drop(columns="epoch", errors="ignore")
    return {
        f"training/{name}": [(int(step), value) for step, value in finite(column).items()]
        for name, column in columns.items()
    }
