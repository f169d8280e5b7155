"""The Makefile, in a folder of its own, with Pythons that only record what they are asked to do."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).resolve().parents[1]

PYTHON = """#!{executable} -IS
import os, shutil, sys
sys.version_info = (3, {minor}, 1, "final", 0)
if sys.argv[1] == "-c":
    exec(sys.argv[2])
if sys.argv[1] == "-V":
    sys.exit("Python 3.{minor}.1")
print("3.{minor}", *sys.argv[1:], file=open("calls", "a"))
if sys.argv[2] == "venv":
    if "--clear" in sys.argv:
        shutil.rmtree(sys.argv[-1], ignore_errors=True)
    os.makedirs(sys.argv[-1] + "/bin")
    shutil.copy(sys.argv[0], sys.argv[-1] + "/bin/python")
"""

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs make")


@pytest.fixture(autouse=True)
def clone(tmp_path, monkeypatch):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    shutil.copytree(ROOT / "small", tmp_path / "small")
    monkeypatch.chdir(tmp_path)


def python(minor, path="./python"):
    Path(path).write_text(PYTHON.format(executable=os.path.realpath(sys.executable), minor=minor))
    Path(path).chmod(0o755)
    return f"PYTHON={path}"


def make(*arguments):
    """The finished process, and what the Pythons were asked."""
    Path("calls").write_text("")
    done = subprocess.run(
        ["make", *arguments], env={"PATH": os.environ["PATH"]}, capture_output=True, text=True
    )
    return done, Path("calls").read_text().splitlines()


@pytest.mark.parametrize("minor", range(10, 16))
def test_make_accepts_the_same_pythons_as_the_package(minor):
    supported = tomllib.loads(Path("pyproject.toml").read_text())["project"]["requires-python"]

    done, calls = make("install", python(minor))

    if f"3.{minor}.1" in SpecifierSet(supported):
        assert done.returncode == 0 and Path(".venv/.installed").exists()
    else:
        assert done.returncode != 0 and calls == []
        assert f"3.11 to 3.13, but PYTHON=./python gives: Python 3.{minor}.1" in done.stderr


@pytest.mark.parametrize("minor", [9, 14])
def test_a_venv_of_an_unsupported_python_is_replaced_once_there_is_a_better_one(minor):
    make("install", python(11))
    python(minor, ".venv/bin/python")

    refused, _ = make("install", "PYTHON=./missing")
    assert "PYTHON=./missing" in refused.stderr and Path(".venv/.installed").exists()

    done, calls = make("install", python(12))
    assert done.returncode == 0 and {call.split()[0] for call in calls} == {"3.12"}
    assert any("pip install" in call for call in calls)
    assert make("install", python(minor))[1] == []


def test_torch_comes_first_and_alone_from_the_index_that_is_named():
    _, calls = make("install", python(11), "TORCH_INDEX=file:///wheels")

    torch, rest = (call for call in calls if "pip install" in call)
    assert torch.endswith("-c constraints.txt --no-deps --index-url file:///wheels torch")
    assert "index" not in rest


def test_serve_makes_the_small_install_once_and_leaves_the_whole_one_alone():
    assert "3.11 to 3.13" in make("serve", python(10))[0].stderr

    _, (_, install, serve) = make("serve", python(12))

    assert install.endswith("./small") and not Path(".venv").exists()
    assert make("serve")[1] == [serve] == ["3.12 -m peersim serve"]


def test_building_the_zip_without_micromamba_says_what_is_missing():
    command = [sys.executable, ROOT / "windows" / "build.py"]

    done = subprocess.run(command, env={"PATH": ""}, capture_output=True, text=True)

    assert done.returncode == 1 and done.stderr.startswith("make windows needs micromamba")


def test_the_ui_gets_a_port_only_if_one_is_given():
    make("install", python(11))

    assert make("ui")[1] == ["3.11 -m peersim.experiment.ui"]
    assert make("ui", "PORT=5001")[1] == ["3.11 -m peersim.experiment.ui --port 5001"]
