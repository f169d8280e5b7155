"""The one validated value that every step starts from."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.data.friendship import exposure
from peersim.data.leaks import refuse_leak
from peersim.data.simulator.worlds import Truth
from peersim.data.survey import Question, find_questions
from peersim.data.ties import Peers
from peersim.data.validation import IDS, LABELS, validate_cohort
from peersim.errors import InputError


@dataclass(frozen=True, eq=False)
class Cohort:
    """Pupils in their schools and classes, with whatever is known of their friendships.

    Attributes:
        students: A row a pupil, indexed from 0. `student_id`, `school_id` and `class_id` are
            text; `female` and `prior` are floats, NaN when unknown; step 1 needs no prior unless
            it is a feature. Optional: `outcome`,
            `randomized` (bool), `previous_class`, `n_friends`, the columns of each `Question`,
            `assigned_class` (the lottery's, where `class_id` is the one attended), `cohort` (the
            intake) and `weight` (for sampling). Any other column is numbers, or text that is
            treated as categories.
        features: The columns that step 1 may use: what is known before placement.
        controls: The pupil-level controls of step 2, besides own prior.
        nominations: (m, 2) rows of the pupil who names and of the friend, in any class.
        prior_scale: The unit of `prior`, and so of β.
        truth: The true network and β. Only a simulated cohort has them.
        source: Where the data came from, in words for a report.
        notes: What was assumed, filled in or left out while reading.
        previous_ties: `student_id`, `other_id` and optionally `tie` (`friend` or `conflict`), as
            reported before placement. They may name pupils who are not in `students`.
        outcome_name: The outcome's header in the file.
        lower_is_better: Whether the outcome is one like days absent.
        lottery: (n, lists) each pupil's class in equally likely lists, of which the first was
            drawn. It is -1 for a pupil who was in none, and after a school's last list. Without
            it, the classes are taken to come from a plain lottery.
        untraced: How many pupils of those lists are not in `students`.
    """

    students: pd.DataFrame
    features: tuple[str, ...] = ("female", "prior")
    controls: tuple[str, ...] = ()
    nominations: IntArray | None = None
    prior_scale: Literal["quantile", "raw"] = "quantile"
    truth: Truth | None = None
    source: str = "a student table"
    notes: tuple[str, ...] = ()
    previous_ties: pd.DataFrame | None = None
    outcome_name: str = "outcome"
    lower_is_better: bool = False
    lottery: IntArray | None = None
    untraced: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "features", tuple(self.features))
        object.__setattr__(self, "controls", tuple(self.controls))
        students = self.students.reset_index(drop=True)
        for name in LABELS if students.columns.is_unique else ():
            if self.has(name) and students[name].dtype != "str":
                students[name] = _as_text(students[name], whole=name not in IDS)
        if "prior" not in students and "prior" not in self.features:
            students["prior"] = np.nan
        object.__setattr__(self, "students", students)
        validate_cohort(students, self.features, self.controls, self.nominations, self.prior_scale)
        if self.lottery is not None:
            self._check_lottery(self.lottery)
        if self._peers.ties is not None and self.nominations is not None:
            groups = (self.class_codes, self.school_codes, list(self.schools))
            refuse_leak(self.peers().friendships, self.nominations, *groups)

    def _check_lottery(self, lottery: IntArray) -> None:
        if not isinstance(lottery, np.ndarray) or lottery.ndim != 2 or len(lottery) != len(self):
            raise InputError("A Cohort's lottery is an array with a row for each pupil.")
        for name, rows in self.year_groups.items():
            placed = rows[self.in_lottery[rows]]
            first, assigned = lottery[placed, 0], self.assigned.iloc[placed]
            pairs = len(set(zip(first, assigned, strict=True)))
            if (first < 0).any() or not pairs == len(set(first)) == assigned.nunique():
                raise InputError(
                    f"School {name}: the lottery's first list is not the assigned one."
                )
            if ((lottery[placed] < 0) != (lottery[placed[:1]] < 0)).any():
                raise InputError(f"School {name}: some of the lottery's lists lack pupils.")

    def __len__(self) -> int:
        return len(self.students)

    def __repr__(self) -> str:
        counts = f"{len(self)} pupils, {len(self.classes)} classes, {len(self.schools)} schools"
        return f"Cohort({counts}; {self.source})"

    def has(self, role: str) -> bool:
        """Whether a column plays `role`, and is not merely a feature or a control of that name."""
        return role in self.students and (role in IDS or role not in self.features + self.controls)

    @property
    def simulated(self) -> bool:
        return self.truth is not None

    @property
    def is_ceps(self) -> bool:
        """Whether this is the paper's survey, so that its published figures are comparable."""
        return self.source.startswith("CEPS")

    @property
    def has_friendships(self) -> bool:
        """Whether step 1 has anything to learn from."""
        return bool(self.questions) or (self.nominations is not None and len(self.nominations) > 0)

    @cached_property
    def questions(self) -> tuple[Question, ...]:
        return find_questions(self.students.columns)

    @cached_property
    def school_codes(self) -> IntArray:
        """Each pupil's school, numbered from 0 in order of appearance."""
        return pd.factorize(self.students["school_id"])[0].astype(np.int64)

    @property
    def year_group_columns(self) -> list[str]:
        """Lotteries and classes lie within one value of each of these."""
        return ["school_id", "cohort"] if self.has("cohort") else ["school_id"]

    @cached_property
    def class_codes(self) -> IntArray:
        """The class that each pupil attended, numbered from 0 in order of appearance."""
        groups = self.students.groupby([*self.year_group_columns, "class_id"], sort=False)
        return groups.ngroup().to_numpy(np.int64)

    @cached_property
    def assigned(self) -> pd.Series:
        """The label of the class that the lottery gave. It is empty for a pupil who came later."""
        name = "assigned_class" if self.has("assigned_class") else "class_id"
        return self.students[name].fillna("")

    @cached_property
    def in_lottery(self) -> BoolArray:
        """The pupils of the study whom the lottery placed."""
        return self.in_study & (self.assigned != "").to_numpy(bool)

    @cached_property
    def switched(self) -> BoolArray:
        """The pupils who attended another class than the lottery gave them."""
        return self.in_lottery & (self.assigned != self.students["class_id"]).to_numpy(bool)

    @cached_property
    def year_groups(self) -> dict[str, IntArray]:
        """The rows of the pupils who could share a class: by school id, or by "school (cohort)"."""
        if not self.has("cohort"):
            return self.schools
        groups = self.students.groupby(self.year_group_columns, sort=False).indices
        return {f"{school} ({cohort})": rows for (school, cohort), rows in groups.items()}

    @cached_property
    def schools(self) -> dict[str, IntArray]:
        """The rows of each school, by its id."""
        ids = self.students["school_id"].unique()
        return dict(zip(ids, _rows_by_code(self.school_codes), strict=True))

    @cached_property
    def classes(self) -> tuple[IntArray, ...]:
        """The rows of each class, in the order of `class_codes`."""
        return _rows_by_code(self.class_codes)

    @cached_property
    def in_study(self) -> BoolArray:
        """The pupils of steps 2 and 3: the randomised classes, or all if that is unknown."""
        if "randomized" not in self.students:
            return np.ones(len(self), dtype=bool)
        return self.students["randomized"].to_numpy(bool)

    @cached_property
    def _peers(self) -> Peers:
        return Peers.of(self.students, self.previous_ties)

    def peers(self, rows: IntArray | None = None) -> Peers:
        """The pupils in `rows`, or all, with their previous ties: what a model is given."""
        return self._peers if rows is None else self._peers.take(rows)

    def column(self, name: str) -> FloatArray:
        return self.students[name].to_numpy(np.float64, na_value=np.nan)

    def subset(self, keep: BoolArray) -> "Cohort":
        """The pupils for whom `keep` holds, with the nominations among them and all their ties."""
        nominations = self.nominations
        if nominations is not None:
            nominations = (np.cumsum(keep) - 1)[nominations[keep[nominations].all(axis=1)]]
        truth = None if self.truth is None else self.truth.take(np.flatnonzero(keep))
        lottery = None if self.lottery is None else self.lottery[keep]
        return replace(
            self,
            students=self.students[keep],
            nominations=nominations,
            truth=truth,
            lottery=lottery,
        )

    def exposure(
        self, utility: Callable[[IntArray], FloatArray], trait: FloatArray | None = None
    ) -> FloatArray:
        """Each pupil's exposure in the actual classes; `utility` maps a class's rows to its Υ.

        `trait` has a value for each pupil, which is averaged in place of the prior.
        """
        trait, result = self.column("prior") if trait is None else trait, np.empty(len(self))
        for rows in self.classes:
            result[rows] = exposure(utility(rows), trait[rows])
        return result

    def fingerprint(self) -> str:
        """A hash of everything in the data that can change a result."""
        layout = (list(self.students), self.features, self.controls, self.prior_scale)
        digest = hashlib.sha256(repr(layout).encode())
        digest.update(pd.util.hash_pandas_object(self.students).to_numpy().tobytes())
        if self.lottery is not None:
            digest.update(self.lottery.astype(np.int64).tobytes())
        if self.lower_is_better:
            digest.update(b"lower is better")
        if self.nominations is not None:
            digest.update(self.nominations.astype(np.int64).tobytes())
        if self.previous_ties is not None:
            ties = pd.util.hash_pandas_object(self.previous_ties, index=False)
            digest.update(ties.to_numpy().tobytes())
        return digest.hexdigest()[:16]


def _as_text(labels: pd.Series, *, whole: bool) -> pd.Series:
    """With `whole`, 1.0 is "1": one empty cell makes pandas hold class numbers as floats."""
    return (labels.convert_dtypes() if whole else labels).astype("str")


def _rows_by_code(codes: IntArray) -> tuple[IntArray, ...]:
    order = np.argsort(codes, kind="stable")
    return tuple(np.split(order, np.cumsum(np.bincount(codes))[:-1]))
