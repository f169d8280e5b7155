"""A pupil must be in a given class."""

from peersim.assign.rules.terms import Allowed, Kind

KIND = Kind(
    other="class",
    sentence="{pupil} must be in class {other}",
    terms=lambda pupil, label, school: [Allowed(pupil, [label])],
    synonyms="pinned",
)
