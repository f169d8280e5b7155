import gc
import os
import shutil
import signal
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from peersim.errors import InputError

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

# Every core has a test worker, so a thread that spins while it waits takes the time from another.
os.environ.update(OPENBLAS_THREAD_TIMEOUT="4", OMP_WAIT_POLICY="passive")
# A worker holds every library at once, and sweeping their objects would take a sixth of its time.
gc.set_threshold(100_000)
# A shell's background job ignores Ctrl-C, and would pass that on to the runs that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    gc.freeze()


def pytest_collection_modifyitems(items):
    """Tests that start Ray or a browser go first, so that the quick ones even out the end."""
    slow = {"experiment", "web", "test_docs.py", "test_wheel.py"}
    items.sort(key=lambda item: slow.isdisjoint(item.path.parts))


def public_data(name):
    folder = SHARED_DATA / name
    if not folder.is_dir():
        pytest.skip(f"needs the public data set in ../shared/data/{name}")
    return folder


@pytest.fixture(scope="session")
def spain():
    return public_data("spain")


@pytest.fixture(scope="session")
def star():
    return public_data("star")


@pytest.fixture(scope="session")
def hungary():
    return public_data("hungary")


@pytest.fixture
def full_disk():
    """In a block of `with full_disk():`, the system refuses to let a file grow past 100 bytes."""
    resource = pytest.importorskip("resource")

    @contextmanager
    def limited():
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    return limited


@pytest.fixture
def lock():
    """Makes a file one that nobody can change, replace or delete, as Excel does on Windows."""
    with ExitStack() as locks:

        def lock(path):
            if not shutil.which("chattr") or subprocess.call(["chattr", "+i", path]):
                pytest.skip("needs the right to make a file immutable")
            locks.callback(subprocess.call, ["chattr", "-i", path])

        yield lock


@pytest.fixture
def write(tmp_path):
    """Saves text or bytes under a name, and gives the path."""

    def write(content, name="pupils.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def refusal():
    """Calls a function that must refuse, and gives its message."""

    def refusal(function, *arguments, **options):
        with pytest.raises(InputError) as caught:
            function(*arguments, **options)
        return str(caught.value)

    return refusal
