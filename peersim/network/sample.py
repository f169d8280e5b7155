"""Whom a model was trained on, so that a school can judge whether its pupils are like them."""

from dataclasses import dataclass

import numpy as np

from peersim.data.cohort import Cohort
from peersim.files.problems import counted
from peersim.network.classrooms import informative_classes


@dataclass(frozen=True, kw_only=True)
class TrainingSample:
    """The size of the training data, and its `Cohort.source`, which names files but no folder."""

    source: str
    pupils: int
    classes: int
    schools: int

    @classmethod
    def of(cls, cohort: Cohort) -> "TrainingSample":
        """A class in which nobody answered teaches the model nothing, so it is not counted."""
        used = np.isin(cohort.class_codes, informative_classes(cohort))
        return cls(
            source=cohort.source,
            pupils=int(used.sum()),
            classes=len(np.unique(cohort.class_codes[used])),
            schools=len(np.unique(cohort.school_codes[used])),
        )

    def __str__(self) -> str:
        return (
            f"{counted(self.pupils, 'pupil')} in {counted(self.classes, 'class')} of "
            f"{counted(self.schools, 'school')} ({self.source})"
        )
