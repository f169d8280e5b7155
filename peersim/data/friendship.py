"""The plain formulas that lead from pair utilities to friendships and exposure."""

import numpy as np

from peersim.arrays import BoolArray, FloatArray, IntArray


def friendship(utility: FloatArray, eligible: BoolArray | None = None) -> FloatArray:
    """Best-friend probabilities within one class (the paper's Ω).

    Args:
        utility: (n, n) what pupil i gains from befriending j (the paper's Υ).
        eligible: (n,) who can be chosen; everyone by default.

    A pupil with nobody to choose gets a row of zeros.
    """
    choices = ~np.eye(len(utility), dtype=bool)
    if eligible is not None:
        choices &= eligible
    masked = np.where(choices, utility, -np.inf)
    top = masked.max(axis=1, keepdims=True, initial=-np.inf)
    weights = np.exp(masked - np.where(np.isfinite(top), top, 0.0))
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1.0)


def exposure(utility: FloatArray, prior: FloatArray) -> FloatArray:
    """Each pupil's friend-weighted mean prior achievement in one class (the paper's Ωz).

    Ω is renormalised over the classmates whose prior is known; with none, exposure is NaN.
    """
    known = ~np.isnan(prior)
    weights = friendship(utility, known)
    return np.where(weights.any(axis=1), weights @ np.where(known, prior, 0.0), np.nan)


def exposure_in_classes(utility: FloatArray, prior: FloatArray, labels: IntArray) -> FloatArray:
    """Each pupil's exposure when a school is split into the classes that `labels` give."""
    result = np.empty(len(prior))
    for label in np.unique(labels):
        rows = np.flatnonzero(labels == label)
        result[rows] = exposure(utility[np.ix_(rows, rows)], prior[rows])
    return result


def draw_friends(utility: FloatArray, count: int, rng: np.random.Generator) -> IntArray:
    """Each pupil's first `count` friends, drawn from Ω without replacement, as (n, count).

    Ranking utilities with Gumbel noise equals drawing one by one and renormalising.
    """
    noisy = utility + rng.gumbel(size=utility.shape)
    np.fill_diagonal(noisy, -np.inf)
    return np.argsort(-noisy, axis=1)[:, : min(count, len(utility) - 1)]
