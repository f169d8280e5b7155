# @package _global_
# Step 1 alone, with the paper's evaluation.
name: network
goal: network
network:
  prediction_rounds: 1000
  show_extremes: true
