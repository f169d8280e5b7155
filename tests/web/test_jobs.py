"""A search on the page's thread, when its rules cannot all hold."""

import threading

from peersim.assign import Rules, random_labels
from peersim.assign.rules.constraints import constrain
from peersim.assign.rules.feasibility.exact import solve_or_refuse
from peersim.web.jobs import Jobs
from tests.assign.rules.feasibility.test_exact import one_class_short


def started(work):
    jobs = Jobs()
    running, threads = threading.Event(), []

    def search(progress):
        threads.append(threading.current_thread())
        running.set()
        work()

    job = jobs.start("year", "Making lists", search)
    running.wait()
    return jobs, job, threads[0]


def test_a_failed_job_keeps_its_conflict():
    _, job, thread = started(lambda: random_labels(6, classes=2, rules=Rules(apart=[(0, 1, 2)])))
    thread.join()
    assert (job.state, job.conflict.kind) == ("failed", "too_many_apart")


def test_cancel_stops_the_solver_and_frees_the_thread():
    constraints = constrain(1000, 40, None, one_class_short(40))
    jobs, job, thread = started(lambda: solve_or_refuse(constraints))
    while not job.share and thread.is_alive():
        thread.join(0.05)
    jobs.cancel("year")
    thread.join()
    # Left to run, it would have failed when the solver's budget was spent.
    assert (job.state, job.conflict) == ("cancelled", None)
