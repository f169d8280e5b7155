"""Pupils named in cells: finding them, and what a column of them asks for."""
