"""A friends file: the export of a survey form, or a list of nominations."""
