# @package _global_
# The three steps with the model that validates best, and the strongest search.
defaults:
  - override /network: best
  - override /assign: best

name: best
