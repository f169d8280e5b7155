"""Standard errors, confidence sets, and tests of random assignment."""
