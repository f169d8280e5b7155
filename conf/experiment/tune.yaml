# @package _global_
# Ray Tune searches (μ, κ, λ), and the winner goes through the three steps.
defaults:
  - override /tune: optuna

name: tune
network:
  prediction_rounds: 1000
  show_extremes: true
