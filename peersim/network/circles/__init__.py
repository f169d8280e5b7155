"""What last year's whole network says of a pair, beyond what the two said of each other."""
