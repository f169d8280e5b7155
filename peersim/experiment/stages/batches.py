"""A batch of schools: what an actor does with it, and how it is kept for resuming.

An actor may have no disk in common with the driver, so it returns its files as bytes, ready to be
written. Actors import this module, so it must not lead to torch, MLflow or matplotlib.
"""

import json
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

import numpy as np
import ray

from peersim.assign.protocol.options import PolicyOptions
from peersim.assign.protocol.policies import TABLES, PolicyResults, assign_school, combine
from peersim.assign.protocol.school import SchoolPupils, prepare_school
from peersim.data.peer_effect import PeerEffect
from peersim.errors import InputError
from peersim.files.writing import csv_rows, write_bytes, writing
from peersim.network import FriendshipModel

PUBLISHED = ("policies", "assignments", "frontier", "frontier_assignments")
"""The tables that become files of the output folder."""

FACTS, TOTALS = "batch.json", "totals.npy"


@dataclass(frozen=True, eq=False)
class Batch:
    """The outcome for some schools: lists for most, and for the others the reason why not.

    Attributes:
        files: By name: `FACTS`, `TOTALS`, each table that has rows as Parquet, and those that are
            `PUBLISHED` also as CSV without a header. Empty if no school has lists.
    """

    failures: dict[str, str]
    files: dict[str, bytes]


def assign_batch(
    schools: Sequence[SchoolPupils],
    model: FriendshipModel,
    effect: PeerEffect,
    options: PolicyOptions,
    seed: int,
    simulated: bool,
) -> Batch:
    results, failures = [], {}
    for pupils in schools:
        try:
            school = prepare_school(pupils, model, effect, options)
            results.append(assign_school(school, options, seed))
        except InputError as error:
            failures[pupils.school_id] = str(error)
    if not results:
        return Batch(failures, {})
    facts = {
        "schools": [pupils.school_id for pupils in schools],
        "failures": failures,
        "node": ray.get_runtime_context().get_node_id(),
        "process": os.getpid(),
    }
    files = dict(as_files(combine(results), simulated=simulated))
    return Batch(failures, files | {FACTS: json.dumps(facts).encode()})


def as_files(results: PolicyResults, *, simulated: bool) -> Iterator[tuple[str, bytes]]:
    np.save(totals := BytesIO(), results.totals)
    yield TOTALS, totals.getvalue()
    for name in TABLES:
        rows = getattr(results, name).assign(simulated=simulated)
        if len(rows):
            yield f"{name}.parquet", rows.to_parquet(index=False)
        if len(rows) and name in PUBLISHED:
            yield f"{name}.csv", csv_rows(rows)


def store_batch(batch: Batch, scratch: Path, span: range) -> None:
    """Write the batch of the schools at the positions `span`, whole or not at all."""
    store_files(batch.files, scratch / f"batch-{span.start}-{span.stop}")


def store_files(files: Mapping[str, bytes], folder: Path, *, durable: bool = False) -> None:
    """Make a folder with these files, whole or not at all. If `durable`, even in a power cut."""
    draft = folder.with_name(f"draft-{folder.name}")
    shutil.rmtree(draft, ignore_errors=True)
    try:
        with writing(folder):
            draft.mkdir(parents=True)
            for name, content in files.items():
                (write_bytes if durable else Path.write_bytes)(draft / name, content)
            draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def stored_batches(scratch: Path) -> dict[range, Path]:
    """The folders in school order. Their names say what they hold, so none is opened."""
    found = {range(*map(int, path.name.split("-")[1:])): path for path in scratch.glob("batch-*-*")}
    return dict(sorted(found.items(), key=lambda item: item[0].start))
