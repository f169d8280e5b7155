"""A model folder as an MLflow model, and back.

Logged models name this module as their loader, so it keeps its name and `_load_pyfunc`.
"""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from peersim import __version__
from peersim.arrays import FloatArray
from peersim.data.friendship import friendship
from peersim.errors import InputError
from peersim.experiment.environment import environment
from peersim.experiment.tracking.store import TrackingOptions, connected
from peersim.files.problems import listed
from peersim.network import load_model

if TYPE_CHECKING:
    from mlflow import MlflowClient

# peersim is not on PyPI, where anyone could publish under its name. With --no-index an installer
# takes the peersim that is installed, or one from --find-links, and otherwise stops.
_REQUIREMENTS = ["--no-index", f"peersim>={__version__}"]
_TABLES = ("pupils", "previous_ties")


class ClassFriendships:
    """What `mlflow.pyfunc.load_model` wraps: the pupils of one class in, their Ω out.

    Previous ties come with the pupils as `{"pupils": frame, "previous_ties": table}`.
    """

    def __init__(self, folder: str) -> None:
        self.model = load_model(folder)

    def predict(self, model_input: pd.DataFrame | Mapping[str, Any]) -> FloatArray:
        if isinstance(model_input, pd.DataFrame):
            return friendship(self.model.utility(model_input))
        if set(model_input) != set(_TABLES):
            raise InputError(f"Give a frame of pupils, or a dict with the keys {listed(_TABLES)}.")
        return friendship(self.model.utility(*(pd.DataFrame(model_input[key]) for key in _TABLES)))


def _load_pyfunc(path: str) -> ClassFriendships:
    return ClassFriendships(path)


def log_model(client: "MlflowClient", run_id: str, folder: Path, tags: dict[str, str]) -> str:
    """Log the folder as a pyfunc model without pickle, and return its URI."""
    from mlflow.entities import LoggedModelOutput
    from mlflow.pyfunc import save_model

    experiment_id = client.get_run(run_id).info.experiment_id
    with tempfile.TemporaryDirectory() as scratch:
        save_model(scratch, __name__, str(folder), pip_requirements=_REQUIREMENTS)
        logged = client.create_logged_model(experiment_id, "model", run_id, tags)
        client.log_model_artifacts(logged.model_id, scratch)
    client.finalize_logged_model(logged.model_id, "READY")
    client.log_outputs(run_id, [LoggedModelOutput(logged.model_id, step=0)])
    return logged.model_uri


@contextmanager
def model_folder(location: str, tracking: TrackingOptions) -> Iterator[Path]:
    """The model folder that a path or an MLflow URI (`models:/…`, `runs:/…`) stands for."""
    if not location.startswith(("models:/", "runs:/")):
        yield Path(location)
        return
    with tempfile.TemporaryDirectory() as scratch:
        yield _download(location, tracking, scratch)


def _download(uri: str, tracking: TrackingOptions, target: str) -> Path:
    failure = f"Could not fetch the model {uri} from {tracking.shown}"
    if tracking.database and not tracking.database.exists():
        raise InputError(f"{failure}: there is no such file. Name the store in tracking.uri.")
    # For a logged model, MLflow ignores the `tracking_uri` argument, so the store is named in the
    # environment variable MLFLOW_TRACKING_URI instead.
    try:
        with connected(tracking), environment({"MLFLOW_TRACKING_URI": tracking.address}):
            from mlflow.artifacts import download_artifacts

            folder = Path(download_artifacts(uri, dst_path=target), "data", "model")
    except Exception as error:
        # The library's own error is left out of the chain, since it may quote a password.
        raise InputError(f"{failure}: {tracking.cause(error)}") from None
    if not folder.is_dir():
        advice = " Keep the folder mlruns beside the database." if tracking.database else ""
        raise InputError(f"{failure}: the files of a peersim model are not there.{advice}")
    return folder
