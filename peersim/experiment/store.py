"""Finding an MLflow store and its experiment, also when two runs create them at once."""

import os
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

import filelock

from peersim.errors import InputError

if TYPE_CHECKING:
    from mlflow import MlflowClient

_SQLITE = "sqlite:///"

# MLflow's own defaults retry an unreachable server for minutes, and print a link for every run.
_MLFLOW_DEFAULTS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_DISABLE_AGENT_HINT": "true",
}


@dataclass(frozen=True, kw_only=True)
class TrackingOptions:
    """Where runs are tracked.

    Attributes:
        uri: Unset: `MLFLOW_TRACKING_URI`, or else `mlflow.db` in the working folder.
        experiment: The MLflow experiment that holds the runs.
        pupil_rows: Also upload the class lists, and the report, whose heat maps have a row a pupil.
    """

    uri: str | None = None
    experiment: str = "peersim"
    pupil_rows: bool = False

    def check(self) -> None:
        """Not done on construction, since the defaults are built when Hydra is set up."""
        if not self.experiment:
            raise InputError("tracking.experiment needs a name.")
        if not urlsplit(self.address).scheme and self.address != "databricks":
            raise InputError(
                f'The tracking URI "{self.address}" has no scheme. Write sqlite:///FILE.db or '
                "http://HOST:PORT, in tracking.uri or MLFLOW_TRACKING_URI."
            )

    @property
    def address(self) -> str:
        """The URI in force. MLflow caches stores by URI, so a SQLite path is made absolute."""
        uri = self.uri or os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}mlflow.db"
        if uri.startswith(_SQLITE):
            return _SQLITE + str(Path(uri.removeprefix(_SQLITE)).resolve())
        return uri

    @property
    def database(self) -> Path | None:
        """The SQLite file, if the store is one."""
        address = self.address
        return Path(address.removeprefix(_SQLITE)) if address.startswith(_SQLITE) else None


def without_password(uri: str) -> str:
    password = urlsplit(uri).password
    return uri.replace(f":{password}@", ":***@") if password else uri


def open_store(options: TrackingOptions) -> tuple["MlflowClient", str]:
    """A client and the experiment's id. Both the store and the experiment are created if new."""
    for name, value in _MLFLOW_DEFAULTS.items():
        os.environ.setdefault(name, value)
    from mlflow import MlflowClient

    database = options.database
    # Two processes that build the tables of one new database corrupt each other's migrations.
    with filelock.FileLock(f"{database}.lock") if database else nullcontext():
        client = MlflowClient(options.address, registry_uri=options.address)
        return client, _experiment_id(client, options)


def _experiment_id(client: "MlflowClient", options: TrackingOptions) -> str:
    from mlflow.exceptions import MlflowException

    if found := client.get_experiment_by_name(options.experiment):
        return found.experiment_id
    artifacts = (options.database.parent / "mlruns").as_uri() if options.database else None
    # Without this tag the UI opens on MLflow's view for language models.
    tags = {"mlflow.experimentKind": "custom_model_development"}
    try:
        return client.create_experiment(options.experiment, artifacts, tags)
    except MlflowException:
        if found := client.get_experiment_by_name(options.experiment):
            return found.experiment_id
        raise
