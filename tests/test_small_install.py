"""`pip install ./small`: the same package, with only the libraries that a school needs."""

import os
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import distribution
from pathlib import Path

import pytest
import requests
from packaging.requirements import Requirement

from peersim.assign.warming import compile_kernel
from tests.web.servers import ROOT, Server, Tab, checked

SMALL, WHOLE = (
    tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    for folder in (ROOT / "small", ROOT)
)


def with_dependencies(requirements, found):
    for requirement in map(Requirement, requirements or ()):
        if not requirement.marker or requirement.marker.evaluate({"extra": ""}):
            library = distribution(requirement.name)
            if library.name not in found:
                found[library.name] = library
                with_dependencies(library.requires, found)
    return found


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """An environment with the small wheel, and links to just the libraries that pip would add."""
    dist, prefix = tmp_path_factory.mktemp("dist"), tmp_path_factory.mktemp("small")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", dist]
    subprocess.run([*build, ROOT / "small"], check=True, capture_output=True)
    venv.create(prefix, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--isolated", "--python", prefix / "bin" / "python"]
    install = ["install", "--no-index", "--no-deps", "--ignore-installed", *dist.glob("*.whl")]
    subprocess.run([*pip, *install], check=True, capture_output=True)
    [packages] = prefix.glob("lib/*/site-packages")
    libraries = with_dependencies(SMALL["dependencies"], {}).values()
    for name in {file.parts[0] for library in libraries for file in library.files}:
        if name not in ("..", "__pycache__"):
            (packages / name).symlink_to(Path(sysconfig.get_path("purelib"), name))
    compile_kernel()
    return prefix / "bin"


def run(installed, folder, *command):
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [installed / command[0], *command[1:]]
    return subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)


def test_it_is_the_same_release_with_some_of_the_same_libraries():
    same = ("name", "version", "requires-python", "scripts")
    libraries = {name.lower() for name in with_dependencies(SMALL["dependencies"], {})}

    assert [SMALL[key] for key in same] == [WHOLE[key] for key in same]
    assert set(SMALL["dependencies"]) < set(WHOLE["dependencies"])
    assert libraries.isdisjoint({"torch", "ray", "mlflow", "matplotlib"})


def test_it_serves_the_page_makes_lists_with_a_model_and_has_the_commands(installed, tmp_path):
    with Server(tmp_path / "saved", python=[installed / "peersim"], PYTHONPATH="") as server:
        assert requests.get(f"{server.url}static/board/board.js").ok
        tab = Tab(server, checked(requests.post(f"{server.url}api/example"))["id"])
        assert tab.wait()["state"] == "done"
        assert "95% interval" in tab.get("board")["figures"][-1]["detail"]
        assert tab.get("pupils/0")["moves"]
        (tmp_path / "lists.xlsx").write_bytes(tab.send("GET", "workbook").content)
    roster = ROOT / "examples" / "simulated_roster.csv"

    scored = run(installed, tmp_path, "peersim", "score", "lists.xlsx")
    checking = run(installed, tmp_path, "peersim", "check", roster)

    assert "Predicted gain" in scored.stdout, scored.stderr
    assert checking.returncode == 0, checking.stderr


def test_an_experiment_says_what_to_add(installed, tmp_path):
    done = run(installed, tmp_path, "python", "-m", "peersim.run", "+experiment=afga")

    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "pip install -c constraints.txt ." in done.stderr
