"""What is promised of the package as a whole: its names and its dependencies."""

import ast
import inspect
import re
import subprocess
import sys
import tomllib
from importlib import import_module
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import peersim

ROOT = Path(__file__).resolve().parents[1]


def python(code):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.split(".")


def test_every_public_name_exists_and_is_documented():
    documented = set(re.findall(r"`(\w+)", (ROOT / "docs" / "python.md").read_text()))

    assert [name for name in peersim.__all__ if not getattr(peersim, name).__doc__] == []
    assert set(peersim.__all__) - documented == set()


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("from peersim import *", {"torch", "ray", "mlflow", "hydra"}),
        ("import peersim.experiment.stages.batches", {"torch", "mlflow", "matplotlib"}),
        ("import peersim.school.assign", {"scipy.sparse", "scipy.special", "scipy.optimize"}),
        (
            "from peersim import *; train(simulate(District(schools=3)), NetworkOptions(epochs=1))",
            {"torch._dynamo"},
        ),
    ],
)
def test_heavy_libraries_are_not_loaded_where_they_are_not_needed(code, absent):
    loaded = python(f"{code}; import sys; print(*sys.modules)").split()

    assert absent & set(loaded) == set()


@pytest.mark.parametrize("package", ["peersim", "peersim.school"])
def test_a_name_imported_on_first_use_is_the_one_that_type_checkers_see(package):
    module = import_module(package)
    [block] = [n for n in ast.parse(inspect.getsource(module)).body if isinstance(n, ast.If)]

    for line in block.body:
        for name in (alias.name for alias in line.names):
            assert getattr(module, name) is getattr(import_module(line.module), name)
    assert not hasattr(module, "no_such_name")


def test_every_imported_library_is_declared_with_a_lower_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {
        canonicalize_name(requirement.name)
        for requirement in map(Requirement, project["dependencies"])
        if any(bound.operator == ">=" for bound in requirement.specifier)
    }
    sources = [*ROOT.glob("peersim/**/*.py"), *ROOT.glob("jobs/**/*.py")]
    own = {"peersim", "jobs", *(path.stem for path in ROOT.glob("jobs/*.py"))}
    imported = {name[0] for path in sources for name in imports_of(path)}
    providers = packages_distributions()

    undeclared = [
        name
        for name in sorted(imported - own - sys.stdlib_module_names)
        if declared.isdisjoint(map(canonicalize_name, providers.get(name, [])))
    ]

    assert "numpy" in imported
    assert undeclared == []
