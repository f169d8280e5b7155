"""A file as a proposal: the record as it would be, and the questions that stand before that."""
