"""The frontier: what is given up in average gain for a more even spread of exposure."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from peersim.arrays import BoolArray
from peersim.errors import InputError

WEIGHTS = (0.0, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0)
"""Equity weights from the average alone to nearly the spread alone."""


def efficient(points: pd.DataFrame | Mapping[str, ArrayLike]) -> BoolArray:
    """Whether no other point has as much `gain` with as little `spread`, and is better in one."""
    gain, spread = np.asarray(points["gain"]), np.asarray(points["spread"])
    as_good = (gain >= gain[:, None]) & (spread <= spread[:, None])
    better = (gain > gain[:, None]) | (spread < spread[:, None])
    return np.count_nonzero(as_good & better, axis=1) == 0


def check_weights(name: str, weights: Sequence[float]) -> None:
    """Raise InputError unless the equity weights are usable and distinct."""
    for weight in weights:
        if not 0 <= weight < np.inf:
            raise InputError(f"{name} takes weights of 0 or more, not {weight}.")
        if list(weights).count(weight) > 1:
            raise InputError(f"{name} has the weight {weight:g} twice. Give each weight once.")
