"""Packages whose names are imported on first use, so that a command loads only what it needs."""

import ast
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any


def on_first_use(package: str) -> Callable[[str], Any]:
    """A `__getattr__` for `package`, which follows the imports under its `if TYPE_CHECKING`."""
    module = sys.modules[package]

    def find(name: str) -> Any:
        source = ast.parse(Path(str(module.__file__)).read_bytes())
        imports = (node for node in ast.walk(source) if isinstance(node, ast.ImportFrom))
        homes = {alias.name: str(node.module) for node in imports for alias in node.names}
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        setattr(module, name, getattr(import_module(homes[name]), name))
        return getattr(module, name)

    return find
