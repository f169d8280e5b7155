"""A pupil may not be in a given class, or in any of several."""

from peersim.assign.rules.terms import Allowed, Kind

KIND = Kind(
    other="class",
    sentence="{pupil} must not be in class {other}",
    terms=lambda pupil, barred, school: [
        Allowed(pupil, [label for label in range(school.classes) if label not in barred])
    ],
    synonyms="not in class, never in",
)
