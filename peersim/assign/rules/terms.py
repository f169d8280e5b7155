"""The general terms in which each kind of rule says what it demands.

The check, the solver and the kernel know these terms and no kinds. Pupils are positions, and
classes count from 0. Every term is hard, except `Wish`.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.rule_counts import Bounds


class Apart(NamedTuple):
    one: int
    other: int


class Together(NamedTuple):
    one: int
    other: int


class Wish(NamedTuple):
    pupil: int
    friend: int


class Allowed(NamedTuple):
    pupil: int
    classes: Sequence[int]


Term = Apart | Together | Wish | Allowed | Bounds


def total(values: ArrayLike, low: ArrayLike, high: ArrayLike) -> Bounds:
    """Class k's total of `values`, a whole number for each pupil, is from low[k] to high[k]."""
    return Bounds(*(np.array(numbers, dtype=float)[:, None] for numbers in (values, low, high)))


def is_broken(term: Term, labels: IntArray) -> bool:
    match term:
        case Apart(one, other) | Together(one, other):
            return bool(labels[one] == labels[other]) == isinstance(term, Apart)
        case Allowed(pupil, classes):
            return labels[pupil] not in classes
        case Bounds(values, low, high):
            totals = np.zeros(low.shape)
            np.add.at(totals, labels, values)
            return bool(((totals < low) | (totals > high)).any())
    return False


class School(NamedTuple):
    """The numbers of pupils and classes, and for each pupil 1 (a girl), 0 (a boy) or NaN."""

    pupils: int
    classes: int
    female: FloatArray


class Kind(NamedTuple):
    """A kind of rule. Each rule names a pupil, and an `other` pupil or class.

    Attributes:
        sentence: What a rule demands, for reports and errors, with `{pupil}` and `{other}`.
        terms: The same in general terms, given the pupil, the other and the school.
        synonyms: Other words for its name in a rules file, with commas between them.
        pairs: Turns a group of pupils into pairs, if `Rules` takes larger groups too.
    """

    other: Literal["pupil", "class"]
    sentence: str
    terms: Callable[[int, int, School], Sequence[Term]]
    synonyms: str = ""
    pairs: Callable[[list[int]], Iterable[tuple[int, int]]] | None = None
