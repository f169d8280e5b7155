"""A rule about several pupils at once, which is checked and reported as one."""

from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Literal

import numpy as np

from peersim.arrays import IntArray
from peersim.assign.rules.terms import Allowed, Apart, School, Term, Together, total
from peersim.errors import InputError
from peersim.files.problems import counted


@dataclass(frozen=True, eq=False)
class GroupDemand:
    """The `pupils` are all together, all apart, or only in some `classes`, counted from 0.

    Attributes:
        subject: What messages call them, after their number: "pupils with Course = Greek".
        class_names: What messages call the `classes`.
    """

    rule: Literal["together", "apart", "only_in"]
    subject: str
    pupils: tuple[int, ...]
    classes: tuple[int, ...] = ()
    class_names: tuple[str, ...] = ()

    def terms(self, school: School) -> list[Term]:
        if not set(self.pupils) <= set(range(school.pupils)):
            raise InputError(f"The positions of {self.subject} must be below {school.pupils}.")
        if self.rule == "together":
            return [Together(*pair) for pair in pairwise(self.pupils)]
        if self.rule == "only_in":
            return [Allowed(pupil, self.classes) for pupil in self.pupils]
        if len(self.pupils) <= school.classes:
            return [Apart(*pair) for pair in combinations(self.pupils, 2)]
        # With more pupils than classes, they cannot all be apart. A limit of one of them in each
        # class states the same impossible rule with one term, instead of one for every pair.
        members = np.isin(np.arange(school.pupils), self.pupils)
        return [total(members, np.zeros(school.classes), np.ones(school.classes))]

    def demand(self) -> str:
        names = self.class_names or [str(label + 1) for label in self.classes]
        where = f"in class {' or '.join(names)}" if self.rule == "only_in" else self.rule
        return f"the {len(self.pupils)} {self.subject} must all be {where}"

    def found(self, labels: IntArray) -> str:
        own = labels[list(self.pupils)]
        if self.rule == "only_in":
            return f"{np.count_nonzero(~np.isin(own, self.classes))} elsewhere"
        return f"in {counted(len(set(own)), 'class')}"
