# The form and loss that do best in validation, as an ensemble over resampled schools.
select: true
members: 6
scoring_members: 4
