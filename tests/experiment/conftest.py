import filelock
import pytest

from peersim.experiment.cluster.session import ClusterOptions, ray_session
from tests.experiment.jobs import SMALL_JOB, start_run


@pytest.fixture(scope="module")
def cluster():
    with ray_session(ClusterOptions(address="local", cpus=2)):
        yield


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory, worker_id):
    """The output of SMALL_JOB on two local CPUs. Parallel test workers share one run."""
    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "undisturbed"
    with filelock.FileLock(f"{folder}.lock"):
        if not (folder / "out" / "report.html").exists():
            folder.mkdir(exist_ok=True)
            start_run(folder, *SMALL_JOB, "cluster.cpus=2", "output_dir=out").finish()
    return folder / "out"
