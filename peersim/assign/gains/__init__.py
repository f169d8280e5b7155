"""What a class list is worth, and to whom."""
