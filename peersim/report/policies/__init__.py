"""Step 3 in the report."""
