"""What must hold of every Cohort, however it was made."""

import pandas as pd

from peersim.arrays import IntArray
from peersim.data.survey import COUNTS, LEVELS, OWN
from peersim.errors import InputError

REQUIRED = ("student_id", "school_id", "class_id", "female", "prior")


def validate_cohort(
    students: pd.DataFrame,
    features: tuple[str, ...],
    controls: tuple[str, ...],
    nominations: IntArray | None,
) -> None:
    """Raise InputError unless the parts make a usable Cohort."""
    if students.empty:
        raise InputError("The student table has no pupils.")
    for name in (*REQUIRED, *features, *controls):
        if name not in students:
            raise InputError(f'The student table has no column "{name}".')
    for name in features:
        if name in ("outcome", "n_friends") or name.startswith((OWN, LEVELS, COUNTS)):
            raise InputError(f'"{name}" is not known before placement, so it cannot be a feature.')
    if nominations is not None and ((nominations < 0) | (nominations >= len(students))).any():
        raise InputError("A nomination refers to a row that the student table does not have.")
