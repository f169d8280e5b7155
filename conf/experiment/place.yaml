# @package _global_
# Class lists for an intake, with a workbook for each school.
name: place
goal: place
