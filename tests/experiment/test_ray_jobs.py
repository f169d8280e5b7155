"""jobs/ against a head and a separate worker node, on loopback with token authentication."""

import secrets
import socket
import sys
import tempfile
from dataclasses import dataclass

import pytest

from tests.experiment.jobs import (
    ROOT,
    SMALL_JOB,
    Job,
    assert_same_results,
    free_port,
    start_run,
    stored_batches,
    tracked_runs,
)

# Ray replaces 127.0.0.1 with the machine's outside address, and leaves these as they are.
HEAD, WORKER = "127.0.0.2", "127.0.0.3"


@dataclass
class TwoNodes:
    address: str
    dashboard: str
    token: str
    worker: Job

    def submit(self, folder, *overrides, token=None):
        script = [sys.executable, ROOT / "jobs" / "submit.py"]
        options = ["--address", self.dashboard, "--folder", folder]
        return Job(folder, [*script, *options, *overrides], RAY_AUTH_TOKEN=token or self.token)


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    folder, token = tmp_path_factory.mktemp("nodes"), secrets.token_hex(32)
    port, dashboard, started = free_port(), free_port(), []

    def start_node(*arguments):
        ports = ["--dashboard-agent-listen-port=0", "--min-worker-port=0", "--max-worker-port=0"]
        command = [ROOT / "jobs" / "ray-start", *arguments, *ports, "--num-cpus=1", "--block"]
        started.append(node := Job(folder, command, RAY_AUTH_TOKEN=token, PYTHONUNBUFFERED="1"))
        node.wait_for(lambda: "Ray runtime started" in node.output)
        return node

    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as scratch:
        try:
            start_node(
                "--head",
                f"--node-ip-address={HEAD}",
                f"--port={port}",
                f"--dashboard-port={dashboard}",
                f"--ray-client-server-port={free_port()}",
                f"--temp-dir={scratch}",
            )
            worker = start_node(f"--address={HEAD}:{port}", f"--node-ip-address={WORKER}")
            yield TwoNodes(f"{HEAD}:{port}", f"http://127.0.0.1:{dashboard}", token, worker)
        finally:
            for node in started:
                node.kill_all()


def test_a_submitted_job_uses_both_nodes_and_equals_a_local_run(nodes, undisturbed, tmp_path):
    job = nodes.submit(tmp_path, *SMALL_JOB, "output_dir=out").finish()

    assert "Step 3: searching for class lists" in job.output
    assert tracked_runs(tmp_path)[0].data.metrics["assign/nodes"] == 2
    assert_same_results(tmp_path / "out", undisturbed)


def test_submitting_returns_the_status_of_a_job_that_refuses_its_input(nodes, tmp_path):
    job = nodes.submit(tmp_path, "sead=1").finish(2)

    assert "Did you mean seed?" in job.output


def test_submitting_with_another_token_is_refused_in_plain_words(nodes, tmp_path):
    job = nodes.submit(tmp_path, token="an-old-token").finish(2)

    assert "did not accept the token" in job.output


def test_a_lost_worker_node_costs_only_its_batch(nodes, undisturbed, tmp_path):
    # This test ends the worker node, so it is the last to use the cluster.
    out, given = tmp_path / "out", f"model={undisturbed}/model"
    settings = {"RAY_ADDRESS": nodes.address, "RAY_AUTH_TOKEN": nodes.token}
    job = start_run(tmp_path, *SMALL_JOB, given, "output_dir=out", **settings)
    job.wait_for(lambda: len({batch["node"] for batch in stored_batches(out)}) == 2)
    nodes.worker.kill_all()
    assert not (out / "policies.csv").exists()
    job.finish()

    assert_same_results(out, undisturbed)


def test_submitting_to_a_dashboard_that_does_not_answer_names_the_address(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        job = TwoNodes("", url, "token", None).submit(tmp_path).finish(2)

    assert f"does not answer at {url}" in job.output
