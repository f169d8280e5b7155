"""Keeping each class's mix of pupils within what chance gives its school."""
