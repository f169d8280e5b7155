"""MLflow stores that have moved, have odd names or have lost their experiment.

`store_0_2_0.zip` is what release 0.2.0 left in /tmp/old-home, with the database as SQL text, after

    python -m peersim.run +experiment=network data.district.schools=10 \\
        data.district.class_size=12 network.epochs=2 cluster.cpus=1 output_dir=out

It also has six simulated pupils, and the friendships that 0.2.0 predicted for them.
"""

import re
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import zipfile
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import requests

import peersim
from peersim.experiment.folder import open_folder
from peersim.experiment.logged_model import log_model, model_folder
from peersim.experiment.pipeline import run_experiment
from peersim.experiment.records import Measures, StageRecord
from peersim.experiment.tracking.store import TrackingOptions, open_store
from peersim.experiment.tracking.tracker import Tracker
from peersim.report.publishing import SavedSection
from tests.experiment.jobs import Job, clean_environment, configure

STORED = zipfile.Path(Path(__file__).with_name("store_0_2_0.zip"))
RUN = "8185c274f6914feca6c8f0b20c537e62"
MODEL = "m-af99b6cdcb6d4d9bbab2841c596be59d"
ODD_NAME = "a%20b ?x=1 #2 é"
# A run that trains nothing, and so does without Ray.
WITH_MODEL = ["goal=network", "data.district.schools=10"]


@pytest.fixture(autouse=True)
def as_in_a_new_process(monkeypatch):
    """MLflow remembers where a run's files are by its id, which all copies of a store share."""
    from mlflow.tracking._tracking_service import utils

    utils._artifact_repos_cache.clear()
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    return utils._artifact_repos_cache.clear


def store_in(folder):
    return TrackingOptions(uri=f"sqlite:///{folder}/mlflow.db")


def old_store(folder, *replacements):
    """The store of 0.2.0, unpacked in `folder`, with texts replaced in its database."""
    STORED.root.extractall(folder)
    script = (STORED / "mlflow.sql").read_text("utf-8")
    for old, new in replacements:
        script = script.replace(old, str(new))
    with closing(sqlite3.connect(folder / "mlflow.db")) as database:
        database.executescript(script)
    return folder


def dump(folder):
    with closing(sqlite3.connect(folder / "mlflow.db")) as database:
        return "\n".join(database.iterdump())


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def assert_predicts_as_0_2_0_did(predict):
    with (STORED / "pupils.csv").open() as pupils, (STORED / "friendship.txt").open() as expected:
        np.testing.assert_allclose(predict(pd.read_csv(pupils)), np.loadtxt(expected), rtol=1e-6)


def assert_model_opens(store, run, uri, monkeypatch):
    import mlflow

    for each in (uri, f"runs:/{run}/model"):
        with model_folder(each, store) as folder:
            model = peersim.load_model(folder)
        assert_predicts_as_0_2_0_did(lambda pupils, m=model: peersim.friendship(m.utility(pupils)))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store.address)
    with tempfile.TemporaryDirectory() as scratch:
        # MLflow cannot load a model in place from a folder with %, ? or # in its path.
        copy = scratch if ODD_NAME in str(store.database) else None
        assert_predicts_as_0_2_0_did(mlflow.pyfunc.load_model(uri, dst_path=copy).predict)


def log_stored_model(store, scratch):
    STORED.root.extractall(scratch)
    client, experiment = open_store(store)
    run = client.create_run(experiment).info.run_id
    folder = scratch / "mlruns" / "models" / MODEL / "artifacts" / "data" / "model"
    return run, log_model(client, run, folder, {})


@pytest.mark.parametrize(
    ("home", "name"), [("/tmp/old-home", "my élèves"), ("/C:/Users/old-home", ODD_NAME)]
)
def test_the_runs_files_and_model_of_0_2_0_open_from_a_new_place(home, name, tmp_path, monkeypatch):
    folder = old_store(tmp_path / name, ("/tmp/old-home", home))

    assert_model_opens(store_in(folder), RUN, f"models:/{MODEL}", monkeypatch)

    client, experiment = open_store(store_in(folder))
    [run] = client.search_runs([experiment])
    assert (run.info.run_id, run.data.params["network.epochs"]) == (RUN, "2")
    assert [file.path for file in client.list_artifacts(RUN)] == ["config.yaml", "tables"]
    assert "old-home" not in dump(folder)


def test_runs_that_differ_in_a_setting_differ_in_name(tmp_path):
    def logged(number, **params):
        with open_folder(tmp_path / str(number), {}) as folder:
            tracker = Tracker(store_in(tmp_path), folder, pytest.fail)
            parent = Measures(name="afga", kind="experiment", params={"seed": "0"} | params)
            tracker.start(parent, {}, finished=False)
            for metric in ("network/log_loss", "beta"):
                results = Measures(metrics={metric: 1.0})
                tracker.log_stage(StageRecord(section=SavedSection("", ()), parent=results))
            tracker.end(None)
        return open_store(store_in(tmp_path))[0].get_run(tracker.run_id)

    runs = [logged(number, beta=beta) for number, beta in enumerate("1231")]

    assert [run.info.run_name for run in runs] == ["afga", "beta=2, afga", "beta=3, afga", "afga"]
    assert list(runs[0].data.metrics) == ["beta", "network/log_loss"]


def test_a_run_in_a_copy_neither_reads_nor_writes_the_original(tmp_path, monkeypatch, capsys):
    original = old_store(tmp_path / "original", ("/tmp/old-home", tmp_path / "original"))
    copy = shutil.copytree(original, tmp_path / ODD_NAME)
    next(original.rglob("*.safetensors")).write_text("A run that read this would fail.")
    before = contents(original)

    monkeypatch.chdir(copy)
    run_experiment(configure(*WITH_MODEL, f"model=models:/{MODEL}", "output_dir=out"))

    run = re.search(r"MLflow run: (\w+)", capsys.readouterr().out)[1]
    assert (copy / "mlruns" / run / "artifacts" / "config.yaml").exists()
    assert contents(original) == before
    assert set(tmp_path.iterdir()) == {original, copy}


def test_a_new_store_can_move_twice(tmp_path, monkeypatch, as_in_a_new_process):
    folder = tmp_path / "first" / ODD_NAME
    folder.mkdir(parents=True)
    run, uri = log_stored_model(store_in(folder), tmp_path / "scratch")
    client, _ = open_store(store_in(folder))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store_in(folder).address)
    client.create_registered_model("friends")
    client.create_model_version("friends", uri, run)

    for name in ("second", "third"):
        folder = folder.rename(tmp_path / name)
        as_in_a_new_process()
        assert_model_opens(store_in(folder), run, uri, monkeypatch)
        assert_model_opens(store_in(folder), run, "models:/friends/1", monkeypatch)

    assert list((tmp_path / "first").iterdir()) == []


def test_a_database_copied_without_its_files_writes_beside_itself(tmp_path):
    shutil.rmtree(old_store(tmp_path) / "mlruns")

    client, experiment = open_store(store_in(tmp_path))

    assert client.create_run(experiment).info.artifact_uri.startswith(tmp_path.as_uri())
    with (
        pytest.raises(peersim.InputError, match="Keep the folder mlruns beside"),
        model_folder(f"models:/{MODEL}", store_in(tmp_path)),
    ):
        pass


def test_a_store_of_0_2_0_that_was_made_from_another_folder_moves_too(tmp_path):
    old_store(tmp_path, ("/tmp/old-home/mlruns/0", "/working/folder/mlruns/0"))

    open_store(store_in(tmp_path))

    assert "old-home" not in dump(tmp_path)


@pytest.mark.parametrize(
    "place", ["file:///big/disk/mlruns", "/big/disk/mlruns", "file:///big/files", "s3://b/mlruns"]
)
def test_files_that_were_put_elsewhere_on_purpose_stay_there(place, tmp_path):
    old_store(tmp_path, ("file:///tmp/old-home/mlruns", place))
    shutil.rmtree(tmp_path / "mlruns")
    before = dump(tmp_path)

    open_store(store_in(tmp_path))

    # A newer MLflow may upgrade its tables, so only the places are compared.
    assert dump(tmp_path).count(place) == before.count(place) > 0
    assert str(tmp_path) not in dump(tmp_path)


def test_paths_that_the_owner_changed_in_the_database_are_kept(tmp_path):
    open_store(store_in(old_store(tmp_path)))
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as database, database:
        database.execute(
            "UPDATE experiments SET artifact_location = '/big/mlruns' WHERE name = 'peersim'"
        )
    before = dump(tmp_path)

    open_store(store_in(tmp_path))

    assert dump(tmp_path) == before


@pytest.mark.parametrize(
    ("typed", "file", "options"),
    [
        ("a%20b/x.db", "a%20b/x.db", ""),
        ("c%20d/x.db", "c d/x.db", ""),
        ("why?/x#1.db", "why?/x#1.db", ""),
        ("x.db?timeout=30", "x.db", "?timeout=30"),
        ("~/x.db", "home/x.db", ""),
        ("~old.db", "~old.db", ""),
    ],
)
def test_a_sqlite_uri_names_the_file_that_was_meant(typed, file, options, tmp_path, monkeypatch):
    from sqlalchemy import make_url

    (tmp_path / "a%20b").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    store = TrackingOptions(uri=f"sqlite:///{typed}")

    assert store.database == Path(make_url(store.address).database) == tmp_path / file
    assert store.address.endswith(f".db{options}")
    assert TrackingOptions(uri=store.address).database == store.database


def test_asking_for_a_model_creates_no_store(tmp_path):
    with (
        pytest.raises(peersim.InputError, match="there is no such file"),
        model_folder(f"models:/{MODEL}", store_in(tmp_path)),
    ):
        pass

    assert list(tmp_path.iterdir()) == []


def test_a_deleted_experiment_stays_deleted_and_the_run_says_where_it_went(
    tmp_path, monkeypatch, capsys
):
    client, deleted = open_store(store_in(old_store(tmp_path)))
    client.delete_experiment(deleted)
    model = f"model=mlruns/models/{MODEL}/artifacts/data/model"
    monkeypatch.chdir(tmp_path)

    run_experiment(configure(*WITH_MODEL, model, "output_dir=out"))

    _, successor = open_store(store_in(tmp_path))
    said = " ".join("".join(capsys.readouterr()).split())
    assert 'experiment "peersim" was deleted, so this run is in "peersim (2)"' in said
    assert client.get_experiment(deleted).lifecycle_stage == "deleted"
    assert [run.info.status for run in client.search_runs([successor])] == ["FINISHED"]


def test_a_model_requires_peersim_and_never_takes_it_from_an_index(tmp_path):
    log_stored_model(store_in(old_store(tmp_path / "store")), tmp_path / "scratch")
    found = (tmp_path / "store").rglob("requirements.txt")
    [requirements] = [path for path in found if MODEL not in path.parts]
    # An index on disk, in which a stranger has taken the name.
    page = tmp_path / "index" / "peersim" / "index.html"
    page.parent.mkdir(parents=True)
    page.write_text('<a href="peersim-99-py3-none-any.whl">peersim-99-py3-none-any.whl</a>')
    only_peersim = tmp_path / "only_peersim.txt"
    only_peersim.write_text(re.sub(r"mlflow==.*\n", "", requirements.read_text()))

    def install(file, *options):
        command = [sys.executable, "-m", "pip", "install", "--isolated", "--dry-run", "--no-deps"]
        command += ["--index-url", page.parents[1].as_uri(), "-r", file, *options]
        return subprocess.run(command, capture_output=True, text=True, env=clean_environment())

    assert "already satisfied: peersim" in install(requirements).stdout
    refused = install(only_peersim, "--ignore-installed")
    assert "No matching distribution found for peersim" in refused.stderr


def test_the_ui_finds_a_free_port_and_serves_the_files_of_a_moved_store(tmp_path):
    folder = old_store(tmp_path / ODD_NAME)
    command = [sys.executable, "-m", "peersim.experiment.ui"]
    with socket.socket() as taken, requests.Session() as browser:
        browser.trust_env = False
        with suppress(OSError):  # If something else has the port, that serves as well.
            taken.bind(("127.0.0.1", 5000))
            taken.listen()
        assert "Port 5000 is in use" in Job(folder, [*command, "--port=5000"]).finish(2).output
        ui = Job(folder, command, BROWSER="true")
        try:
            ui.wait_for(lambda: "Ctrl-C" in ui.output)
            root = re.search(r"tracking.uri=(\S+)", ui.output)[1]
            config = browser.get(f"{root}/get-artifact?path=config.yaml&run_uuid={RUN}")
            model = browser.get(
                f"{root}/ajax-api/2.0/mlflow/logged-models/{MODEL}/artifacts/files",
                params={"artifact_file_path": "MLmodel"},
            )
        finally:
            ui.kill_all()

    assert f"The runs are at {root}/" in ui.output and not root.endswith(":5000")
    assert "name: network" in config.text
    assert "loader_module: peersim.experiment.logged_model" in model.text
