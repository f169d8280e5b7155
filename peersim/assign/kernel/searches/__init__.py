"""The loops that draw lists and search among them."""
