"""The paper's criteria for a believable Ω, as numbers."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray


def structure(friendship: FloatArray, female: FloatArray) -> dict[str, float]:
    """The shape of one class's Ω.

    - `same_sex_mass`: the chance that a best friend is of one's own sex, where both are known.
    - `popularity_gini`: the Gini coefficient of Ω's column sums; 0 if all are equally popular.
    - `clustering`: the chance that a friend's friend is one's own friend, over uniform's.
    - `effective_friends`: exp of the entropy of a row; n − 1 under uniform friendship.
    - `distance_from_uniform`: KL(Ω ‖ uniform) of a row, in nats.
    """
    from scipy.special import entr

    size, known = len(friendship), np.isin(female, (0, 1))
    among_known = friendship[np.ix_(known, known)]
    same = (among_known * (female[known, None] == female[known])).sum()
    popularity = friendship.sum(axis=0)
    onward = friendship @ friendship
    np.fill_diagonal(onward, 0)
    entropy = entr(friendship).sum(axis=1)
    measures = {
        "same_sex_mass": same / among_known.sum() if among_known.any() else np.nan,
        "popularity_gini": np.abs(popularity[:, None] - popularity).mean() / 2,
        "clustering": (size - 1) * (onward * friendship).sum() / max(onward.sum(), 1e-300),
        "effective_friends": np.exp(entropy).mean(),
        "distance_from_uniform": np.log(size - 1) - entropy.mean(),
    }
    return {name: float(value) for name, value in measures.items()}


def mean_structure(classes: Iterable[tuple[FloatArray, FloatArray]]) -> dict[str, float]:
    """The mean of `structure` over pairs of Ω and `female`, without what no class defines."""
    means = pd.DataFrame([structure(*one) for one in classes]).mean().dropna()
    return {str(name): float(value) for name, value in means.items()}
