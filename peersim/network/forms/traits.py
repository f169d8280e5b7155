"""A coefficient for each gap in a trait, each trait of the friend, and each interaction."""

from collections.abc import Sequence

import numpy as np

from peersim.arrays import FloatArray
from peersim.network.forms.definition import Array, Form, Weights

_TERMS = ("gap", "popularity", "interaction")


def utility(weights: Weights, pupils: Array, friends: Array) -> Array:
    gaps = abs(pupils[..., :, None, :] - friends[..., None, :, :])
    appeal = weights["popularity"] + pupils @ weights["interaction"]
    return gaps @ weights["gap"] + appeal @ friends.mT


def summed_utility(members: Sequence[Weights], pupils: Array, friends: Array) -> Array:
    """The utility is linear in the weights, so they can be added up first."""
    return utility({name: sum(one[name] for one in members) for name in _TERMS}, pupils, friends)


def initial_weights(inputs: int, latent: int, rng: np.random.Generator) -> dict[str, FloatArray]:
    return {
        "gap": np.zeros(inputs),
        "popularity": np.zeros(inputs),
        "interaction": np.zeros((inputs, inputs)),
    }


FORM = Form(
    label="Traits",
    initial_weights=initial_weights,
    utility=utility,
    summed_utility=summed_utility,
    # The strength of the prior that shrinks each kind of weight to zero. There is an interaction
    # for every pair of inputs, so these are shrunk hardest, to avoid overfitting.
    sparse_priors={"gap": 2.0, "popularity": 2.0, "interaction": 10.0},
    coefficients=_TERMS,
    likelihood_epochs=20,
)
