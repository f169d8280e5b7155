"""A column of text becomes values: ids, numbers, words and the prior."""
