"""A reader for each format. Each gives a Grid of text."""
