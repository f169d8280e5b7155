"""Step 2's estimates in words: their labels, and the summary that `Effects` prints."""
