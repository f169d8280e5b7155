"""Two pupils may not share a class."""

from itertools import combinations

from peersim.assign.rules.terms import Apart, Kind

KIND = Kind(
    other="pupil",
    sentence="{pupil} and {other} must be apart",
    terms=lambda pupil, other, school: [Apart(pupil, other)],
    synonyms="keep apart, separate",
    pairs=lambda group: combinations(group, 2),
)
