"""Step 3 for every school: batches go to Ray actors, and each is stored as it comes back."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from peersim.assign.protocol.policies import (
    PolicyResults,
    combine,
    prepare_school,
    schools_to_assign,
)
from peersim.data.cohort import Cohort
from peersim.data.peer_effect import PeerEffect
from peersim.errors import InputError
from peersim.experiment.cluster.pool import Progress, cluster_cpus, map_on_actors
from peersim.experiment.config.schema import Config
from peersim.experiment.folder import OutputFolder
from peersim.experiment.stages.batches import assign_batch, in_school_order, load_batch, store_batch
from peersim.network import FriendshipModel

# Several batches an actor even out the ends; a cap bounds what a fault can cost.
_BATCHES_AN_ACTOR, _LARGEST_BATCH = 4, 10
_TASK = "Step 3: schools"


@dataclass(frozen=True, eq=False)
class Replicates:
    results: PolicyResults
    failures: dict[str, str]
    counts: dict[str, float]

    def describe_failures(self) -> str:
        names = ", ".join(list(self.failures)[:5]) + (", …" if len(self.failures) > 5 else "")
        return (
            f"No lists could be made for {len(self.failures)} of the schools ({names}), and the "
            "gains leave them out. failed_schools.csv says why."
        )


def assign_schools(
    config: Config,
    cohort: Cohort,
    model: FriendshipModel,
    effect: PeerEffect,
    folder: OutputFolder,
    progress: Progress,
) -> Replicates:
    """Run the policies of each school that the folder does not hold yet."""
    schools, single = schools_to_assign(cohort)
    scratch = folder.scratch("assign")
    batches = [load_batch(path) for path in scratch.glob("batch-*")]
    kept = {school for batch in batches for school in batch.schools}
    pending = [school for school in schools if school not in kept]
    actors = min(config.cluster.cpus or cluster_cpus(), cluster_cpus(), max(len(pending), 1))
    work = _work(config, cohort, model, effect, pending, actors)
    done, start = len(kept), time.perf_counter()
    progress(_TASK, done, len(schools))
    with closing(map_on_actors(assign_batch, work, actors)) as finished:
        for _, batch in finished:
            if batch.result is not None:
                folder.claim("assign")
                store_batch(batch, scratch / f"batch-{schools.index(batch.schools[0])}")
            batches.append(batch)
            done += len(batch.schools)
            progress(_TASK, done, len(schools))
    reasons = {school: why for batch in batches for school, why in batch.failures.items()}
    failures = {school: reasons[school] for school in schools if school in reasons}
    if len(failures) == len(schools):
        raise InputError(f"No school could be assigned. {schools[0]}: {failures[schools[0]]}")
    counts = {
        "schools": len(schools) - len(failures),
        "schools_failed": len(failures),
        "schools_with_one_class": single,
        "schools_resumed": len(kept),
        "seconds_on_actors": time.perf_counter() - start,
        "nodes": len({batch.node for batch in batches}),
        "actors": len({(batch.node, batch.process) for batch in batches}),
    }
    return Replicates(combine([in_school_order(batches, schools)]), failures, counts)


def _work(
    config: Config,
    cohort: Cohort,
    model: FriendshipModel,
    effect: PeerEffect,
    pending: Sequence[str],
    actors: int,
) -> Iterator[tuple[Any, ...]]:
    """The arguments of `assign_batch`, prepared only when an actor is about to need them."""
    options = replace(config.assign, search=replace(config.assign.search, threads=1))
    size = min(math.ceil(len(pending) / (actors * _BATCHES_AN_ACTOR)) or 1, _LARGEST_BATCH)
    for start in range(0, len(pending), size):
        schools, unprepared = [], {}
        for school in pending[start : start + size]:
            try:
                schools.append(prepare_school(cohort, school, model, effect, options))
            except InputError as error:
                unprepared[school] = str(error)
        yield schools, unprepared, options, config.seed
