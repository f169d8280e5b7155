"""The Ray that a run starts for itself, under the launchers that users put in front of it."""

import json
import ntpath
import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest
import uv

from peersim.experiment.cluster.privacy import without_cloud_requests
from tests.experiment.jobs import ROOT, Job

LOOK = """
import json, pathlib, ray
from peersim.experiment.cluster.session import ClusterOptions, ray_session
with ray_session(ClusterOptions()):
    seen = {"cpus": ray.cluster_resources()["CPU"], **ray.get_runtime_context().runtime_env}
pathlib.Path("seen.json").write_text(json.dumps(seen))
"""


@pytest.fixture
def one_core():
    if not shutil.which("taskset") or len(os.sched_getaffinity(0)) < 2:
        pytest.skip("needs taskset and two cores")
    return ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0)))]


def test_under_uv_run_and_taskset_ray_has_one_cpu_and_uploads_no_folder(tmp_path, one_core):
    (tmp_path / "pupils.csv").write_text("student_id\nA17\n")
    under_uv = [uv.find_uv_bin(), "run", "--no-project", "--offline", "--python", sys.executable]
    Job(tmp_path, [*one_core, *under_uv, "python", "-c", LOOK]).finish()

    assert json.loads((tmp_path / "seen.json").read_text()) == {"cpus": 1}


def test_ray_start_offers_only_the_cpus_that_it_may_use(tmp_path, one_core):
    (tmp_path / "ray").write_text('#!/bin/sh\necho "$@"\nrm -r "$HOME"\n')
    (tmp_path / "ray").chmod(0o755)
    command = [*one_core, ROOT / "jobs" / "ray-start", "--head"]
    job = Job(tmp_path, command, PATH=f"{tmp_path}:{os.environ['PATH']}").finish()

    assert job.output.split() == ["start", "--num-cpus=1", "--head"]


@pytest.mark.parametrize("paths", [os.path, ntpath], ids=["here", "Windows"])
def test_the_file_that_stops_metadata_requests_is_where_ray_looks(paths, tmp_path, monkeypatch):
    monkeypatch.setenv("USERPROFILE", r"C:\Users\teacher")
    with without_cloud_requests(tmp_path):
        assert Path(paths.expanduser("~/ray_bootstrap_config.yaml")).is_file()


def test_in_the_image_every_user_finds_the_file_that_stops_metadata_requests(tmp_path):
    """Runs the Dockerfile's last steps in a shell, with its HOME moved under `tmp_path`."""
    lines = (ROOT / "jobs" / "Dockerfile").read_text().splitlines()
    [at] = [at for at, line in enumerate(lines) if line.startswith("ENV HOME=/")]
    # A container keeps the image's HOME whichever user it runs as.
    home = tmp_path / lines[at].removeprefix("ENV HOME=/")
    variables = {"HOME": str(home), "PATH": os.environ["PATH"]}
    for step in (line.removeprefix("RUN ") for line in lines[at:] if line.startswith("RUN ")):
        subprocess.run(step, shell=True, check=True, env=variables, umask=0o077)
    as_ray_does = "import os; print(os.path.expanduser('~/ray_bootstrap_config.yaml'), end='')"
    file = subprocess.check_output([sys.executable, "-c", as_ray_does], env=variables, text=True)

    assert Path(file).read_text() == "{}\n"
    assert Path(file).stat().st_mode & stat.S_IROTH
    assert home.stat().st_mode & stat.S_IRWXO == stat.S_IRWXO  # Caches are written there too.
