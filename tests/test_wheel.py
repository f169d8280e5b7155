"""The wheel as an administrator installs it: outside the checkout, and read-only for its users."""

import os
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pandas as pd
import pytest

import peersim
from peersim.assign.kernel.caching import cache_folder
from peersim.assign.warming import compile_kernel
from tests.experiment.jobs import FEW_DRAWS

ROOT = Path(__file__).resolve().parents[1]
TINY_JOB = [
    "+experiment=afga",
    "data.district.schools=12",
    "data.district.class_size=12",
    *FEW_DRAWS,
    "network.epochs=2",
    "assign.search.rounds=20",
    "assign.random_lists=5",
    "assign.frontier=[]",
    "assign.displays=0",
    "cluster.cpus=1",
]
# Root may write anywhere, unless it gives up that right.
AS_USER = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
SHOW_CACHE = "import peersim.assign.kernel.caching as c; print(c.cache_folder(), flush=True)"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """An environment that holds only the wheel, and borrows this one's libraries."""
    dist, prefix = tmp_path_factory.mktemp("dist"), tmp_path_factory.mktemp("installed")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", dist, ROOT)
    [wheel] = dist.glob(f"peersim-{peersim.__version__}-*.whl")
    venv.create(prefix, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--isolated", "--python", prefix / "bin" / "python"]
    run(*pip, "install", "--no-index", "--no-deps", "--ignore-installed", wheel)
    [package] = prefix.glob("lib/*/site-packages/peersim")
    # Python does not follow the .pth files of a borrowed folder, so an editable peersim stays out.
    package.with_name("borrowed.pth").write_text("\n".join(site.getsitepackages()))
    # The checkout's compilation stands in for the administrator's, which would take a minute.
    compile_kernel()
    shutil.copytree(cache_folder(), prefix / "home" / ".cache" / "peersim" / cache_folder().name)
    run("chmod", "-R", "a-w", prefix)
    yield prefix
    run("chmod", "-R", "u+w", prefix)


@pytest.fixture
def user(installed, tmp_path, tmp_path_factory):
    """Runs an installed command in an empty folder, as someone whose home is read-only too."""

    def command(name, *arguments, **variables):
        prefix = AS_USER if os.geteuid() == 0 else []
        variables = {"PATH": os.defpath, "HOME": home, "TMPDIR": command.scratch} | variables
        return run(*prefix, installed / "bin" / name, *arguments, cwd=tmp_path, env=variables)

    home, command.scratch = installed / "home", tmp_path_factory.mktemp("tmp")
    return command


def test_the_installed_package_is_the_one_imported_and_lacks_no_file(installed, user):
    package = Path(user("python", "-c", "import peersim; print(peersim.__path__[0])").strip())

    assert package.is_relative_to(installed)
    assert files_in(package / "conf") == files_in(ROOT / "conf")
    assert files_in(package) >= files_in(ROOT / "peersim")


def files_in(folder):
    files = [path for path in folder.rglob("[!.]*.*") if "__pycache__" not in path.parts]
    return {path.relative_to(folder) for path in files}


def test_the_main_job_runs_from_an_empty_folder(user, tmp_path):
    user("python", "-m", "peersim.run", *TINY_JOB, "output_dir=out")

    assert "simulated" in (tmp_path / "out" / "report.html").read_text()
    assert len(pd.read_csv(tmp_path / "out" / "assignments.csv")) > 0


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
