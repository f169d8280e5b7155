"""The plain formulas that lead from pair utilities to friendships and exposure."""

import inspect
import warnings
from itertools import takewhile

import numpy as np

from peersim.arrays import BoolArray, FloatArray, IntArray

PROBABILITIES = (
    "The rows of utility are not negative and sum to one, so they look like friendship "
    "probabilities (Ω). Taken as utilities, they make all classmates almost equally likely as "
    "friends. Pass model.utility(pupils), or np.log of the probabilities."
)
_ROUNDING = 0.05
"""How far from one a row of probabilities may sum, after a file has rounded them."""


def friendship(utility: FloatArray, eligible: BoolArray | None = None) -> FloatArray:
    """Best-friend probabilities within one class (the paper's Ω).

    Args:
        utility: (n, n) what pupil i gains from befriending j (the paper's Υ).
        eligible: (n,) who can be chosen; everyone by default.

    A pupil with nobody to choose gets a row of zeros.
    """
    warn_of_probabilities(utility)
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


def are_probabilities(utility: FloatArray) -> bool:
    """Whether a matrix looks like Ω. Fewer than half of its rows may be empty or incomplete."""
    matrix = np.asarray(utility)
    # A quick way out: with under three pupils nobody has a choice of friend, so a mix-up is
    # harmless, and real utilities nearly always have a first row that cannot be probabilities.
    if len(matrix) < 3 or matrix[0, 1:].min() < 0 or matrix[0, 1:].sum() > 1 + _ROUNDING:
        return False
    matrix = matrix.astype(np.float64)
    np.fill_diagonal(matrix, np.where(matrix.diagonal() < 1, matrix.diagonal().clip(0), 0))
    sums = matrix.sum(axis=1)
    return bool(
        matrix.min() >= 0 and sums.max() < 1 + _ROUNDING and np.median(sums) > 1 - _ROUNDING
    )


def warn_of_probabilities(utility: FloatArray) -> None:
    """Warn at the user's own line. It is no error, since utilities can have any values."""
    if are_probabilities(utility):
        modules = (call.frame.f_globals.get("__name__", "") for call in inspect.stack(0))
        ours = list(takewhile(lambda name: name.startswith("peersim."), modules))
        warnings.warn(PROBABILITIES, stacklevel=len(ours) + 1)


def draw_friends(utility: FloatArray, count: int, rng: np.random.Generator) -> IntArray:
    """Each pupil's first `count` friends, drawn from Ω without replacement, as (n, count).

    Ranking utilities with Gumbel noise equals drawing one by one and renormalising.
    """
    noisy = utility + rng.gumbel(size=utility.shape)
    np.fill_diagonal(noisy, -np.inf)
    return np.argsort(-noisy, axis=1)[:, : min(count, len(utility) - 1)]
