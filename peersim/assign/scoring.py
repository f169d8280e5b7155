"""The plain formula for the fitness of an assignment. Every reported figure comes from here."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from peersim.arrays import FloatArray, IntArray
from peersim.assign.inputs import as_beta, as_labels, as_number, as_school, check_choice
from peersim.assign.kernel.scoring.exposures import fill_plain
from peersim.data.friendship import PROBABILITIES, are_probabilities

Spread = Literal["se", "sd", "school"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Assignment:
    """Class lists and what is predicted of them.

    Attributes:
        labels: (n,) each pupil's class, from 0.
        exposure: (n,) each pupil's friend-weighted mean prior (the paper's Ωz). It is NaN, and
            left out of the fitness, for a pupil with no classmate whose prior is known.
        fitness: The mean of β·exposure, less `equity` times its spread.
        notes: What a reader of these lists should be told.
        unmet_safeguards: A sentence for each safeguard that these lists miss; also in `notes`.
    """

    labels: IntArray
    exposure: FloatArray
    fitness: float
    notes: tuple[str, ...] = ()
    unmet_safeguards: tuple[str, ...] = ()


def score(
    utility: ArrayLike,
    prior: ArrayLike,
    labels: ArrayLike,
    *,
    equity: float = 0.0,
    beta: ArrayLike = 1.0,
    spread: Spread = "se",
) -> Assignment:
    """The exposure and fitness of given lists. The arguments are those of `optimize`."""
    goal = as_goal(utility, prior, equity, beta, spread)
    return goal.score(as_labels(labels, len(goal.prior)))


@dataclass(frozen=True, eq=False)
class Goal:
    """A school, and what makes one of its assignments fitter than another."""

    utility: FloatArray
    prior: FloatArray
    equity: float
    beta: FloatArray
    spread: Spread
    notes: tuple[str, ...] = ()

    def score(self, labels: IntArray) -> Assignment:
        exposure = np.empty(len(labels))
        fill_plain(self.utility, self.prior, labels, np.argsort(labels, kind="stable"), exposure)
        known = ~np.isnan(exposure)
        fitness = self._fitness((self.beta * exposure)[known], labels[known])
        notes = () if known.all() else (_without_exposure(int((~known).sum())),)
        return Assignment(
            labels=labels, exposure=exposure, fitness=fitness, notes=self.notes + notes
        )

    def _fitness(self, effect: FloatArray, labels: IntArray) -> float:
        if len(effect) == 0:
            return math.nan
        if self.equity == 0:
            return float(effect.mean())
        classes = () if self.spread == "school" else np.flatnonzero(np.bincount(labels))
        within = sum(self._spread(effect[labels == label]) for label in classes)
        return float(effect.mean() - self.equity * (within + self._spread(effect)))

    def _spread(self, effect: FloatArray) -> float:
        if len(effect) < 2:
            return 0.0
        deviation = effect - effect.sum() / len(effect)
        variance = (deviation * deviation).sum() / (len(effect) - 1)
        return math.sqrt(variance / len(effect) if self.spread == "se" else variance)


def as_goal(
    utility: ArrayLike, prior: ArrayLike, equity: float, beta: ArrayLike, spread: Spread
) -> Goal:
    utility, prior = as_school(utility, prior)
    check_choice("spread", spread, ("se", "sd", "school"))
    weight = as_number("equity", equity, least=0)
    notes = (PROBABILITIES,) if are_probabilities(utility) else ()
    return Goal(utility, prior, weight, as_beta(beta, len(prior)), spread, notes)


def _without_exposure(count: int) -> str:
    who = "1 pupil has" if count == 1 else f"{count} pupils have"
    return f"{who} no classmate with a known prior, and so no exposure."
