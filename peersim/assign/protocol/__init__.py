"""The paper's replicates: the policies that are run for every school."""
