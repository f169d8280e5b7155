"""From the cells of a file to typed columns, pupils, names and rules. Only this package guesses."""
