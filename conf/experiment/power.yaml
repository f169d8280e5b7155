# @package _global_
# The smallest peer effect that a study could detect, and the schools that it needs.
defaults:
  - override /network: best

name: power
goal: power
