"""The installed wheel. The main job is run from it too, in experiment/test_main_job.py."""

import os
import shutil
from pathlib import Path

import pytest

from peersim.assign.kernel.caching import cache_folder
from tests.experiment.jobs import ROOT
from tests.installing import as_user, installed_wheel, run

SHOW_CACHE = "import peersim.assign.kernel.caching as c; print(c.cache_folder(), flush=True)"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    with installed_wheel(tmp_path_factory) as prefix:
        yield prefix


@pytest.fixture
def user(installed, tmp_path, tmp_path_factory):
    """Runs an installed command in an empty folder."""

    def command(name, *arguments, **variables):
        program, usual = as_user(installed, name, command.scratch)
        return run(*program, *arguments, cwd=tmp_path, env=usual | variables)

    command.scratch = tmp_path_factory.mktemp("tmp")
    return command


def test_the_installed_package_is_the_one_imported_and_lacks_no_file(installed, user):
    package = Path(user("python", "-c", "import peersim; print(peersim.__path__[0])").strip())

    assert package.is_relative_to(installed)
    assert files_in(package / "conf") == files_in(ROOT / "conf")
    assert files_in(package) >= files_in(ROOT / "peersim")


def files_in(folder):
    files = [path for path in folder.rglob("[!.]*.*") if "__pycache__" not in path.parts]
    return {path.relative_to(folder) for path in files}


def test_lists_are_made_with_the_search_that_another_copy_compiled(user, tmp_path):
    roster = ROOT / "examples" / "simulated_roster.csv"

    log = user(
        "peersim", "assign", roster, "--classes=4", "--effort=0.05", "--out=lists.xlsx",
        NUMBA_DEBUG_CACHE="1",
    )  # fmt: skip

    assert f"data loaded from '{user.scratch}" in log and "data saved" not in log
    assert (tmp_path / "lists.xlsx").stat().st_size > 0


def test_a_worker_with_another_home_shares_the_cache_in_the_users_home(user, tmp_path):
    command = f"[sys.executable, '-c', {SHOW_CACHE!r}]"
    worker = f"os.execve(sys.executable, {command}, os.environ | dict(HOME='other'))"

    folders = user("python", "-c", f"import os, sys; {SHOW_CACHE}; {worker}", HOME=tmp_path)

    assert folders.splitlines() == [str(tmp_path / ".cache" / "peersim" / cache_folder().name)] * 2


def test_a_temporary_cache_that_others_can_write_to_is_not_used(user):
    shared = user.scratch / f"peersim-cache-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)

    folder = Path(user("python", "-c", SHOW_CACHE).strip()).parent

    assert folder.parent == user.scratch and folder.stat().st_mode & 0o777 == 0o700
    assert list(shared.iterdir()) == []


def test_a_change_to_any_file_of_the_kernel_is_compiled_anew(user, tmp_path):
    shutil.copytree(ROOT / "peersim", tmp_path / "peersim")
    with (tmp_path / "peersim" / "assign" / "kernel" / "__init__.py").open("a") as file:
        file.write("# Changed.\n")

    folder = Path(user("python", "-c", SHOW_CACHE, NUMBA_CACHE_DIR="chosen").strip())

    assert folder.parent == tmp_path / "chosen" / "peersim" and folder.name != cache_folder().name
