"""`peersim serve`: a page on this computer that leads from a roster to finished classes."""
