"""Pair utilities of any form: with previous ties added, and averaged over an ensemble."""

from collections.abc import Sequence

import numpy as np

from peersim.arrays import FloatArray
from peersim.network.forms import FORMS
from peersim.network.forms.definition import Array, Weights

TIE_WEIGHTS = ("ties", "known")

_BLOCK = 500_000
"""The most pairs times inputs that are computed at once. A whole school would fill the memory."""


def pair_utility(
    form: str, weights: Weights, pupils: Array, friends: Array, pairs: Array = None
) -> Array:
    """(..., pupils, friends) from their encoded features, and from `pair_inputs` if it has any."""
    utility = FORMS[form].utility(weights, pupils, friends)
    if pairs is None or "ties" not in weights:
        return utility
    # Where a survey has shown how a pair got on, their traits add less, since the tie already
    # reflects them. So `known` reweights the traits' part of the utility for those pairs alone.
    # With one weight for all pairs, traits would count too little among strangers.
    average_friend = 0 * friends[..., :1, :]  # Encoded features are centred on zero.
    above_average = utility - FORMS[form].utility(weights, pupils, average_friend)
    reweighted = weights["known"] * (pairs[..., -1] * above_average)
    return utility + pairs[..., :-1] @ weights["ties"] + reweighted


def mean_utility(
    form: str, members: Sequence[Weights], inputs: FloatArray, pairs: FloatArray | None = None
) -> FloatArray:
    """The members' average, which unlike an average of their Ω depends on the pair alone."""
    total, summed = np.zeros((len(inputs), len(inputs))), FORMS[form].summed_utility
    step = max(1, _BLOCK // max(inputs.size, 1))
    for rows in (slice(start, start + step) for start in range(0, len(inputs), step)):
        if summed and "ties" not in members[0]:
            total[rows] = summed(members, inputs[rows], inputs)
            continue
        of_rows = None if pairs is None else pairs[rows]
        for member in members:
            total[rows] += pair_utility(form, member, inputs[rows], inputs, of_rows)
    return total / len(members)


def initial_tie_weights(terms: int) -> dict[str, FloatArray]:
    return {"ties": np.zeros(terms), "known": np.zeros(1)}


def has_form(weights: Weights, form: str) -> bool:
    """Whether the weights are named exactly as that form names them."""
    return weights.keys() - TIE_WEIGHTS == FORMS[form].weight_names
