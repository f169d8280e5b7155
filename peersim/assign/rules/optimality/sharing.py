"""How many pairs who avoid each other must share a class in any lists."""

from collections import defaultdict
from typing import NamedTuple

from peersim.assign.rules.constraints import Constraints, members, only
from peersim.assign.rules.terms import Apart, Avoid


class LeastSharing(NamedTuple):
    """So many `pairs` must share a class. Lists with no more keep all of `parted` apart."""

    pairs: int
    parted: set[tuple[int, int]]


def least_sharing(constraints: Constraints) -> LeastSharing:
    """The pairs whom hard rules hold together, and those of groups too large to be spread.

    In such a group nobody should meet anybody. No pair counts in two groups.
    """
    blocks, classes = constraints.blocks, constraints.classes
    avoid = {(min(pair), max(pair)) for pair in only(Avoid, constraints.terms)}
    held = {
        (a, b) for a, b in avoid if b in members(blocks, a) or blocks.pin[a] == blocks.pin[b] >= 0
    }
    others: dict[int, set[int]] = defaultdict(set)
    for one, other in [*(avoid - held), *only(Apart, constraints.terms)] if avoid else ():
        others[one].add(other)
        others[other].add(one)
    least = len(held)
    for pupil in sorted(others):
        while len(group := _clique(others, pupil)) > classes:
            sizes = [(len(group) + label) // classes for label in range(classes)]
            least += sum(size * (size - 1) // 2 for size in sizes)
            for member in group:
                others[member] -= group
    return LeastSharing(least, {(one, other) for one, other in avoid if other in others[one]})


def _clique(others: dict[int, set[int]], pupil: int) -> set[int]:
    group, candidates = {pupil}, others[pupil]
    while candidates:
        chosen = max((len(others[x] & candidates), x) for x in candidates)[1]
        group, candidates = group | {chosen}, candidates & others[chosen]
    return group
