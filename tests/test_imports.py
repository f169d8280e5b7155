"""Data flows one way: between packages, between sub-packages and between modules."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
# The three steps come before importing: they take typed values, and never guess what a file means.
LAYERS = [
    "files", "data", "network", "effects", "assign", "importing", "school", "report", "web",
    "experiment", "cli",
]  # fmt: skip
ONLY_IN = {"torch": "network", "ray": "experiment", "mlflow": "experiment", "hydra": "experiment"}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.glob("peersim/**/*.py")
}
PACKAGES = sorted(name for name, path in MODULES.items() if path.name == "__init__.py")


def imports_of(module):
    """Every import counts, also one inside a function or under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(MODULES[module].read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                if whole != "peersim.__version__":
                    yield whole if whole in MODULES else node.module


IMPORTS = {module: set(imports_of(module)) for module in MODULES}


def circle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return " <- ".join(error.args[1])
    return None


@pytest.mark.parametrize("layer", LAYERS)
def test_a_package_imports_only_from_those_above_it(layer):
    members = [module for module in MODULES if module.split(".")[1:2] == [layer]]
    imported = [name.split(".") for module in members for name in IMPORTS[module]]
    inner = {name[1] for name in imported if name[0] == "peersim" and name[1:]}

    assert members
    assert inner & set(LAYERS[LAYERS.index(layer) + 1 :]) == set()
    assert {name[0] for name in imported if ONLY_IN.get(name[0], layer) != layer} == set()


def test_no_modules_import_each_other_in_a_circle():
    assert circle_in(IMPORTS) is None


def test_no_sub_packages_import_each_other_in_a_circle():
    def package_of(module):
        return module if module in PACKAGES else module.rpartition(".")[0]

    # A package's own modules may stand on both sides of its sub-packages.
    graph = {name: set() for name in PACKAGES if name.count(".") > 1}
    for module, imported in IMPORTS.items():
        if (home := package_of(module)) in graph:
            others = {package_of(name) for name in imported} & graph.keys()
            graph[home] |= {o for o in others if not (home.startswith(o) or o.startswith(home))}

    assert circle_in(graph) is None


def test_a_folder_with_more_than_a_dozen_modules_has_been_divided():
    sizes = {name: len(list(MODULES[name].parent.glob("[!_]*.py"))) for name in PACKAGES}

    assert {name: size for name, size in sizes.items() if size > 12} == {}
