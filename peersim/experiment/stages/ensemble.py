"""Running step 1's fits, such as an ensemble's members, in parallel on Ray."""

from collections.abc import Sequence

import ray

from peersim.experiment.cluster.pool import Pool, Progress
from peersim.network.classrooms import Classroom
from peersim.network.training.jobs import Job, Member, RunJobs, run_job


def jobs_on_ray(pool: Pool, on_progress: Progress) -> RunJobs:
    """A runner that gives just what running the jobs one after another would."""

    def run(purpose: str, classes: Sequence[Classroom], jobs: Sequence[Job]) -> list[Member]:
        if len(jobs) == 1 and not pool.size:
            # A single fit runs in this process, since starting an actor would take about as long.
            return [run_job(classes, jobs[0], lambda *epochs: on_progress(purpose, *epochs))]
        assert ray.is_initialized(), "Ray would start itself, and contact cloud metadata addresses"
        stored, members = ray.put(classes), {}
        on_progress(purpose, 0, len(jobs))
        items = ((stored, job) for job in jobs)
        for position, member in pool.map(_run_stored, items, actors=len(jobs)):
            members[position] = member
            on_progress(purpose, len(members), len(jobs))
        return [members[position] for position in range(len(jobs))]

    return run


def _run_stored(classes: "ray.ObjectRef[Sequence[Classroom]]", job: Job) -> Member:
    return run_job(ray.get(classes), job)
