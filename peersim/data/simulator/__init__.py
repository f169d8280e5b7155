"""Simulated districts, whose network and peer effect are known."""
