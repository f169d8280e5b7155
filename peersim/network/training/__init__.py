"""Fitting a friendship model, and choosing among fits."""
