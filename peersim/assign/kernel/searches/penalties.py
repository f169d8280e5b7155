"""Adaptive penalties, which let annealing pass through lists that break a rule."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.compiling import inner
from peersim.assign.kernel.records import by_reference

MAX_WEIGHT = 1e3


@by_reference
class Penalties(NamedTuple):
    """The penalties of one run. Each array has an element for each kind of violation.

    Attributes:
        weights: The present penalty for one unit of violation.
        min_weights, max_weights: The limits of the weights.
        factor: After each stage, a weight is multiplied or divided by this.
        target_share: A weight rises if the lists had its violation in more than this share of the
            stage's steps. Otherwise it falls.
        violations: The number of steps of this stage in which the lists had the violation.
    """

    weights: FloatArray
    min_weights: FloatArray
    max_weights: FloatArray
    factor: float
    target_share: FloatArray
    violations: IntArray


def new_penalties(
    *,
    weights: ArrayLike,
    min_weights: ArrayLike,
    max_weights: ArrayLike,
    factor: float,
    target_share: ArrayLike,
) -> Penalties:
    """A single number stands for every kind of violation."""
    rows = np.broadcast_arrays(weights, min_weights, max_weights, target_share)
    first, least, most, share = np.array(rows, dtype=float)
    return Penalties(first, least, most, factor, share, np.zeros(len(first), dtype=np.int64))


@inner
def update_penalties(penalties: Penalties, steps: int, floor: float) -> None:
    """Adapt the weights after a stage of so many steps. None falls below `floor`."""
    for kind in range(len(penalties.weights)):
        too_often = penalties.violations[kind] > penalties.target_share[kind] * steps
        factor = penalties.factor if too_often else 1.0 / penalties.factor
        weight = max(penalties.weights[kind] * factor, penalties.min_weights[kind], floor)
        penalties.weights[kind] = min(weight, penalties.max_weights[kind])
        penalties.violations[kind] = 0
