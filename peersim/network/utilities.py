"""The forms of pair utility (the paper's Υ).

They use only what NumPy and PyTorch have in common, so training and prediction share them.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from peersim.arrays import FloatArray
from peersim.network.options import Form

Array = Any
"""A NumPy array or a PyTorch tensor, with any leading axes."""

Weights = Mapping[str, Array]

TRAIT_TERMS = ("gap", "popularity", "interaction")


def pair_utility(weights: Weights, pupils: Array, friends: Array, pairs: Array = None) -> Array:
    """(..., pupils, friends) from their encoded features, and from `pair_inputs` if it has any."""
    utility, liked = 0, tastes(weights, pupils) if "encoder" in weights else None
    if liked is not None:
        utility = liked @ latent_traits(weights, friends).mT
    if "gap" in weights:
        gaps = abs(pupils[..., :, None, :] - friends[..., None, :, :])
        appeal = weights["popularity"] + pupils @ weights["interaction"]
        utility = utility + gaps @ weights["gap"] + appeal @ friends.mT
    if pairs is None or "ties" not in weights:
        return utility
    # Traits say less about a pair whose tie is known, since the tie already reflects them. With
    # one weight for all pairs, traits would count too little among strangers.
    above_average = utility - _of_average_friend(weights, pupils, liked)[..., None]
    reweighted = weights["known"] * (pairs[..., -1] * above_average)
    return utility + pairs[..., :-1] @ weights["ties"] + reweighted


def _of_average_friend(weights: Weights, pupils: Array, liked: Array) -> Array:
    """(..., pupils) the utility of a friend whose encoded features are all zero."""
    parts = [] if liked is None else [liked @ weights["encoder_bias"].clip(min=0)]
    parts += [abs(pupils) @ weights["gap"]] if "gap" in weights else []
    return sum(parts[1:], parts[0])


def latent_traits(weights: Weights, pupils: Array) -> Array:
    """What each pupil offers as a friend (PeerNN's σ)."""
    return _layer(weights, "encoder", pupils)


def tastes(weights: Weights, pupils: Array) -> Array:
    """How much each pupil values each latent trait in a friend (PeerNN's δ)."""
    return _layer(weights, "taste", _layer(weights, "hidden", latent_traits(weights, pupils)))


def initial_weights(
    form: Form, inputs: int, latent: int, rng: np.random.Generator
) -> dict[str, FloatArray]:
    """PeerNN starts with every unit active and with δ = σ; the trait terms start at zero.

    From small random layers all units learn the same trait first, and some fits never find another.
    """
    weights = {}
    if form != "traits":
        left, _, right = np.linalg.svd(rng.normal(size=(inputs, latent)), full_matrices=False)
        weights["encoder"], weights["encoder_bias"] = 0.3 * left @ right, np.ones(latent)
        for name in ("hidden", "taste"):
            weights[name], weights[f"{name}_bias"] = np.eye(latent), np.zeros(latent)
    if form != "peernn":
        weights["gap"], weights["popularity"] = np.zeros(inputs), np.zeros(inputs)
        weights["interaction"] = np.zeros((inputs, inputs))
    return weights


def initial_tie_weights(terms: int) -> dict[str, FloatArray]:
    return {"ties": np.zeros(terms), "known": np.zeros(1)}


def _layer(weights: Weights, name: str, values: Array) -> Array:
    return (values @ weights[name] + weights[f"{name}_bias"]).clip(min=0)
