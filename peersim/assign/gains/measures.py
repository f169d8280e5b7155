"""Scoring class lists on the network that chose them, on held-back ones, and on the true one."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray, IntArray
from peersim.assign.gains.gain import Betas, Yardstick, gain_columns
from peersim.assign.quarters import prior_quarters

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
    def predicted(cls, model: "FriendshipModel", students: pd.DataFrame) -> "Networks":
        return cls(
            choosing=model.choosing_utility(students), held_back=model.scoring_utilities(students)
        )

    @property
    def scoring(self) -> FloatArray:
        """The networks that score a list: those that did not choose it, if there are any."""
        return self.held_back if len(self.held_back) else self.choosing[None]


@dataclass(frozen=True, eq=False, kw_only=True)
class Measures:
    """How some lists of one school compare with random assignment.

    Attributes:
        exposure: (count, n) each pupil's exposure on the scoring networks.
        change: (count, n) the same, above what random assignment gives that pupil.
        spread: (count,) the SD of that exposure in the school, as a share of random assignment's.
        class_spread: The same within classes.
        chooser_change: `change` on the network that chose the lists, which flatters them.
        true_gain: (count,) the average pupil's true gain in points; NaN unless simulated.
    """

    exposure: FloatArray
    change: FloatArray
    spread: FloatArray
    class_spread: FloatArray
    chooser_change: FloatArray
    true_gain: FloatArray
    scorers: int
    quarters: IntArray
    betas: Betas

    @classmethod
    def of(
        cls, lists: IntArray, random: IntArray, networks: Networks, prior: FloatArray, betas: Betas
    ) -> "Measures":
        """Measure the (count, n) `lists` against the mean of the `random` ones."""
        scorer = Yardstick.against(random, networks.scoring, prior)
        exposure = scorer.exposure(lists)
        spread, class_spread = scorer.relative_spreads(exposure, lists)
        change = chooser_change = scorer.change(exposure)
        if len(networks.held_back):
            chooser = Yardstick.against(random, networks.choosing[None], prior)
            chooser_change = chooser.change(chooser.exposure(lists))
        true_gain = np.full(len(lists), np.nan)
        if networks.true is not None and networks.true_beta is not None:
            truth = Yardstick.against(random, networks.true[None], prior)
            true_gain = networks.true_beta * truth.change(truth.exposure(lists)).mean(axis=1)
        return cls(
            exposure=exposure,
            change=change,
            spread=spread,
            class_spread=class_spread,
            chooser_change=chooser_change,
            true_gain=true_gain,
            scorers=len(networks.held_back),
            quarters=prior_quarters(prior),
            betas=betas,
        )

    def columns(self) -> dict[str, FloatArray | IntArray]:
        """A value a list, under the names that the results files use."""
        gains = [gain_columns(self.betas.gain(change)) for change in self.change]
        lowest = (self.change * self.betas.values)[:, self.quarters == 0]
        return {
            "exposure_gain": self.change.mean(axis=1),
            **{name: np.array([gain[name] for gain in gains]) for name in gains[0]},
            "scorers": np.full(len(gains), self.scorers),
            "chooser_gain": (self.chooser_change * self.betas.values).mean(axis=1),
            "true_gain": self.true_gain,
            "lowest_quarter_gain": lowest.mean(axis=1),
            "spread": self.spread,
            "class_spread": self.class_spread,
        }
