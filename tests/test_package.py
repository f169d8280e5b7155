"""What is promised of the package as a whole: its names and its dependencies."""

import ast
import re
import subprocess
import sys
import tomllib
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
    ],
)
def test_heavy_libraries_are_not_loaded_where_they_are_not_needed(code, absent):
    loaded = python(f"{code}; import sys; print(*sys.modules)").split()

    assert absent & set(loaded) == set()


def test_the_driver_chooses_arrows_allocator_before_anything_has_loaded_arrow():
    code = """
import runpy, sys
sys.argv[1:] = ["--help"]
try:
    runpy.run_module("peersim.run", run_name="__main__")
finally:
    import pyarrow
    print(pyarrow.default_memory_pool().backend_name)
"""
    assert python(code).split()[-1] == "system"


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
