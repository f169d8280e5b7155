"""The compiled inner loops. They check nothing: `peersim.assign` validates what they are given."""
