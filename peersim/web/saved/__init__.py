"""Saved work: its format, its folder, and the earlier format."""
