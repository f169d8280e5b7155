"""The regressions that estimate the peer effect."""
