"""What each class says about its friendships, as arrays that can be padded into batches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.data.cohort import Cohort
from peersim.data.survey import MAX_FRIENDS, answer_probabilities
from peersim.network.circles.crowds import Crowds
from peersim.network.encoding import Encoding
from peersim.network.forms.definition import Array
from peersim.network.pairs import pair_inputs

_SMALLEST_CLASS = 3
"""In a smaller class nobody has a choice."""

_MOST_COUNTED_FRIENDS = 30

# The paper's linear approximation g of its correspondence 𝒢: a pupil's answer (1 to 3) is about
# intercept + slope × their friends with the trait. The index is the pupil's number of friends.
SLOPES = np.array([0, 1.5, 0.727, 0.654, 0.5, 0.4])
INTERCEPTS = np.array([0, 1, 1.090, 1.154, 1.2, 1.333])


class Classroom(NamedTuple):
    """One class of n pupils and Q questions, or with a leading axis a batch padded with zeros.

    Attributes:
        inputs: (n, d) the encoded features.
        pairs: (n, n, k) see `pair_inputs`; k is 0 in a cohort without previous ties.
        female: (n,) for describing Ω, whether or not it is a feature.
        choices: (n, n) 1 where the column's pupil is a possible friend of the row's.
        named: (n, n) 1 for each nomination.
        has, lacks: (n, Q) 1 where pupils say that they have, or lack, the trait (A_s).
        answered: (n, Q) 1 where there is a usable answer about friends.
        friends: (n, Q) how many friends that answer describes (B).
        slope, target: (n, Q) the answer is near its intercept + `slope` × the count of friends
            with the trait; `target` is the answer less that intercept.
        given_count: (n, Q, most friends + 1) the answer's probability for each such count.
    """

    inputs: Array
    pairs: Array
    female: Array
    choices: Array
    named: Array
    has: Array
    lacks: Array
    answered: Array
    friends: Array
    slope: Array
    target: Array
    given_count: Array


class Survey(NamedTuple):
    """A cohort's questionnaire as (pupils, Q) arrays. Unusable answers are zero."""

    own: FloatArray
    answers: IntArray
    friends: IntArray
    answered: BoolArray
    is_count: BoolArray


def classrooms(
    cohort: Cohort, encoding: Encoding, crowds: Crowds | None = None
) -> dict[int, Classroom]:
    """The classes that have something to learn from, by their position in `cohort.classes`."""
    inputs, survey = encoding.encode(cohort.students), read_survey(cohort)
    fields = {"inputs": inputs, "female": cohort.column("female"), **_answer_fields(survey)}
    nominations = inside_nominations(cohort)
    nominations = nominations[np.argsort(cohort.class_codes[nominations[:, 0]], kind="stable")]
    ends = np.searchsorted(cohort.class_codes[nominations[:, 0]], range(len(cohort.classes) + 1))
    result = {}
    for code in informative_classes(cohort).tolist():
        rows = cohort.classes[code]
        named = np.zeros((len(rows), len(rows)), dtype=np.float32)
        named[tuple(np.searchsorted(rows, nominations[ends[code] : ends[code + 1]]).T)] = 1
        own = {name: values[rows] for name, values in fields.items()}
        result[code] = _classroom(own | {"pairs": _pairs(cohort, rows, crowds)}, named)
    return result


def informative_classes(cohort: Cohort) -> IntArray:
    """The positions of the classes with a usable answer or a nomination inside the class."""
    speaks = read_survey(cohort).answered.sum(axis=1) > 0
    speaks[inside_nominations(cohort)[:, 0]] = True
    codes = np.unique(cohort.class_codes[speaks])
    return codes[np.bincount(cohort.class_codes)[codes] >= _SMALLEST_CLASS]


def inside_nominations(cohort: Cohort) -> IntArray:
    """The nominations of a classmate, each once."""
    if cohort.nominations is None:
        return np.empty((0, 2), dtype=np.int64)
    pupil, friend = cohort.nominations.T
    inside = (cohort.class_codes[pupil] == cohort.class_codes[friend]) & (pupil != friend)
    return np.unique(cohort.nominations[inside], axis=0)


def read_survey(cohort: Cohort) -> Survey:
    """The answers that can be used. An unknown number of friends is taken to be five."""
    questions = cohort.questions
    shape = (len(questions), len(cohort))
    own = np.reshape([cohort.column(one.own_column) for one in questions], shape).T
    answers = np.reshape([cohort.column(one.answer_column) for one in questions], shape).T
    is_count = np.array([one.form == "counts" for one in questions], dtype=bool)
    stated = np.nan_to_num(_stated_friends(cohort), nan=MAX_FRIENDS)[:, None]
    friends = np.where(is_count, stated, np.minimum(stated, MAX_FRIENDS))
    on_scale = np.where(
        is_count, (answers >= 0) & (answers <= friends), np.isin(answers, (1, 2, 3))
    )
    answered = on_scale & (friends >= 1) & (friends <= _MOST_COUNTED_FRIENDS)
    answered &= _classmates_with(np.isin(own, (0, 1)), cohort.class_codes) > 0
    answers, friends = (np.where(answered, each, 0).astype(np.int64) for each in (answers, friends))
    return Survey(own, answers, friends, answered, np.broadcast_to(is_count, own.shape))


def data_notes(cohort: Cohort) -> tuple[str, ...]:
    """What step 1 leaves out or assumes, with counts."""
    given, inside = read_survey(cohort).answered.sum(axis=1), inside_nominations(cohort)
    speaks = given > 0
    assumed = int((speaks & np.isnan(_stated_friends(cohort))).sum())
    skipped = int((len(cohort.questions) - given[speaks]).sum())
    speaks[inside[:, 0]] = True
    outside = 0 if cohort.nominations is None else len(cohort.nominations) - len(inside)
    counts = {
        "Pupils who describe or name no friend in their class, and are still possible friends": (
            int((~speaks).sum())
        ),
        "Answers that the other pupils skipped or that cannot be used": skipped,
        f"Pupils whose number of friends is unknown and taken to be {MAX_FRIENDS}": assumed,
        "Nominations left out because the friend is not a classmate": outside,
    }
    return tuple(f"{what}: {count:,}." for what, count in counts.items() if count)


def padded_batches(classes: Sequence[Classroom], pairs: float) -> list[Classroom]:
    """Classes of like size together, about `pairs` pairs of pupils a batch, padding included."""
    groups: list[list[Classroom]] = []
    for one in sorted(classes, key=lambda one: len(one.inputs)):
        if not groups or (len(groups[-1]) + 1) * len(one.inputs) ** 2 > pairs:
            groups.append([])
        groups[-1].append(one)
    return [Classroom(*map(_pad, zip(*group, strict=True))) for group in groups]


def _pairs(cohort: Cohort, rows: IntArray, crowds: Crowds | None) -> Array:
    if cohort.previous_ties is None:
        return np.empty((len(rows), len(rows), 0))
    return pair_inputs(cohort.peers(rows), crowds)


def _classroom(fields: dict[str, Array], named: Array) -> Classroom:
    # Trim the last axis of `given_count` to the friend counts that this class needs, because the
    # likelihood's cost grows with the square of that axis's length.
    counts = max(fields["friends"].max(initial=0), MAX_FRIENDS) + 1
    fields |= {"given_count": fields["given_count"][..., :counts]}
    arrays = fields | {"named": named, "choices": 1 - np.eye(len(named))}
    return Classroom(**{name: values.astype(np.float32) for name, values in arrays.items()})


def _pad(arrays: Sequence[Array]) -> Array:
    shape = np.max([array.shape for array in arrays], axis=0)
    batch = np.zeros((len(arrays), *shape), dtype=np.float32)
    for slot, array in zip(batch, arrays, strict=True):
        slot[tuple(map(slice, array.shape))] = array
    return batch


def _stated_friends(cohort: Cohort) -> FloatArray:
    known = "n_friends" in cohort.students
    return cohort.column("n_friends") if known else np.full(len(cohort), np.nan)


def _classmates_with(flags: BoolArray, classes: IntArray) -> IntArray:
    totals = np.zeros((classes.max() + 1, flags.shape[1]), dtype=np.int64)
    np.add.at(totals, classes, flags)
    return totals[classes] - flags


def _answer_fields(survey: Survey) -> dict[str, Array]:
    own, answers, friends, answered, is_count = survey
    capped = np.minimum(friends, MAX_FRIENDS)
    counts = np.arange(max(friends.max(initial=0), MAX_FRIENDS) + 1)
    table = np.zeros((MAX_FRIENDS + 1, 3, len(counts)), dtype=np.float32)
    table[..., : MAX_FRIENDS + 1] = answer_probabilities().transpose(0, 2, 1)
    levels = table[capped, answers.clip(1, 3) - 1]
    # An answer given as a count of friends is rescaled to span 0 to 2, as wide as the answers 1 to
    # 3. The weights of the paper's loss (μ, κ and λ) then mean the same for both forms.
    slope = np.where(is_count, 2 / np.maximum(friends, 1), SLOPES[capped])
    return {
        "has": own == 1,
        "lacks": own == 0,
        "answered": answered,
        "friends": friends,
        "slope": slope,
        "target": np.where(is_count, slope * answers, answers - INTERCEPTS[capped]),
        "given_count": np.where(is_count[..., None], answers[..., None] == counts, levels),
    }
