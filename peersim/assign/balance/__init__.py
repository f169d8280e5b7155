"""Searches that need no model: for the soft rules, and for classes that are alike."""
