"""Pupils of unknown prior count in nobody's exposure.

A search could therefore fake a gain by pooling them with a few strong classmates.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from peersim.arrays import BoolArray, FloatArray
from peersim.assign.inputs import Classes
from peersim.assign.rules.constraints import Constraints, constrain
from peersim.assign.rules.definition import Rules
from peersim.assign.sampling import can_hold

POOLED = (
    "The rules leave no way to spread the pupils of unknown prior evenly. They count in nobody's "
    "exposure, so a class with many of them can show a gain that is not real."
)


def unknown_priors(prior: FloatArray) -> dict[str, BoolArray]:
    """A column to balance, if some priors are unknown."""
    unknown = np.isnan(prior)
    return {"prior unknown": unknown} if 0 < unknown.sum() < len(prior) else {}


def constrain_evenly(
    prior: FloatArray, classes: Classes, female: ArrayLike | None, rules: Rules | None, seed: int
) -> tuple[Constraints, tuple[str, ...]]:
    """The caller's constraints and an even share of unknown priors; or theirs alone, and a note."""
    own = constrain(len(prior), classes, female, rules)
    if not (column := unknown_priors(prior)):
        return own, ()
    rules = replace(own.rules, balance={**own.rules.balance, **column})
    even = constrain(len(prior), classes, female, rules)
    return (even, ()) if can_hold(even, seed) else (own, (POOLED,))
