"""Two pupils are apart if possible. As few such pairs as possible share a class."""

from itertools import combinations

from peersim.assign.rules.terms import Avoid, Kind

KIND = Kind(
    other="pupil",
    sentence="{pupil} and {other} should be apart if possible",
    terms=lambda pupil, other, school: [Avoid(pupil, other)],
    synonyms="avoids, apart if possible, prefer apart",
    pairs=lambda group: combinations(group, 2),
)
