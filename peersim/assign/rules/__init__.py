"""What a school demands of its class lists, and whether that can be had."""
