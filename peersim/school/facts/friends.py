"""Whom a pupil has named before, and whom a model expects them to befriend."""

import numpy as np
import pandas as pd

from peersim.data.friendship import friendship
from peersim.data.ties import among
from peersim.school.plan import Placement
from peersim.school.year_group import YearGroup


def likely_friends(year: YearGroup, placement: Placement, pupil: int) -> pd.Series:
    """Each classmate's chance of being the best friend, by position, the likeliest first.

    It is empty without a model.
    """
    if year.prediction is None:
        return pd.Series([], dtype=float)
    mates = np.flatnonzero(placement.labels == placement.labels[pupil])
    chances = friendship(year.prediction.networks.choosing[np.ix_(mates, mates)])
    own = pd.Series(chances[np.searchsorted(mates, pupil)], mates).drop(pupil)
    return own.sort_values(ascending=False, kind="stable")


def previous_ties(year: YearGroup, pupil: int) -> list[tuple[str, int]]:
    """Whom a pupil named before placement: "friend" or "conflict", and the other's position."""
    if (ties := year.peers.ties) is None:
        return []
    named = {"friend": ties.friends, "conflict": ties.conflicts}
    return [
        (kind, int(other))
        for kind, pairs in named.items()
        for other in among(pairs, year.peers.positions)[[pupil]].nonzero()[1]
    ]
