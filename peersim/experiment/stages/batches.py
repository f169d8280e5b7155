"""A batch of schools: what an actor does with it, and how it is kept for resuming.

Actors import this module, so it must not lead to torch, MLflow or matplotlib.
"""

import json
import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import pandas as pd
import ray

from peersim.assign.protocol.policies import (
    PolicyOptions,
    School,
    SchoolResult,
    assign_school,
    combine,
)
from peersim.errors import InputError
from peersim.files.problems import reading
from peersim.files.writing import writing

_FRAMES = tuple(field.name for field in fields(SchoolResult))


@dataclass(frozen=True, eq=False)
class Batch:
    """The outcome for `schools`: lists for some, and for the others the reason why not."""

    schools: list[str]
    failures: dict[str, str]
    node: str
    process: int
    result: SchoolResult | None


def assign_batch(
    schools: Sequence[School], unprepared: dict[str, str], options: PolicyOptions, seed: int
) -> Batch:
    results, failures = [], dict(unprepared)
    for school in schools:
        try:
            results.append(assign_school(school, options, seed))
        except InputError as error:
            failures[school.school_id] = str(error)
    return Batch(
        schools=[*(school.school_id for school in schools), *unprepared],
        failures=failures,
        node=ray.get_runtime_context().get_node_id(),
        process=os.getpid(),
        result=combine(results) if results else None,
    )


def store_batch(batch: Batch, folder: Path) -> None:
    """Write a batch that has lists, so that it appears whole or not at all."""
    draft = folder.with_name(f"draft-{folder.name}")
    shutil.rmtree(draft, ignore_errors=True)
    facts = {name: value for name, value in vars(batch).items() if name != "result"}
    try:
        with writing(folder):
            draft.mkdir(parents=True)
            (draft / "batch.json").write_text(json.dumps(facts), encoding="utf-8")
            for name in _FRAMES:
                content = getattr(batch.result, name).to_parquet(index=False)
                (draft / f"{name}.parquet").write_bytes(content)
            draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def load_batch(folder: Path) -> Batch:
    with reading(folder):
        facts = json.loads((folder / "batch.json").read_text(encoding="utf-8"))
        frames = {name: pd.read_parquet(folder / f"{name}.parquet") for name in _FRAMES}
    return Batch(**facts, result=SchoolResult(**frames))


def in_school_order(batches: Sequence[Batch], order: Sequence[str]) -> SchoolResult:
    """All rows, as one actor working through `order` would have made them."""
    place = {school: position for position, school in enumerate(order)}

    def gather(name: str) -> pd.DataFrame:
        parts = [getattr(batch.result, name) for batch in batches if batch.result is not None]
        rows = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
        return rows.sort_values(
            "school_id", key=lambda ids: ids.map(place), kind="stable", ignore_index=True
        )

    return SchoolResult(**{name: gather(name) for name in _FRAMES})
