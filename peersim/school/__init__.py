"""Class lists for one school: what `peersim assign`, `score` and `check` do, as functions."""

from typing import TYPE_CHECKING

from peersim.lazy import on_first_use
from peersim.school.options import ListOptions

if TYPE_CHECKING:
    from peersim.school.assign import assign_classes
    from peersim.school.check import check_file
    from peersim.school.lists import ClassLists
    from peersim.school.score import score_classes
    from peersim.school.workbook.hidden import saved_options

__getattr__ = on_first_use(
    __name__,
    {
        "peersim.school.assign": ["assign_classes"],
        "peersim.school.check": ["check_file"],
        "peersim.school.lists": ["ClassLists"],
        "peersim.school.score": ["score_classes"],
        "peersim.school.workbook.hidden": ["saved_options"],
    },
)
