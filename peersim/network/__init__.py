"""Step 1: a Cohort becomes a model that gives pair utilities."""
