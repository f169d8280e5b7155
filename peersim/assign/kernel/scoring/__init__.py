"""Exposure and fitness, of whole lists and after a move."""
