"""The paper's sample, from a user's own copy of the China Education Panel Survey."""
