"""Lists as the kernel holds them, the moves between them, and the rules that moves must keep."""
