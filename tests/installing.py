"""The wheel as an administrator installs it: outside the checkout, and read-only for its users."""

import os
import shutil
import site
import subprocess
import sys
import venv
from contextlib import contextmanager

import peersim
from peersim.assign.kernel.caching import cache_folder
from peersim.assign.warming import compile_kernel
from tests.experiment.jobs import ROOT

# Root may write anywhere, unless it gives up that right.
_GIVING_UP = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
WITHOUT_RIGHT = _GIVING_UP if os.geteuid() == 0 else []


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@contextmanager
def installed_wheel(tmp_path_factory):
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
    try:
        yield prefix
    finally:
        run("chmod", "-R", "u+w", prefix)


def as_user(prefix, name, scratch):
    """An installed command and all its variables, for someone whose home is read-only too."""
    command = [*WITHOUT_RIGHT, prefix / "bin" / name]
    return command, {"PATH": os.defpath, "HOME": prefix / "home", "TMPDIR": scratch}
