"""One school of a cohort, reduced to the arrays that the protocol needs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.assign.gains.caveats import caveat
from peersim.assign.gains.gain import Betas
from peersim.assign.gains.groups import check_groups, named_groups
from peersim.assign.gains.measures import Networks
from peersim.assign.protocol.options import PolicyOptions
from peersim.data.cohort import Cohort
from peersim.data.peer_effect import PeerEffect
from peersim.data.simulator.worlds import Truth
from peersim.errors import InputError
from peersim.files.problems import quoted
from peersim.network.model import FriendshipModel, held_back_utilities, tie_inputs
from peersim.network.utilities import mean_utility


@dataclass(frozen=True, eq=False, kw_only=True)
class SchoolPupils:
    """One school's part of a cohort. It holds no other pupil, so it is cheap to send to an actor.

    Attributes:
        ties: The model's `tie_inputs`.
    """

    school_id: str
    students: pd.DataFrame
    classes: int
    ties: FloatArray | None
    friendships: IntArray | None
    truth: Truth | None

    @classmethod
    def of(cls, cohort: Cohort, school_id: str, model: FriendshipModel) -> "SchoolPupils":
        rows = study_rows(cohort, school_id)
        peers = cohort.peers(rows)
        return cls(
            school_id=school_id,
            students=peers.students,
            classes=_count_classes(cohort, rows),
            ties=tie_inputs(model, peers),
            friendships=None if peers.ties is None else peers.friendships,
            truth=cohort.truth and cohort.truth.take(rows),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class School:
    """All that `assign_school` needs.

    Attributes:
        classes: The school's actual number of classes.
        betas: What gains are valued with.
        search_beta: Each pupil's β in the search and in the paper's percentage.
        protected: The members of each group in `PolicyOptions.protect`.
        traits: (n, inputs) the model's features, by which `unusual` judges a class.
        friendships: (m, 2) who named whom before placement; None if the cohort has no ties.
        caveat: What the notes of every searched list say about β.
    """

    school_id: str
    student_ids: list[str]
    classes: int
    prior: FloatArray
    female: FloatArray
    networks: Networks
    betas: Betas
    search_beta: FloatArray
    protected: dict[str, BoolArray]
    traits: FloatArray
    unusual: Callable[[FloatArray], tuple[str, ...]]
    friendships: IntArray | None = None
    caveat: str = ""


def schools_to_assign(cohort: Cohort) -> tuple[tuple[str, ...], int]:
    """The schools of the study with two classes or more, and how many others have only one."""
    counts = {name: _count_classes(cohort, study_rows(cohort, name)) for name in cohort.year_groups}
    return tuple(name for name in counts if counts[name] > 1), list(counts.values()).count(1)


def check_assignable(cohort: Cohort, options: PolicyOptions) -> None:
    """Raise, before any long work, the InputError that would stop step 3 in every school."""
    if not schools_to_assign(cohort)[0]:
        which = "" if cohort.in_study.all() else " randomised"
        raise InputError(
            f"No school has two or more{which} classes, so there is nobody to regroup. "
            "Classes whose pupils may be mixed need the same school_id."
        )
    if options.protect:
        check_groups(cohort.students[cohort.in_study], options.protect)
    if options.beta_by is not None and options.beta_by not in cohort.students:
        raise InputError(
            f"beta_by is {quoted(options.beta_by)}, but the student table has no such column."
        )


def prepare_school(
    pupils: SchoolPupils, model: FriendshipModel, effect: PeerEffect, options: PolicyOptions
) -> School:
    """Predict one school's utilities."""
    students, truth = pupils.students, pupils.truth
    prior = students["prior"].to_numpy(np.float64)
    if np.isfinite(prior).sum() < 2:
        raise InputError(
            "Fewer than two pupils have a known prior, so no exposure can be compared."
        )
    inputs = model.encoding.encode(students), pupils.ties
    networks = Networks(
        choosing=mean_utility(model.form, model.choosing, *inputs),
        held_back=held_back_utilities(model, *inputs),
        true=truth.utility(np.arange(len(prior))) if truth else None,
        true_beta=truth.beta if truth else None,
    )
    betas = Betas.of(students, effect, options.beta_by)
    return School(
        school_id=pupils.school_id,
        student_ids=students["student_id"].tolist(),
        classes=pupils.classes,
        prior=prior,
        female=students["female"].to_numpy(np.float64),
        networks=networks,
        betas=betas,
        search_beta=Betas.of(students, options.searched(effect), options.beta_by).values,
        protected=named_groups(students, options.protect),
        traits=model.encoding.values(students),
        unusual=partial(model.makeup.unusual, model.encoding),
        friendships=pupils.friendships,
        caveat=caveat(effect, betas.values),
    )


def study_rows(cohort: Cohort, school_id: str) -> IntArray:
    """The cohort's rows of the pupils whom step 3 regroups in one school."""
    if school_id not in cohort.year_groups:
        raise InputError(f"There is no school {quoted(school_id)} in the student table.")
    rows = cohort.year_groups[school_id]
    return rows[cohort.in_study[rows]]


def _count_classes(cohort: Cohort, rows: IntArray) -> int:
    return len(np.unique(cohort.class_codes[rows]))
