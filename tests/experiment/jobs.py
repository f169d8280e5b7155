"""Running peersim as a user does, in a process of its own, and looking at what it left."""

import json
import os
import socket
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil
from hydra import compose, initialize_config_dir

from peersim.experiment.config.composition import to_config
from peersim.experiment.tracking.store import TrackingOptions, open_store
from peersim.files.paths import CONF

ROOT = Path(__file__).resolve().parents[2]
RESULTS = ("estimates.csv", "policies.csv", "assignments.csv", "improvement.csv")

SMALL_DISTRICT = ["data.district.schools=20", "data.district.class_size=16"]
FEW_DRAWS = ["effects.permutations=39", "effects.bootstrap_draws=39", "effects.lottery_draws=39"]
# Step 3 lasts a few seconds, which leaves time to disturb it.
SMALL_JOB = [
    "+experiment=afga",
    *SMALL_DISTRICT,
    *FEW_DRAWS,
    "network.epochs=4",
    "assign.search.rounds=9000",
    "assign.random_lists=10",
    "assign.frontier=[]",
    "assign.displays=0",
]


def clean_environment(**extra):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("RAY_", "MLFLOW_"))}
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return inherited | {"PATH": path, "COLUMNS": "200"} | extra


class Job:
    """A command whose descendants can be found by a mark in their environment."""

    def __init__(self, folder, command, *, inherit=True, **variables):
        self.folder, self._mark = folder, uuid.uuid4().hex
        self._log = folder / f"{self._mark}.log"
        # SPT_NOENV keeps Ray's workers from writing their titles over their environment.
        variables |= {"PEERSIM_TEST_JOB": self._mark, "SPT_NOENV": "1"}
        environment = clean_environment(**variables) if inherit else variables
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                command, cwd=folder, env=environment, stdout=log, stderr=log, start_new_session=True
            )

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def finish(self, status=0):
        try:
            assert self.process.wait(600) == status, self.output
        except BaseException:
            self.kill_all()
            raise
        return self

    def wait_for(self, condition):
        def met():
            if condition():
                return True
            assert self.process.poll() is None, self.output
            return False

        wait_until(met)

    def processes(self):
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("PEERSIM_TEST_JOB") == self._mark:
                    found.append(process)
        return found

    def kill_all(self):
        for process in self.processes():
            with suppress(psutil.Error):
                process.kill()
        self.process.wait()


def start_run(folder, *overrides, **variables):
    return Job(folder, [sys.executable, "-m", "peersim.run", *overrides], **variables)


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def stored_batches(output):
    return [json.loads(path.read_text()) for path in output.glob("stages/assign-*/batch-*/*.json")]


def assert_same_results(output, expected):
    for name in RESULTS:
        pd.testing.assert_frame_equal(
            pd.read_csv(output / name), pd.read_csv(expected / name), check_exact=True, obj=name
        )


def tracked_runs(folder, kind="experiment"):
    """The runs in the folder's default store, oldest first."""
    client, experiment = open_store(TrackingOptions(uri=f"sqlite:///{folder}/mlflow.db"))
    return client.search_runs([experiment], f"tags.kind = '{kind}'", order_by=["start_time ASC"])


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def configure(*overrides):
    with initialize_config_dir(str(CONF), version_base="1.3"):
        return to_config(compose("config", [str(override) for override in overrides]))
