"""The paper's neural network: a pupil's tastes times the friend's latent traits."""

import numpy as np

from peersim.arrays import FloatArray
from peersim.network.forms.definition import Array, Form, Weights


def utility(weights: Weights, pupils: Array, friends: Array) -> Array:
    return tastes(weights, pupils) @ latent_traits(weights, friends).mT


def latent_traits(weights: Weights, pupils: Array) -> Array:
    """What each pupil offers as a friend (the paper's σ)."""
    return _layer(weights, "encoder", pupils)


def tastes(weights: Weights, pupils: Array) -> Array:
    """How much each pupil values each latent trait in a friend (the paper's δ)."""
    return _layer(weights, "taste", _layer(weights, "hidden", latent_traits(weights, pupils)))


def initial_weights(inputs: int, latent: int, rng: np.random.Generator) -> dict[str, FloatArray]:
    """Every unit starts active, and tastes start equal to the pupil's own latent traits.

    From small random layers all units learn the same trait first, and some fits never find another.
    """
    left, _, right = np.linalg.svd(rng.normal(size=(inputs, latent)), full_matrices=False)
    weights = {"encoder": 0.3 * left @ right, "encoder_bias": np.ones(latent)}
    for name in ("hidden", "taste"):
        weights[name], weights[f"{name}_bias"] = np.eye(latent), np.zeros(latent)
    return weights


def _layer(weights: Weights, name: str, values: Array) -> Array:
    return (values @ weights[name] + weights[f"{name}_bias"]).clip(min=0)


FORM = Form(
    label="PeerNN", initial_weights=initial_weights, utility=utility, latent_traits=latent_traits
)
