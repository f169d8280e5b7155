"""Class lists for one school: what `peersim assign`, `score` and `check` do, as functions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from peersim.school.options import ListOptions

if TYPE_CHECKING:
    from peersim.school.check import check_file
    from peersim.school.lists import ClassLists
    from peersim.school.making import assign_classes
    from peersim.school.record import saved_options
    from peersim.school.scoring import score_classes

__all__ = [
    "ClassLists",
    "ListOptions",
    "assign_classes",
    "check_file",
    "saved_options",
    "score_classes",
]

# Loaded on first use, so that `peersim --help` does not wait for pandas and Numba.
_MODULES = {
    "ClassLists": "lists",
    "assign_classes": "making",
    "check_file": "check",
    "saved_options": "record",
    "score_classes": "scoring",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
