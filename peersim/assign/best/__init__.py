"""`method="best"`: simulated annealing on the predicted peer effect."""
