"""Scoring class lists on the network that chose them, on held-back ones, and on the true one."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray, IntArray
from peersim.assign import random_exposure, score
from peersim.assign.gains.gain import Betas, Gain, gain_columns, mean_of_known
from peersim.assign.gains.interval import scored
from peersim.assign.quarters import prior_quarters
from peersim.data.ties import Peers

if TYPE_CHECKING:
    from peersim.network import FriendshipModel


@dataclass(frozen=True, eq=False, kw_only=True)
class Networks:
    """The pair utilities of one school.

    Attributes:
        choosing: (n, n) what the search sees.
        held_back: (m, n, n) ensemble members that the search never sees; m may be zero.
        true, true_beta: What only a simulation knows.
    """

    choosing: FloatArray
    held_back: FloatArray
    true: FloatArray | None = None
    true_beta: float | None = None

    @classmethod
    def predicted(cls, model: "FriendshipModel", pupils: pd.DataFrame | Peers) -> "Networks":
        return cls(
            choosing=model.choosing_utility(pupils), held_back=model.scoring_utilities(pupils)
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Measures:
    """How some lists of one school compare with random assignment.

    Attributes:
        exposure: (count, n) each pupil's exposure on the scoring networks.
        changes: (1 + m, count, n) exposure above what random assignment gives each pupil: by the
            network that chose the lists, which flatters them, and by each held-back member.
        spread: (count,) the SD of that exposure in the school, as a share of random assignment's.
        class_spread: The same within classes.
        true_gain: (count,) the average pupil's true gain in points; NaN unless simulated.
    """

    exposure: FloatArray
    changes: FloatArray
    spread: FloatArray
    class_spread: FloatArray
    true_gain: FloatArray
    quarters: IntArray
    betas: Betas

    @property
    def change(self) -> FloatArray:
        """(count, n) exposure above random, on the scoring networks."""
        return scored(self.changes)

    def gain(self, position: int = 0) -> Gain:
        """What one of the lists is worth to the average pupil."""
        return self.betas.gain(self.changes[:, position])

    def columns(self) -> dict[str, FloatArray | IntArray]:
        """A value a list, under the names that the results files use."""
        gains = [gain_columns(self.gain(position)) for position in range(len(self.exposure))]
        lowest = (self.change * self.betas.values)[:, self.quarters == 0]
        return {
            "exposure_gain": self.change.mean(axis=1),
            **{name: np.array([gain[name] for gain in gains]) for name in gains[0]},
            "scorers": np.full(len(gains), len(self.changes) - 1),
            "chooser_gain": (self.changes[0] * self.betas.values).mean(axis=1),
            "true_gain": self.true_gain,
            "lowest_quarter_gain": lowest.mean(axis=1),
            "spread": self.spread,
            "class_spread": self.class_spread,
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class Baseline:
    """What random assignment gives one school. It is slow to work out, and `measure` is fast.

    Attributes:
        exposure: (1 + m, n) what each pupil can expect, by the chooser and each held-back member.
        spreads: (2,) the SD of exposure in the school and within classes.
        true_exposure: (n,) by the simulation's network, if there is one.
    """

    networks: Networks
    prior: FloatArray
    exposure: FloatArray
    spreads: FloatArray
    true_exposure: FloatArray | None

    @classmethod
    def of(cls, random: IntArray, networks: Networks, prior: FloatArray) -> "Baseline":
        """The mean of the (count, n) lists in `random`."""
        exposure = _exposures(networks, prior, random)
        true = None if networks.true is None else _exposure(networks.true, prior, random)
        return cls(
            networks=networks,
            prior=prior,
            exposure=mean_of_known(exposure.swapaxes(1, 2)),
            spreads=mean_of_known(_spreads(scored(exposure), random)),
            true_exposure=None if true is None else mean_of_known(true.T),
        )

    def measure(self, lists: IntArray, betas: Betas) -> Measures:
        """Measure (count, n) lists. A pupil with no classmate of known prior has no change."""
        networks, exposure = self.networks, _exposures(self.networks, self.prior, lists)
        random, ones = self.spreads[:, None], np.ones((2, len(lists)))
        spreads = np.divide(_spreads(scored(exposure), lists), random, ones, where=random > 1e-12)
        true_gain = np.full(len(lists), np.nan)
        if not (networks.true is None or networks.true_beta is None or self.true_exposure is None):
            true_change = _exposure(networks.true, self.prior, lists) - self.true_exposure
            true_beta = betas.direction * networks.true_beta
            true_gain = true_beta * np.nan_to_num(true_change).mean(axis=1)
        return Measures(
            exposure=scored(exposure),
            changes=np.nan_to_num(exposure - self.exposure[:, None]),
            spread=spreads[0],
            class_spread=spreads[1],
            true_gain=true_gain,
            quarters=prior_quarters(self.prior),
            betas=betas,
        )


def _exposures(networks: Networks, prior: FloatArray, lists: IntArray) -> FloatArray:
    utilities = (networks.choosing, *networks.held_back)
    return np.array([_exposure(utility, prior, lists) for utility in utilities])


def _exposure(utility: FloatArray, prior: FloatArray, lists: IntArray) -> FloatArray:
    # For one assignment `score` is faster: it weighs pairs of classmates, not all pairs of pupils.
    if len(lists) == 1:
        return score(utility, prior, lists[0]).exposure[None]
    return random_exposure(utility, prior, lists)


def _spreads(exposure: FloatArray, lists: IntArray) -> FloatArray:
    """(2, count) the SD of exposure about the school's mean, and about each class's."""
    known = ~np.isnan(exposure)
    cells = lists + (lists.max() + 1) * np.arange(len(lists))[:, None]
    totals = np.bincount(cells.ravel(), np.nan_to_num(exposure).ravel())
    class_means = (totals / np.maximum(np.bincount(cells.ravel(), known.ravel()), 1))[cells]
    gaps = np.array([exposure - mean_of_known(exposure)[:, None], exposure - class_means])
    return np.sqrt(mean_of_known(gaps**2))
