"""A pupil must be in a given class, or in any of several."""

from peersim.assign.rules.terms import Allowed, Kind

KIND = Kind(
    other="class",
    sentence="{pupil} must be in class {other}",
    terms=lambda pupil, classes, school: [Allowed(pupil, classes)],
    synonyms="pinned",
)
