"""The general terms in which each kind of rule says what it demands.

The check, the solver and the kernel know these terms and no kinds. Pupils are positions, and
classes count from 0. Every term is hard, except those of `Soft`.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from peersim.arrays import BoolArray, FloatArray, IntArray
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


class NeverAlone(NamedTuple):
    """No class has exactly one of the `members`."""

    members: BoolArray


class Even(NamedTuple):
    """Bounds that are kept if possible."""

    bounds: Bounds


class Follows(NamedTuple):
    """Demands nothing, but tells the search that another term needs a friend in the class."""

    pupil: int
    friend: int


Term = Apart | Together | Avoid | Wish | Allowed | Bounds | NeverAlone | Even | Follows
Soft = Avoid | Wish | Even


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
        case NeverAlone(members):
            return np.flatnonzero(np.bincount(labels[members]) == 1).tolist()
        case Bounds():
            return np.flatnonzero(excess(term, labels).any(axis=1)).tolist()
    return []


def class_totals(bounds: Bounds, labels: IntArray) -> FloatArray:
    """(K, Q) each class's total of each column of `bounds.values`."""
    totals = np.zeros(bounds.low.shape)
    np.add.at(totals, labels, bounds.values)
    return totals


def widened(bounds: Bounds, labels: IntArray) -> Bounds:
    """The bounds, moved out just far enough for `labels` to keep them."""
    totals = class_totals(bounds, labels)
    return Bounds(bounds.values, np.minimum(bounds.low, totals), np.maximum(bounds.high, totals))


def excess(bounds: Bounds, labels: IntArray) -> IntArray:
    """(K, Q) how far each total is out of bounds, rounded up."""
    totals = class_totals(bounds, labels)
    beyond = np.maximum(bounds.low - totals, totals - bounds.high)
    return np.ceil(beyond.clip(min=0)).astype(np.int64)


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
        merges: Whether all of a pupil's rules of this kind are one, whose other is a tuple.
    """

    other: Literal["pupil", "class"]
    sentence: str
    terms: Callable[[int, Any, School], Sequence[Term]]
    synonyms: str = ""
    pairs: Callable[[list[int]], Iterable[tuple[int, int]]] | None = None
    merges: bool = False

    @property
    def hard(self) -> bool:
        terms = self.terms(
            0, (1,) if self.other == "class" or self.merges else 1, School(2, 2, np.arange(2.0))
        )
        return not all(isinstance(term, Soft) for term in terms)
