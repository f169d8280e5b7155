"""Finding an MLflow store and its experiment, also when two runs create them at once."""

import itertools
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

import filelock

from peersim.errors import InputError
from peersim.experiment.tracking.passwords import hide_password, without_password
from peersim.experiment.tracking.relocation import BESIDE_TAG, files_folder, follow_move
from peersim.files.paths import expand_home

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Experiment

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
        pupil_rows: Also upload the class lists, `design.parquet`, and the report, whose heat maps
            have a row a pupil.
    """

    uri: str | None = None
    experiment: str = "peersim"
    pupil_rows: bool = False

    def check(self) -> None:
        """Not done on construction, since the defaults are built when Hydra is set up."""
        if not self.experiment:
            raise InputError("tracking.experiment needs a name.")
        if not re.match(r"[A-Za-z][A-Za-z0-9+.-]*:|databricks$", self.address):
            raise InputError(
                f'The tracking URI "{self.shown}" has no scheme. Write sqlite:///FILE.db or '
                "http://HOST:PORT, in tracking.uri or MLFLOW_TRACKING_URI."
            )

    @property
    def address(self) -> str:
        """The URI in force. MLflow caches stores by URI, so a SQLite path is made absolute."""
        if self.database is None:
            return self._typed
        path = re.sub(r"[%?#]", lambda sign: quote(sign[0]), str(self.database))
        return _SQLITE + path + _split_options(self._typed)[1]

    @property
    def shown(self) -> str:
        """The address for messages, without a password."""
        return without_password(self.address)

    @property
    def database(self) -> Path | None:
        """The SQLite file, if the store is one."""
        if not self._typed.startswith(_SQLITE):
            return None
        return _sqlite_file(_split_options(self._typed)[0].removeprefix(_SQLITE))

    def cause(self, error: BaseException) -> str:
        """The error at the bottom of the chain, such as "Connection refused", with no password."""
        while earlier := error.__cause__ or error.__context__:
            error = earlier
        text = str(error).strip() or type(error).__name__
        return hide_password(text, self.address).splitlines()[0][:300]

    @property
    def _typed(self) -> str:
        return self.uri or os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}mlflow.db"


def _split_options(uri: str) -> tuple[str, str]:
    """Only an ending such as `?timeout=30` is options. Any other `?` is part of a name."""
    found = re.search(r"\?\w+=[^/\\?]*$", uri)
    return (uri[: found.start()], found[0]) if found else (uri, "")


def _sqlite_file(text: str) -> Path:
    """In a URI `%20` is a space, unless a file or folder really has `%20` in its name."""
    literal, decoded = (expand_home(each).resolve() for each in (text, unquote(text)))
    in_literal_folder = literal.parent != decoded.parent and literal.parent.is_dir()
    return literal if literal.exists() or (in_literal_folder and not decoded.exists()) else decoded


def open_store(options: TrackingOptions) -> tuple["MlflowClient", str]:
    """A client and the experiment's id. Both the store and the experiment are created if new."""
    with connected(options) as client:
        return client, _experiment(client, options).experiment_id


@contextmanager
def connected(options: TrackingOptions) -> Iterator["MlflowClient"]:
    """A client. A SQLite store is locked meanwhile, and follows its folder if that has moved."""
    for name, value in _MLFLOW_DEFAULTS.items():
        os.environ.setdefault(name, value)
    from mlflow import MlflowClient

    database = options.database
    # The lock keeps two processes from creating a new database's tables at once, which would
    # corrupt its schema migrations.
    with filelock.FileLock(f"{database}.lock") if database else nullcontext():
        client = MlflowClient(options.address, registry_uri=options.address)
        if database:
            follow_move(database)
        yield client


def _experiment(client: "MlflowClient", options: TrackingOptions) -> "Experiment":
    """A deleted experiment keeps its name in MLflow, so its successor is called "NAME (2)"."""
    name = options.experiment
    names = itertools.chain([name], (f"{name} ({number})" for number in itertools.count(2)))
    experiments = (_find_or_create(client, each, options.database) for each in names)
    return next(found for found in experiments if found.lifecycle_stage == "active")


def _find_or_create(client: "MlflowClient", name: str, database: Path | None) -> "Experiment":
    from mlflow.exceptions import MlflowException

    if found := client.get_experiment_by_name(name):
        return found
    files = files_folder(database).as_uri() if database else None
    # Without this tag the UI opens on MLflow's view for language models.
    tags = {"mlflow.experimentKind": "custom_model_development"}
    if files:
        tags[BESIDE_TAG] = files
    try:
        return client.get_experiment(client.create_experiment(name, files, tags))
    except MlflowException:
        if found := client.get_experiment_by_name(name):
            return found
        raise
