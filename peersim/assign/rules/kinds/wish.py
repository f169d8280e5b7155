"""A pupil would like a classmate. As many pupils as possible get one of their wishes."""

from peersim.assign.rules.terms import Kind, Wish

KIND = Kind(
    other="pupil",
    sentence="{pupil} wishes to be with {other}",
    terms=lambda pupil, friend, school: [Wish(pupil, friend)],
    synonyms="wishes",
)
