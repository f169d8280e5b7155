"""The source uses its dependencies through their public interfaces."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SOURCES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_bytes())
    for path in [*ROOT.glob("peersim/**/*.py"), *ROOT.glob("jobs/*.py")]
}
EXCEPTIONS = {
    "peersim/experiment/cluster/privacy.py",
    "peersim/experiment/config/overrides.py",  # It asks Hydra's parser how a value would be read.
    "peersim/experiment/config/yaml_text.py",  # It asks Hydra's loader which files were read.
}
UNDOCUMENTED = re.compile(
    r"unittest|.*\._(?!_)|hydra\.core\.(override_parser|global_hydra)|mlflow\.(store|utils)"
    r"|(numpy|pandas)\.core"
)
# Named tuples and `os._exit` are documented, although their names begin with an underscore.
DOCUMENTED = {"_replace", "_make", "_fields", "_asdict", "_exit"}


def is_private(name):
    return bool(re.match(r"_[a-zA-Z]|__ray", name or ""))


def names_defined_in(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield from [node.attr] if ast.unparse(node.value) == "self" else []


OURS = DOCUMENTED.union(*map(names_defined_in, SOURCES.values()))


def private_uses(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = (prefix + alias.name for alias in node.names)
            yield from (n for n in names if UNDOCUMENTED.match(n) and not n.startswith("peersim"))
        elif isinstance(node, ast.Attribute | ast.keyword):
            name = node.attr if isinstance(node, ast.Attribute) else node.arg
            if is_private(name) and name not in OURS:
                yield name


def test_only_the_listed_modules_use_a_private_part_of_a_dependency():
    found = {name: uses for name, tree in SOURCES.items() if (uses := set(private_uses(tree)))}

    assert {name: found[name] for name in found.keys() - EXCEPTIONS} == {}
    assert found.keys() >= EXCEPTIONS


@pytest.mark.parametrize(
    "code",
    ["from unittest import mock", "import ray._private", "frame._mgr", "ray.init(_temp_dir='')"],
)
def test_the_check_sees_each_kind_of_private_use(code):
    assert list(private_uses(ast.parse(code)))
