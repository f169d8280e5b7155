"""Many schools at once: their inputs, their lists drawn by lot, and their student table."""
