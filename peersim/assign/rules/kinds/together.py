"""Two pupils must share a class. Chains of such rules merge."""

from itertools import pairwise

from peersim.assign.rules.terms import Kind, Together

KIND = Kind(
    other="pupil",
    sentence="{pupil} and {other} must be together",
    terms=lambda pupil, other, school: [Together(pupil, other)],
    synonyms="keep together",
    pairs=pairwise,
)
