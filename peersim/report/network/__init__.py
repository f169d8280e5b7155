"""Step 1 in the report."""
