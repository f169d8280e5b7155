# The form and loss that do best in validation, as an ensemble over resampled schools.
select: true
members: 8
scoring_members: 4
