"""Searches, which run beside the requests so that the page can follow and cancel them."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from peersim.assign.kernel.compiling import is_compiling
from peersim.assign.rules.conflicts import Conflict, RuleConflict
from peersim.assign.rules.feasibility.watching import watched
from peersim.errors import InputError, PeersimError
from peersim.files.problems import option_style

UNEXPECTED = "Something went wrong in peersim. Your work is saved; its window has the details."


class _Cancelled(Exception):
    pass


@dataclass
class Job:
    """`message` says what came of it, once it is no longer running, and `conflict` why it
    failed, if the rules cannot all hold.
    """

    title: str
    state: Literal["running", "done", "failed", "cancelled"] = "running"
    share: float = 0.0
    message: str = ""
    conflict: Conflict | None = None

    def view(self) -> dict[str, Any]:
        shown = {name: getattr(self, name) for name in ("title", "state", "share", "message")}
        return shown | {"compiling": is_compiling()}

    def report(self, share: float | None) -> None:
        """The search's callback, which is also where a cancelled search stops."""
        if self.state == "cancelled":
            raise _Cancelled
        if share is not None:
            self.share = share


Save = Callable[[], str]
Search = Callable[[Callable[[float], None]], Save]
"""Takes the callback for its progress, and returns the function that saves its result."""


class Jobs:
    """The latest search of each project."""

    def __init__(self) -> None:
        self._latest: dict[str, Job] = {}
        self._lock = threading.Lock()

    def latest(self, project: str) -> Job | None:
        return self._latest.get(project)

    def start(self, project: str, title: str, search: Search) -> Job:
        with self._lock:
            if (job := self.latest(project)) and job.state == "running":
                raise InputError("These lists are already being worked on. Wait, or cancel that.")
            job = self._latest[project] = Job(title)
        threading.Thread(target=self._run, args=[job, search], daemon=True).start()
        return job

    def cancel(self, project: str) -> None:
        """Takes effect at once: whatever the search still finds is not saved."""
        with self._lock:
            if (job := self.latest(project)) and job.state == "running":
                job.message, job.state = "Cancelled. Nothing was changed.", "cancelled"

    def _run(self, job: Job, search: Search) -> None:
        try:
            with option_style("page"), watched(job.report):
                save = search(job.report)
                with self._lock:
                    job.report(1.0)
                    job.message, job.state = save(), "done"
        except _Cancelled:
            pass
        except PeersimError as error:
            job.conflict = error.conflict if isinstance(error, RuleConflict) else None
            job.message, job.state = str(error), "failed"
        except Exception:
            logging.getLogger(__name__).exception("The search failed.")
            job.message, job.state = UNEXPECTED, "failed"
