"""A password or token in the tracking URI is never shown or stored."""

import sys
import traceback

import pytest

from peersim.errors import PeersimError
from peersim.experiment.inputs import read_inputs
from peersim.experiment.logged_model import model_folder
from peersim.experiment.pipeline import _parent
from peersim.experiment.tracking.passwords import hide_password, without_password
from peersim.experiment.tracking.store import TrackingOptions
from tests.experiment.jobs import SMALL_DISTRICT, Job, configure, free_port, start_run
from tests.experiment.tracking.test_store import MODEL, WITH_MODEL, contents, old_store

URIS = [
    "http://ann:Sesame42@HOST",
    "http://Sesame42@HOST",
    "http://HOST/?token=Sesame42",
    "http://HOST/?token=me@Sesame42",
    "http://ann:Sesame42%40x@HOST",
    "http://ann:x@Sesame42@HOST",
    "http://127.0.0.1:Sesame42/x@HOST",
    "http://127.0.0.1:Sesame42#x@HOST",
    "http://ann:[Sesame42]@HOST",
    "htp://ann:Sesame42@HOST",
    "http:/ann:Sesame42@HOST",
    "ann:Sesame42@HOST",
    "//ann:Sesame42@HOST",
    "Sesame42@HOST",
    "HOST?token=Sesame42",
    "postgresql://ann:Sesame42@HOST/runs",
    "postgresql://127.0.0.1:Sesame42",
    "mssql+pyodbc:///?odbc_connect=UID%3Dann%3BPWD%3DSesame42",
]


@pytest.mark.parametrize("uri", URIS)
def test_no_error_about_the_store_has_the_password(uri, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri.replace("HOST", f"127.0.0.1:{free_port()}"))
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    store = TrackingOptions()

    with pytest.raises(PeersimError) as caught:
        store.check()
        with model_folder(f"models:/{MODEL}", store):
            pass

    assert "sesame" not in "".join(traceback.format_exception(caught.value)).lower()


@pytest.mark.parametrize(
    ("uri", "shown"),
    [
        ("https://ann:pw@host:80/mlflow?token=t", "https://***@host:80/mlflow?***"),
        ("http://[::1]:5000", "http://[::1]:5000"),
        ("sqlite:////home/ann@school/why?/mlflow.db", "sqlite:////home/ann@school/why?/mlflow.db"),
    ],
)
def test_the_place_of_the_store_is_still_shown(uri, shown):
    assert without_password(uri) == shown


def test_a_short_password_leaves_the_rest_of_a_message_legible():
    said = hide_password("Connection refused with 'on'", "http://ann:on@host")

    assert said == "Connection refused with '***'"


def test_a_run_neither_prints_nor_stores_the_password(tmp_path):
    model = f"model=mlruns/models/{MODEL}/artifacts/data/model"
    uri = f"tracking.uri='htp://ann:Sesame42@127.0.0.1:{free_port()}'"

    job = start_run(old_store(tmp_path), *WITH_MODEL, model, uri, "output_dir=out").finish()

    assert "MLflow at htp://***@127.0.0.1" in job.output
    assert "htp://***@127.0.0.1" in (tmp_path / "out" / "config.yaml").read_text()
    assert [path for path, held in contents(tmp_path).items() if held and b"Sesame" in held] == []


def test_the_name_and_parameters_of_a_run_in_a_sweep_have_no_password():
    uri = "tracking.uri='http://ann:Sesame42@127.0.0.1'"
    inputs = read_inputs(configure(*SMALL_DISTRICT, "+experiment=network", uri))

    parent = _parent(inputs, [uri, "seed=0"])

    assert parent.name == "network (simulated, seed 0)"
    assert parent.params["tracking.uri"] == "http://***@127.0.0.1"


def test_the_ui_says_without_the_password_that_a_store_cannot_be_opened(tmp_path):
    command = [sys.executable, "-m", "peersim.experiment.ui"]

    job = Job(tmp_path, command, MLFLOW_TRACKING_URI="ann:Sesame42@127.0.0.1").finish(2)

    assert job.output.startswith("Could not open ***@127.0.0.1") and "Sesame" not in job.output
