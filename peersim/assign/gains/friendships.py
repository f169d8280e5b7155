"""How many earlier friendships a list keeps. A search can raise exposure by parting friends."""

import numpy as np

from peersim.arrays import FloatArray, IntArray
from peersim.assign.quarters import prior_quarters
from peersim.data.ties import chance_together

WHOSE = {"friendships": "all pupils", "lowest_quarter_friendships": "the lowest quarter"}
"""The counts, by who named the friend. Each also comes as `_kept` and `_kept_at_random`."""

NOTABLE_LOSS = 0.95
"""Lists that keep less than this share of what random classes keep get a warning."""


def count_friendships(
    friendships: IntArray, lists: IntArray, prior: FloatArray
) -> dict[str, FloatArray | IntArray]:
    """A value for each of the (count, n) lists. Two pupils who named each other count twice.

    Args:
        friendships: (m, 2) the positions of a pupil and of a friend whom they named.
    """
    pupil, friend = friendships.T
    together = lists[:, pupil] == lists[:, friend]
    chance = np.array([chance_together(labels) for labels in lists])
    groups = (np.ones(len(pupil), dtype=bool), prior_quarters(prior)[pupil] == 0)
    counts = {}
    for name, theirs in zip(WHOSE, groups, strict=True):
        counts[name] = np.full(len(lists), theirs.sum())
        counts[f"{name}_kept"] = together[:, theirs].sum(axis=1)
        counts[f"{name}_kept_at_random"] = chance * theirs.sum()
    return counts
