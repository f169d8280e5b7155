# @package _global_
# A Monte Carlo check of step 2's intervals and tests.
name: coverage
goal: coverage
