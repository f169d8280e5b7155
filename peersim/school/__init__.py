"""Class lists for one school: what `peersim assign`, `score` and `check` do, as functions."""

from typing import TYPE_CHECKING

from peersim.lazy import on_first_use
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

__getattr__ = on_first_use(__name__)
