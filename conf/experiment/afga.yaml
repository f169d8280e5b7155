# @package _global_
# The main job: the paper's three steps, and its 13 policies a school.
name: afga
