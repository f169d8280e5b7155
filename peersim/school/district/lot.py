"""A lottery among one school's good lists, and how much it can tell about friends."""

from dataclasses import dataclass

import numpy as np

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.effects.inference.draws import Draws
from peersim.school.assign import make
from peersim.school.plan import Placement
from peersim.school.year_group import YearGroup
from peersim.seeds import derive_seed

_SHUFFLES = 40


@dataclass(frozen=True, eq=False)
class Lot:
    """Equally likely lists.

    Attributes:
        number: Which search the lot fell on, counted from 0.
        labels: (pupils, lists), with the drawn list first.
    """

    drawn: Placement
    number: int
    labels: IntArray

    @property
    def distinct(self) -> int:
        """How many different groupings there are, whatever their classes are called."""
        return len({_together(labels).tobytes() for labels in self.labels.T})

    @property
    def shared_classmates(self) -> float | None:
        """The share of a pupil's classmates in one list who are classmates in another too."""
        times = sum(_together(labels).astype(np.int64) for labels in self.labels.T)
        possible = np.sum(times) * (self.labels.shape[1] - 1)
        return float(np.sum(times * (times - 1)) / possible) if possible else None

    @property
    def shared_by_chance(self) -> float:
        """The same under a plain lottery."""
        pupils = len(self.labels)
        return float(_together(self.labels[:, 0]).sum() / max(pupils * (pupils - 1), 1))

    def luck(self, utility: FloatArray, prior: FloatArray) -> float:
        """The within-class instrument's sum of squares. β's variance is the noise's over it."""
        return _squares(self.labels, utility, prior)

    def plain_luck(self, utility: FloatArray, prior: FloatArray) -> float:
        """About what a plain lottery into classes of the same sizes would give."""
        copies = np.tile(self.labels[:, :1], _SHUFFLES)
        return _squares(np.random.default_rng(0).permuted(copies, axis=0), utility, prior)


def draw_lot(year: YearGroup, lists: int, seed: int) -> Lot:
    """The searches differ in their seeds alone, and the lot knows nothing of their results."""
    made = [make(year, seed=derive_seed(seed, "list", number)) for number in range(lists)]
    number = lot_number(lists, seed)
    order = [made[number], *made[:number], *made[number + 1 :]]
    return Lot(made[number], number, np.column_stack([each.labels for each in order]))


def lot_number(lists: int, seed: int) -> int:
    """A hash of the seed, so that it is the same with any version of any library."""
    return derive_seed(seed, "lot") % lists


def _together(labels: IntArray) -> BoolArray:
    return (labels[:, None] == labels) & ~np.eye(len(labels), dtype=bool)


def _squares(labels: IntArray, utility: FloatArray, prior: FloatArray) -> float:
    """The instrument's sum of squares, over pupils with a prior and a classmate who has one."""
    order = np.argsort(labels[:, 0], kind="stable")  # `Draws` takes its pupils class by class.
    draws = Draws(slice(None), labels[order], prior[order], lambda: utility[np.ix_(order, order)])
    if np.isnan(prior).all():
        return 0.0
    keep = ~np.isnan(prior[order]) & ~np.isnan(draws.exposure[:, 0])
    return float((draws.instrument(keep)[:, 0] ** 2).sum()) if keep.any() else 0.0
