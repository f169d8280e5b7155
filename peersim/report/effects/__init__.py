"""Step 2 in the report."""
