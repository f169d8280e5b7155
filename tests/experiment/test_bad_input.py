"""Bad input ends with status 2 and one message, before anything is started or written."""

import signal
import socket
import sys

import pytest

from peersim import run
from peersim.errors import InputError
from peersim.experiment.cluster.session import ClusterOptions, ray_session
from tests.experiment.jobs import ROOT, free_port

TABLE = ["data=table", "data.students=pupils.csv"]
MODEL = f"model={ROOT}/tests/network/model_format_1"
STORED = f"{ROOT}/tests/experiment/output_format_1"
STORED_RUN = ["data=table", f"data.students={STORED}/simulated_pupils.csv", f"model={STORED}/model"]


@pytest.fixture
def refusal(tmp_path, monkeypatch, capsys):
    rows = [f"p{n},s{n // 20},{n // 10},{n % 2},{n * 7 % 40 / 40}" for n in range(40)]
    header = "student_id,school_id,class_id,female,prior"
    (tmp_path / "pupils.csv").write_text("\n".join([header, *rows]))
    (tmp_path / "friends.csv").write_text("student_id,friend_id\np1,p2\np11,p12\np21,p22")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HYDRA_FULL_ERROR", "0")
    handler = signal.getsignal(signal.SIGTERM)

    def refused(*overrides):
        monkeypatch.setattr(sys, "argv", ["peersim.run", *overrides])
        assert run.main() == 2
        assert {path.name for path in tmp_path.iterdir()} == {"pupils.csv", "friends.csv"}
        message = capsys.readouterr().err
        assert "Traceback" not in message and "Error executing" not in message
        return message

    yield refused
    signal.signal(signal.SIGTERM, handler)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["sead=1"], 'There is no config key "sead". Did you mean seed?'),
        (["+assign.replicats=2"], "Did you mean assign.replicates?"),
        (["replicates=2"], "Did you mean assign.replicates?"),
        (["effects.specifications.mine.terms=[age]"], "write +effects.specifications.mine"),
        (["+experiment=afgaa"], 'There is no experiment called "afgaa". Choose from: afga, best'),
        (["experiment=afga"], "Write +experiment=NAME"),
        (["data=excel"], "Choose from: ceps, synthetic, table"),
        (["seed=first"], "seed=first: the value should be a valid integer"),
        (["seed=1,2"], "--multirun"),
        (["assign.equity=1"], "Write 'assign.equity=[1]'"),
        (["assign.equity=[1"], 'Cannot read the override "assign.equity=[1"'),
        (["beta=nan"], "beta must be a finite number"),
        (["cluster.cpus=0"], "cluster: cpus must be at least 1, not 0."),
        (["tracking.uri=runs.db"], "Write sqlite:///FILE.db"),
        (["beta=1", "assign.beta_by=female"], "not both"),
        (["assign.beta_by=age"], "+effects.heterogeneity.age={}"),
        (["model=nowhere"], "nowhere"),
        (["data=table"], "data.students"),
        (["data=table", "data.students=missing.csv"], "missing.csv"),
        (TABLE, "The data has no friendships"),
        ([*TABLE, "data.nominations=friends.csv"], "give beta=NUMBER"),
        ([*TABLE, MODEL, "beta=1"], "there is no column"),
        ([*STORED_RUN, "data.prior_scale=raw"], "a quantile prior, but this data's is raw"),
        ([*TABLE, "+experiment=effects"], "outcome"),
        ([*TABLE, "+experiment=coverage"], "data=synthetic"),
        (["data.district.classes_per_school=1"], "two classes"),
        (["output_dir=pupils.csv"], "Cannot write to output_dir pupils.csv"),
    ],
)
def test_the_message_names_the_cause(refusal, overrides, message):
    assert message in refusal(*overrides)


@pytest.mark.parametrize("address", ["http://127.0.0.1:8265", "127.0.0.1", "127.0.0.1:99999"])
def test_an_address_of_the_wrong_form_is_refused(address):
    with pytest.raises(InputError, match="is not the address of a Ray head"):
        ray_session(ClusterOptions(address=address)).__enter__()


def test_an_address_where_nothing_listens_is_refused(monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", address := f"127.0.0.1:{free_port()}")

    with pytest.raises(InputError, match=f"No Ray cluster answers at {address}"):
        ray_session(ClusterOptions()).__enter__()


def test_an_address_where_something_else_listens_is_refused(monkeypatch):
    monkeypatch.setattr("peersim.experiment.cluster.session._TIMEOUT_SECONDS", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as server:
        options = ClusterOptions(address=f"127.0.0.1:{server.getsockname()[1]}")

        with pytest.raises(InputError, match="No Ray cluster answers"):
            ray_session(options).__enter__()


def test_a_tracking_uri_from_the_environment_is_checked_like_any_other(refusal, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "/some/folder")

    assert 'The tracking URI "/some/folder" has no scheme' in refusal()
