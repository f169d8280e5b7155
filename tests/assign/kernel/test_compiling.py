"""A cache that fails is a cache miss. One tiny function stands for the kernel."""

import os
import resource
import subprocess
import sys

import pytest

from tests.installing import as_user

PROGRAM = """
from peersim.assign.kernel.compiling import entry, is_compiling
from numba.core import event

@entry
def double(number):
    return 2 * number

class Watcher(event.RecordingListener):
    def on_start(self, event):
        seen.append(is_compiling())

seen = []
event.register("numba:compile", Watcher())
print(double(21), "compiled" if any(seen) else "loaded", is_compiling())
"""
COMPILED, LOADED = "42 compiled False\n", "42 loaded False\n"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    [*without_root, _], _ = as_user(tmp_path, "python", tmp_path)

    def program(**options):
        variables = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}
        command = [*without_root, sys.executable, "-B", tmp_path / "program.py"]
        done = subprocess.run(command, env=variables, capture_output=True, text=True, **options)
        assert done.stderr == ""
        return done.stdout

    return program


def test_an_empty_or_truncated_file_is_compiled_again_and_replaced(run, tmp_path):
    assert run() == COMPILED
    for pattern, kept in [("*.nbi", 0), ("*.nbi", 0.5), ("*.nbc", 0), ("*.nbc", 0.5)]:
        [file] = tmp_path.rglob(pattern)
        os.truncate(file, int(kept * file.stat().st_size))
        assert run() == COMPILED
    assert run() == LOADED


def test_a_damaged_file_that_cannot_be_deleted_is_passed_over(run, tmp_path):
    run()
    [index] = tmp_path.rglob("*.nbi")
    index.unlink()
    index.mkdir()

    assert run() == COMPILED


def test_a_full_disk_costs_only_the_compilation(run, tmp_path):
    assert run(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))) == COMPILED
    assert not list(tmp_path.rglob("*.nb*"))


def test_the_search_runs_when_no_folder_can_be_written(run, tmp_path):
    only_this = "import peersim.assign.kernel.caching as c, pathlib\n"
    only_this += f"c._candidates = lambda: [pathlib.Path({str(tmp_path)!r})]\n"
    program = tmp_path / "program.py"
    # Importing the package chooses the folder, so the choice is made again.
    program.write_text(f"{only_this}c.cache_folder.cache_clear()\n{PROGRAM}")
    tmp_path.chmod(0o555)
    try:
        assert run(cwd=tmp_path) == COMPILED
    finally:
        tmp_path.chmod(0o755)
    assert not list(tmp_path.rglob("*.nb*"))
