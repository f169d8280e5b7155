"""A friend for certain: a pupil must share a class with at least one of some others."""

import numpy as np

from peersim.assign.rules.terms import Follows, Kind, School, Term, total


def _terms(pupil: int, friends: tuple[int, ...], school: School) -> list[Term]:
    # Each friend counts +1 and the pupil -1, and no class's total may be negative. So the pupil's
    # class must hold at least one of the friends.
    values = np.zeros(school.pupils)
    values[list(friends)], values[pupil] = 1, -1
    enough = total(values, np.zeros(school.classes), np.full(school.classes, len(friends)))
    return [enough, *(Follows(pupil, friend) for friend in friends)]


KIND = Kind(
    other="pupil",
    sentence="{pupil} must be with {other}",
    terms=_terms,
    synonyms="with at least one of, friend for certain, guaranteed friend",
    merges=True,
)
