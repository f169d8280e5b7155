# No training: friendships follow network.same_sex and, with previous ties, the keys for those.
assumed: true
