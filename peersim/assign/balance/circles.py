"""An exact repair for the last few pupils without a wish.

If everybody in a class has a wish met, then following met wishes leads into a circle of friends.
Where few wishes are mutual, such circles are scarce, and annealing cannot close a long one without
breaking others. So HiGHS chooses circles that share no pupil, and annealing places the rest.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from peersim.arrays import BoolArray, IntArray
from peersim.assign.rules.checking import without_wish
from peersim.assign.rules.constraints import Constraints, members, only
from peersim.assign.rules.terms import Apart, Wish

Circle = tuple[int, ...]
# Circles of wishes are listed from the shortest up. The listing stops at _CIRCLES_PER_CLASS circles
# for each class, or when over _MOST_PATHS chains of wishes are waiting to be extended.
_CIRCLES_PER_CLASS, _MOST_PATHS = 30, 20_000
# The most branch-and-bound nodes that HiGHS may use to choose among the circles.
_NODES = 200


def with_more_circles(constraints: Constraints, labels: IntArray) -> list[Constraints]:
    """Constraints that pin circles of friends to more classes than have one in these lists.

    There is one for each set of pupils whom wishes connect, if it has a pupil without a wish met.
    """
    wishes = np.array(only(Wish, constraints.terms))
    connected = _components(wishes, constraints.pupils, "weak")
    met = _components(wishes[np.equal(*labels[wishes.T])], constraints.pupils, "strong")
    # A pupil who wishes for nobody is a circle of one.
    in_circle = (np.bincount(met)[met] > 1) | ~np.isin(range(constraints.pupils), wishes[:, 0])
    found = []
    for component in np.unique(connected[list(without_wish(constraints, labels)[1])]):
        among = connected == component
        served = len(set(labels[among & in_circle]))
        if served < min(constraints.classes, len(set(labels[among]))):
            circles = _circles(constraints, among)
            if len(circles) > served and len(chosen := _choose(circles, labels)) > served:
                found.append(_pinned(constraints, chosen, labels))
    return found


def _components(wishes: IntArray, pupils: int, connection: str) -> IntArray:
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    graph = sparse.coo_array((np.ones(len(wishes)), wishes.T), shape=(pupils, pupils))
    return connected_components(graph, connection=connection)[1]


def _circles(constraints: Constraints, among: BoolArray) -> list[Circle]:
    """The shortest circles in which no two must be apart. Each begins at its first pupil."""
    friends, foes = defaultdict(list), defaultdict(set)
    for pupil, friend in only(Wish, constraints.terms):
        friends[pupil].append(friend)
    for one, other in only(Apart, constraints.terms):
        foes[one].add(other)
        foes[other].add(one)
    paths: list[Circle] = [(pupil,) for pupil in np.flatnonzero(among).tolist()]
    circles = [path for path in paths if not friends[path[0]]]
    most = _CIRCLES_PER_CLASS * constraints.classes
    for _ in range(constraints.sizes.max() - 1):
        if len(circles) >= most or len(paths) > _MOST_PATHS:
            break
        paths = [
            (*path, friend)
            for path in paths
            for friend in friends[path[-1]]
            if friend > path[0] and friend not in path and foes[friend].isdisjoint(path)
        ]
        circles += [path for path in paths if path[0] in friends[path[-1]]]
    return circles[:most]


def _choose(circles: list[Circle], labels: IntArray) -> list[Circle]:
    """As many separate circles as there are classes; the smallest, and those that exist already."""
    # Imported late, as SciPy's optimisers take longer to import than most searches take to run.
    from peersim.assign.rules.solver import best_packing

    worth = [len(labels) - len(circle) + 0.5 * _is_whole(circle, labels) for circle in circles]
    return [circles[at] for at in best_packing(circles, worth, labels.max() + 1, _NODES)]


def _is_whole(circle: Circle, labels: IntArray) -> bool:
    return len(set(labels[list(circle)])) == 1


def _pinned(constraints: Constraints, circles: list[Circle], labels: IntArray) -> Constraints:
    """Each circle gets a class of its own, so that as few as possible have to move."""
    from scipy.optimize import linear_sum_assignment

    there = [np.bincount(labels[list(x)], minlength=constraints.classes) for x in circles]
    blocks, pin = constraints.blocks, constraints.blocks.pin.copy()
    for circle, label in zip(circles, linear_sum_assignment(there, maximize=True)[1], strict=True):
        for pupil in circle:
            if pin[pupil] < 0:
                pin[members(blocks, pupil)] = label
    return replace(constraints, blocks=blocks._replace(pin=pin))
