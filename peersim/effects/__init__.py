"""Step 2: a Cohort and each pupil's exposure become estimates and tests."""
