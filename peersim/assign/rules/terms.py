"""The general terms in which each kind of rule says what it demands.

The check, the solver and the kernel know these terms and no kinds. Pupils are positions, and
classes count from 0. Every term is hard, except `Avoid` and `Wish`.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.moving.rule_counts import Bounds


class Apart(NamedTuple):
    one: int
    other: int


class Together(NamedTuple):
    one: int
    other: int


class Avoid(NamedTuple):
    one: int
    other: int


class Wish(NamedTuple):
    pupil: int
    friend: int


class Allowed(NamedTuple):
    pupil: int
    classes: Sequence[int]


Term = Apart | Together | Avoid | Wish | Allowed | Bounds
Soft = Avoid | Wish


def total(values: ArrayLike, low: ArrayLike, high: ArrayLike) -> Bounds:
    """Class k's total of `values`, a whole number for each pupil, is from low[k] to high[k]."""
    return Bounds(*(np.array(numbers, dtype=float)[:, None] for numbers in (values, low, high)))


def broken_in(term: Term, labels: IntArray) -> list[int]:
    """The classes in which a hard term is broken."""
    match term:
        case Apart(one, other) if labels[one] == labels[other]:
            return [int(labels[one])]
        case Together(one, other) if labels[one] != labels[other]:
            return [int(labels[one]), int(labels[other])]
        case Allowed(pupil, classes) if labels[pupil] not in classes:
            return [int(labels[pupil])]
        case Bounds(values, low, high):
            totals = np.zeros(low.shape)
            np.add.at(totals, labels, values)
            return np.flatnonzero(((totals < low) | (totals > high)).any(axis=1)).tolist()
    return []


class School(NamedTuple):
    """The numbers of pupils and classes, and for each pupil 1 (a girl), 0 (a boy) or NaN."""

    pupils: int
    classes: int
    female: FloatArray


class Kind(NamedTuple):
    """A kind of rule. Each rule names a pupil, and an `other` pupil or class.

    Attributes:
        sentence: What a rule demands, for reports and errors, with `{pupil}` and `{other}`.
        terms: The same in general terms, given the pupil, the other and the school. For a rule
            about classes, the other is a tuple of one or more.
        synonyms: Other words for its name in a rules file, with commas between them.
        pairs: Turns a group of pupils into pairs, if `Rules` takes larger groups too.
    """

    other: Literal["pupil", "class"]
    sentence: str
    terms: Callable[[int, Any, School], Sequence[Term]]
    synonyms: str = ""
    pairs: Callable[[list[int]], Iterable[tuple[int, int]]] | None = None

    @property
    def hard(self) -> bool:
        terms = self.terms(0, (0,) if self.other == "class" else 1, School(2, 2, np.arange(2.0)))
        return not all(isinstance(term, Soft) for term in terms)
