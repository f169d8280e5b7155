"""The sum of the forms `peernn` and `traits`."""

from collections.abc import Sequence

import numpy as np

from peersim.arrays import FloatArray
from peersim.network.forms import peernn, traits
from peersim.network.forms.definition import Array, Form, Weights


def utility(weights: Weights, pupils: Array, friends: Array) -> Array:
    return peernn.utility(weights, pupils, friends) + traits.utility(weights, pupils, friends)


def summed_utility(members: Sequence[Weights], pupils: Array, friends: Array) -> Array:
    networks = sum(peernn.utility(one, pupils, friends) for one in members)
    return networks + traits.summed_utility(members, pupils, friends)


def initial_weights(inputs: int, latent: int, rng: np.random.Generator) -> dict[str, FloatArray]:
    return peernn.initial_weights(inputs, latent, rng) | traits.initial_weights(inputs, latent, rng)


FORM = Form(
    label="Traits + PeerNN",
    initial_weights=initial_weights,
    utility=utility,
    summed_utility=summed_utility,
    latent_traits=peernn.latent_traits,
    sparse_priors=traits.FORM.sparse_priors,
    coefficients=traits.FORM.coefficients,
)
