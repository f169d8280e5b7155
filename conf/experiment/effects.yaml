# @package _global_
# Steps 1 and 2, with every table.
defaults:
  - override /effects: full

name: effects
goal: effects
