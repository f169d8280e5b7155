"""A simulated earlier year: its classes, its friendships, their survey, and what lasts of them.

The constants are set so that classes which stay together show what two Hungarian surveys of such
classes show. `python -m benchmarks.ties_calibration` prints both.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.data.simulator.worlds import Truth
from peersim.data.ties import CONFLICT, FRIEND, among
from peersim.seeds import derive_seed

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_NEWCOMERS, _ANSWERING = 0.085, 0.86
_FRIENDS_MEAN, _FRIENDS_SD, _CONFLICTS_MEAN = 5.9, 4.4, 0.7

_CIRCLES = 4.25
"""Why friends' friends are friends: each pupil has a place on a ring, and neighbours like each
other by up to this much more than their utility says."""

_SOCIABILITY = 0.75
"""Why friendship is returned: the appeal of a pupil's log number of friends."""

_MISREPORT = 1.0
"""The SD of the noise in a survey's answers, with which about one named friend in six is not a
true one. Two surveys cannot measure it: this is about the most that their figures allow."""

_LASTING = {"friend": 2.4, "friend_back": 0.2, "conflict": -0.2, "common": 0.3, "classmate": -0.8}
"""What the true ties add to next year's utility."""


@dataclass(frozen=True, eq=False)
class PreviousYear:
    """What a survey recorded of the earlier year, and what that year really left behind.

    Attributes:
        classes: Each pupil's class, numbered from 0 within the school; −1 for a newcomer.
        reported: (n, n) 1 for a friend and −1 for a conflict, with noise and without absentees.
        bonds: (n, n) see `Truth.bonds`.
    """

    classes: IntArray
    reported: csr_array
    bonds: csr_array

    @property
    def labels(self) -> pd.Series:
        return pd.Series(self.classes + 1).astype("str").where(self.classes >= 0)

    def table(self, student_ids: pd.Series) -> pd.DataFrame:
        ties, ids = self.reported.tocoo(), student_ids.array
        kinds = np.where(ties.data > 0, FRIEND, CONFLICT)
        return pd.DataFrame({"student_id": ids[ties.row], "other_id": ids[ties.col], "tie": kinds})


def draw_previous_year(
    truth: Truth, school: IntArray, group: IntArray, seed: int, *, regrouped: bool = True
) -> PreviousYear:
    """A year in classes of the sizes of `group`, drawn by lot unless they are not `regrouped`."""
    from scipy.sparse import block_diag, csr_array

    rng = np.random.default_rng(derive_seed(seed, "previous year"))
    if regrouped:
        group = group[np.lexsort((rng.random(len(school)), school))]
    present = rng.random(len(school)) >= _NEWCOMERS
    order = np.flatnonzero(present)[np.argsort(group[present], kind="stable")]
    classes = np.split(order, np.flatnonzero(np.diff(group[order])) + 1)
    years = [map(csr_array, _spend_year(truth.utility(rows), rng)) for rows in classes]
    place = np.argsort(np.append(order, np.flatnonzero(~present)))
    newcomers = csr_array(((~present).sum(),) * 2)
    reported, bonds = (
        among(csr_array(block_diag([*blocks, newcomers])), place)
        for blocks in zip(*years, strict=True)
    )
    first = pd.Series(group).groupby(school).transform("min").to_numpy()
    return PreviousYear(np.where(present, group - first, -1), reported, bonds)


def _spend_year(utility: FloatArray, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """One class's reported ties, and its bonds."""
    size = len(utility)
    chance = (_FRIENDS_MEAN - 1) / _FRIENDS_SD**2
    friends = 1 + rng.negative_binomial((_FRIENDS_MEAN - 1) * chance / (1 - chance), chance, size)
    conflicts = rng.geometric(1 / (1 + _CONFLICTS_MEAN), size) - 1
    place, noise = rng.uniform(0, 2 * np.pi, size), rng.normal(size=(size, size))
    feeling = utility + _CIRCLES * np.cos(place[:, None] - place) + _SOCIABILITY * np.log(friends)

    def ties(felt: FloatArray) -> tuple[BoolArray, BoolArray]:
        liked = _highest(felt, friends)
        return liked, _highest(-felt, conflicts) & ~liked

    (liked, disliked), (named, shunned) = ties(feeling), ties(feeling + _MISREPORT * noise)
    bonds = _LASTING["friend"] * liked + _LASTING["friend_back"] * liked.T
    bonds += _LASTING["conflict"] * disliked + _LASTING["classmate"]
    bonds += _LASTING["common"] * np.log1p((1.0 * liked) @ liked.T)
    answers = rng.random((size, 1)) < _ANSWERING
    return np.where(answers, 1.0 * named - shunned, 0.0), bonds


def _highest(values: FloatArray, counts: IntArray) -> BoolArray:
    """The `counts[i]` classmates with the highest values in each row i."""
    others = ~np.eye(len(values), dtype=bool)
    ranks = np.argsort(np.argsort(np.where(others, -values, np.inf)))
    return others & (ranks < counts[:, None])
