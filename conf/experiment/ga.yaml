# @package _global_
# The main job without the equity weights.
defaults:
  - override /assign: ga

name: ga
