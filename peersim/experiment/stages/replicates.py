"""Step 3 for every school: batches go to Ray actors, and each is stored as it comes back."""

import math
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace

from peersim.assign.protocol.policies import PolicyResults
from peersim.assign.protocol.school import SchoolPupils, schools_to_assign
from peersim.data.cohort import Cohort
from peersim.data.peer_effect import PeerEffect
from peersim.errors import InputError
from peersim.experiment.cluster.pool import Progress, cluster_cpus, map_on_actors
from peersim.experiment.config.schema import Config
from peersim.experiment.folder import OutputFolder
from peersim.experiment.stages.batches import assign_batch, store_batch, stored_batches
from peersim.experiment.stages.gathering import read_facts, read_summaries, write_tables
from peersim.network import FriendshipModel

# A batch is a run of schools. Each actor gets about 4, so that all finish at about the same time. A
# batch has at most 10 schools, so a crash loses little work. Each is a folder on disk, so in a
# large district that limit rises, up to 40, to keep their number near 200.
_BATCHES_PER_ACTOR, _BATCHES_PER_DISTRICT = 4, 200
_USUAL_BATCH, _LARGEST_BATCH = 10, 40
_TASK = "Step 3: schools"


@dataclass(frozen=True, eq=False)
class Replicates:
    """`results` has the summaries that the report needs, and `files` the whole tables."""

    results: PolicyResults
    files: tuple[str, ...]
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
    """Run the policies of each school that the folder does not hold yet, and write the tables."""
    schools, single = schools_to_assign(cohort)
    scratch = folder.scratch("assign")
    kept = list(stored_batches(scratch))
    resumed = done = sum(map(len, kept))
    actors = min(config.cluster.cpus or cluster_cpus(), cluster_cpus(), len(schools) - done or 1)
    spans = pending_spans(len(schools), kept, actors)
    options = replace(config.assign, search=replace(config.assign.search, threads=1))
    shared = model, effect, options, config.seed, cohort.simulated
    work = (([SchoolPupils.of(cohort, schools[at], model) for at in s], *shared) for s in spans)
    reasons: dict[str, str] = {}
    start = time.perf_counter()
    progress(_TASK, done, len(schools))
    with closing(map_on_actors(assign_batch, work, actors)) as finished:
        for position, batch in finished:
            if batch.files:
                folder.claim("assign")
                store_batch(batch, scratch, spans[position])
            reasons |= batch.failures
            done += len(spans[position])
            progress(_TASK, done, len(schools))
    seconds, workers = time.perf_counter() - start, set()
    if not (batches := list(stored_batches(scratch).values())):
        raise InputError(f"No school could be assigned. {schools[0]}: {reasons[schools[0]]}")
    for facts in map(read_facts, batches):
        reasons |= facts["failures"]
        workers.add((facts["node"], facts["process"]))
    failures = {school: reasons[school] for school in schools if school in reasons}
    counts = {
        "schools": len(schools) - len(failures),
        "schools_failed": len(failures),
        "schools_with_one_class": single,
        "schools_resumed": resumed,
        "seconds_on_actors": seconds,
        "nodes": len({node for node, _ in workers}),
        "actors": len(workers),
    }
    files = write_tables(batches, folder.path)
    return Replicates(read_summaries(batches, config.assign), files, failures, counts)


def pending_spans(schools: int, kept: Sequence[range], actors: int) -> list[range]:
    """The positions of the schools in each batch that is still to do.

    None reaches across a kept batch, so joining the batches puts the schools in order.
    """
    pending = schools - sum(map(len, kept))
    largest = min(max(schools // _BATCHES_PER_DISTRICT, _USUAL_BATCH), _LARGEST_BATCH)
    size = min(math.ceil(pending / (actors * _BATCHES_PER_ACTOR)) or 1, largest)
    ends = [0, *(end for span in kept for end in (span.start, span.stop)), schools]
    gaps = (range(*gap) for gap in zip(ends[::2], ends[1::2], strict=True))
    return [gap[start : start + size] for gap in gaps for start in range(0, len(gap), size)]
