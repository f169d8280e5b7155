# @package _global_
# Every table and figure of the paper.
defaults:
  - override /effects: full
  - override /assign: paper

name: paper
network:
  prediction_rounds: 1000
  show_extremes: true
