"""Friends or classmates: the estimates that use the lottery's luck within a class."""
