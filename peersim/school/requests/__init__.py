"""What is asked for single pupils: in a rules file, in the roster and in a friends file."""
