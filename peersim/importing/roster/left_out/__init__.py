"""Rows of a roster that are not pupils: totals, test accounts, leavers and staff.

A row is left out only on plain evidence, and is then named. One that is in doubt stays.
"""
