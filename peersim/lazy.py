"""Packages whose names are imported on first use, so that a command loads only what it needs."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any


def on_first_use(package: str, names_by_module: Mapping[str, Sequence[str]]) -> Callable[..., Any]:
    """A `__getattr__` for `package` (PEP 562), which imports each name from its module."""

    def find(name: str) -> Any:
        for module, names in names_by_module.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
