"""Step 2 on simulated data: how well its intervals hold, and what it can detect."""
