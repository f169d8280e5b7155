"""Copying a run's records to MLflow. The output folder comes first, and never depends on this."""

import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from peersim.experiment.folder import OutputFolder
from peersim.experiment.logged_model import log_model
from peersim.experiment.records import Measures, StageRecord
from peersim.experiment.tracking.store import TrackingOptions, open_store

_SUMMARIES = (
    "tables",
    "estimates.csv",
    "policies.csv",
    "improvement.csv",
    "frontier.csv",
)
_PUPIL_FILES = (
    "assignments.csv",
    "frontier_assignments.csv",
    "design.parquet",
    "lottery.parquet",
    "report.html",
)
_LONGEST_PARAM = 6000
_LONGEST_NAME = 250


class Tracker:
    """One parent run and its children. After its first failure it warns and logs no more."""

    def __init__(
        self,
        options: TrackingOptions,
        folder: OutputFolder,
        warn: Callable[[str], None],
        *,
        private_config: bool = False,
    ) -> None:
        """A `private_config` names pupils, and so is uploaded only with their rows."""
        self._config = () if private_config and not options.pupil_rows else ("config.yaml",)
        self._options, self._folder, self._warn = options, folder, warn
        self._pupil_files = _PUPIL_FILES if options.pupil_rows else ()
        self._logging = False
        self._open_runs: list[str] = []
        self._results: list[Measures] = []
        self.run_id: str | None = None

    def start(self, parent: Measures, tags: Mapping[str, str], *, finished: bool) -> None:
        """Open the parent run, unless the folder is `finished` and this store has all of it."""
        self._tags = dict(tags)
        with self._warning_on_failure():
            self._client, self._experiment = open_store(self._options)
            self._note_deleted_experiment()
            if self._earlier_status() == "FINISHED" and finished:
                self.run_id = self._folder.manifest.mlflow_run_id
                self._upload(*self._pupil_files)
                return
            self.run_id = self._create(
                self._named_apart(parent), {"output_dir": str(self._folder.path)}
            )
            self._folder.remember_run(self.run_id)
            self._logging = True

    def log_stage(self, record: StageRecord) -> None:
        if not (self._logging and self.run_id):
            return
        with self._warning_on_failure():
            self._results.append(record.parent)
            for child in record.children:
                self._create(child, {"mlflow.parentRunId": self.run_id})
                self._close_last("FINISHED")

    def log_folder(self) -> None:
        """Upload the config, the tables and the model."""
        if not (self._logging and self.run_id):
            return
        with self._warning_on_failure():
            self._upload(*self._config, *_SUMMARIES, *self._pupil_files)
            if self._folder.model.exists():
                uri = log_model(self._client, self.run_id, self._folder.model, self._tags)
                self._client.set_tag(self.run_id, "model_uri", uri)

    def end(self, error: BaseException | None) -> None:
        """Mark how the run ended. An error's text may name pupils, so only its type is sent."""
        self._log_results()
        status = "FAILED" if isinstance(error, Exception) else "KILLED" if error else "FINISHED"
        if not self._logging and not error:
            # An upload broke off. Marking the run as failed makes a rerun upload it again.
            status = "FAILED"
        with self._warning_on_failure() if self._logging else suppress(Exception):
            if error and self._open_runs:
                self._client.set_tag(self._open_runs[0], "error", type(error).__name__)
            while self._open_runs:
                self._close_last(status)

    def _log_results(self) -> None:
        """Give the parent run the stages' results, from the last stage back.

        MLflow's comparison of runs opens on a plot of the metric that was logged first.
        """
        if self._logging and self.run_id:
            with self._warning_on_failure():
                for measures in reversed(self._results):
                    self._log(self.run_id, measures)

    @contextmanager
    def _warning_on_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._logging, self.run_id = False, None
            cause = self._options.cause(error)
            self._warn(
                f"MLflow at {self._options.shown} could not be used ({cause}). "
                "No result is lost: to upload it later, run the same command with "
                f"output_dir={self._folder.path}."
            )

    def _note_deleted_experiment(self) -> None:
        asked, used = self._options.experiment, self._client.get_experiment(self._experiment).name
        if used != asked:
            self._warn(f'The MLflow experiment "{asked}" was deleted, so this run is in "{used}".')

    def _earlier_status(self) -> str | None:
        """The status of this folder's last run. One whose driver was killed is marked so now."""
        from mlflow.exceptions import MlflowException

        run_id = self._folder.manifest.mlflow_run_id
        try:
            info = self._client.get_run(run_id).info if run_id else None
        except MlflowException:
            return None
        if not (
            info and info.lifecycle_stage == "active" and info.experiment_id == self._experiment
        ):
            return None
        if info.status == "RUNNING":
            query = f"tags.mlflow.parentRunId = '{info.run_id}' and status = 'RUNNING'"
            for child in self._client.search_runs([self._experiment], query):
                self._client.set_terminated(child.info.run_id, "KILLED")
            self._client.set_terminated(info.run_id, "KILLED")
        return info.status

    def _named_apart(self, parent: Measures) -> Measures:
        """Add to the name what differs from its first bearer, as after an edit of a config file."""
        runs = self._client.search_runs(
            [self._experiment], "tags.kind = 'experiment'", order_by=["start_time ASC"]
        )
        first = next(
            (run.data for run in runs if run.info.run_name == parent.name[:_LONGEST_NAME]), None
        )
        if first is None:
            return parent
        params, data = _params(parent), self._tags.get("data_fingerprint", "")
        changes = [f"{k}={v}" for k, v in params.items() if first.params.get(k, v) != v]
        if not changes and first.tags.get("data_fingerprint", "") != data:
            changes = [f"data {data[:8]}"]
        return replace(parent, name=", ".join([*changes, parent.name]))

    def _create(self, measures: Measures, tags: Mapping[str, str]) -> str:
        tags = {**self._tags, **tags, "kind": measures.kind}
        run = self._client.create_run(
            self._experiment, tags=tags, run_name=measures.name[:_LONGEST_NAME]
        )
        run_id = run.info.run_id
        self._open_runs.append(run_id)
        self._log(run_id, measures)
        return run_id

    def _close_last(self, status: str) -> None:
        self._client.set_terminated(self._open_runs[-1], status)
        self._open_runs.pop()

    def _log(self, run_id: str, measures: Measures) -> None:
        from mlflow.entities import Metric, Param

        now = int(time.time() * 1000)
        series: dict[str, Any] = {name: [(0, value)] for name, value in measures.metrics.items()}
        metrics = [
            Metric(_key(name), value, now, step)
            for name, points in (series | measures.curves).items()
            for step, value in points
        ]
        params = [Param(*item) for item in _params(measures).items()]
        self._client.log_batch(run_id, metrics, params)

    def _upload(self, *names: str) -> None:
        for path in (self._folder.path / name for name in names):
            if path.is_dir():
                self._client.log_artifacts(str(self.run_id), str(path), path.name)
            elif path.exists():
                self._client.log_artifact(self.run_id, str(path))


def _params(measures: Measures) -> dict[str, str]:
    return {_key(name): value[:_LONGEST_PARAM] for name, value in measures.params.items()}


def _key(name: str) -> str:
    """Column names reach metric keys, and MLflow refuses most punctuation in those."""
    parts = (re.sub(r"[^\w.\- ]|^\.+", "_", part) or "_" for part in name.split("/"))
    return "/".join(parts)[:250]
