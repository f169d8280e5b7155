"""How many pupils must go without a wish in any lists.

A pupil with one possible wish ties two pupils together, which may leave others with one possible
wish, or with none. The pupils whose wishes led to that are a core: one of them must go without.
The bound is the fewest pupils who include one of each core. Sparing those reveals further cores.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from peersim.assign.rules.constraints import Constraints, only
from peersim.assign.rules.optimality.sharing import least_sharing
from peersim.assign.rules.quotas import Headcount
from peersim.assign.rules.terms import Allowed, Apart, Together, Wish

Core = frozenset[int]
_ROUNDS, _NODES = 30, 200


def sharing_allowed(constraints: Constraints, sharing: int) -> int:
    """How many avoiding pairs may share a class for the sake of wishes, if so many do now."""
    order = constraints.rules.priority
    return sharing if order.index("avoid") < order.index("wishes") else constraints.pupils**2


@lru_cache(maxsize=4)
def least_without_wish(constraints: Constraints, sharing: int) -> int:
    """The bound for lists in which at most so many pairs who avoid each other share a class."""
    pairs, parted = least_sharing(constraints)
    friends, foes = defaultdict(list), defaultdict(list)
    for pupil, friend in only(Wish, constraints.terms):
        friends[pupil].append(friend)
    for one, other in [
        *only(Apart, constraints.terms),
        *(sorted(parted) if sharing <= pairs else ()),
    ]:
        foes[one].append(other)
        foes[other].append(one)
    cores: list[Core] = []
    least, spared = 0, set[int]()
    for _ in range(_ROUNDS):
        wishes = {pupil: own for pupil, own in friends.items() if pupil not in spared}
        if not (found := _find_cores(_Ties(constraints, foes), wishes)):
            break
        cores += found
        bound, spared = _hit(cores)
        least = max(least, bound)
    return least


class _Ties:
    """Groups of pupils who would have to share a class, each a tree of ties with their causes."""

    def __init__(self, constraints: Constraints, foes: dict[int, list[int]]) -> None:
        pupils, classes = range(constraints.pupils), range(constraints.classes)
        counted = [quota for quota in constraints.hard_demands if isinstance(quota, Headcount)]
        self.foes = foes
        self.group = [[pupil] for pupil in pupils]
        self.causes: list[Core] = []
        # For each pupil, the ties on the path to the root of their group's tree, as indices into
        # `causes`.
        self.path: list[frozenset[int]] = [frozenset()] * len(pupils)
        # `room` has a row for each class: its largest size, then its upper limit in each headcount
        # quota. `needs` has the same counts for each group, in the row of the group's first pupil.
        self.room = np.column_stack([constraints.size_limits[1], *(x.high for x in counted)])
        self.needs = np.column_stack([np.ones(len(pupils)), *(x.members for x in counted)])
        self.allowed = np.ones((len(pupils), len(classes)), dtype=bool)
        for pupil, allowed in only(Allowed, constraints.terms):
            self.allowed[pupil] &= np.isin(classes, allowed)
        for one, other in only(Together, constraints.terms):
            if self.group[one] is not self.group[other]:
                self.tie(one, other, frozenset())

    def tie(self, one: int, other: int, cause: Core) -> None:
        kept, joining = self.group[one], self.group[other]
        step = self.path[one] ^ self.path[other] ^ {len(self.causes)}
        self.causes.append(cause)
        self.needs[kept[0]] += self.needs[joining[0]]
        self.allowed[kept[0]] &= self.allowed[joining[0]]
        for pupil in joining:
            self.group[pupil], self.path[pupil] = kept, self.path[pupil] ^ step
        kept += joining

    def obstacle(self, one: int, other: int) -> Core | None:
        """The pupils whose wishes keep two groups from being tied, or None if they can be."""
        ours, theirs, path = self.group[one], self.group[other], self.path
        clashes = [
            self._blame([path[one] ^ path[pupil], path[other] ^ path[foe]])
            for pupil in ours
            for foe in self.foes.get(pupil, ())
            if self.group[foe] is theirs
        ]
        if clashes:
            return min(clashes, key=len)
        fits = (self.needs[ours[0]] + self.needs[theirs[0]] <= self.room).all(axis=1)
        if (fits & self.allowed[ours[0]] & self.allowed[theirs[0]]).any():
            return None
        return self._blame(path[pupil] for pupil in ours + theirs)

    def _blame(self, paths: Iterable[frozenset[int]]) -> Core:
        return frozenset().union(*(self.causes[tie] for tie in frozenset().union(*paths)))


def _find_cores(ties: _Ties, wishes: dict[int, list[int]]) -> list[Core]:
    """Grant each wish that is its pupil's last possible one, until there are no more such."""
    cores, before = [], None
    while len(wishes) != before:
        before = len(wishes)
        for pupil, friends in list(wishes.items()):
            if all(ties.group[friend] is not ties.group[pupil] for friend in friends):
                obstacles = {friend: ties.obstacle(pupil, friend) for friend in friends}
                possible = [friend for friend in friends if obstacles[friend] is None]
                if len(possible) > 1:
                    continue
                cause = frozenset({pupil}).union(*filter(None, obstacles.values()))
                if possible:
                    ties.tie(possible[0], pupil, cause)
                else:
                    cores.append(cause)
            del wishes[pupil]
    return cores


def _hit(cores: list[Core]) -> tuple[int, set[int]]:
    """A lower bound on how many pupils include one of each core, and a few who do."""
    if sum(map(len, cores)) == len(frozenset().union(*cores)):
        return len(cores), {min(core) for core in cores}
    # Imported late, as SciPy's optimisers take longer to import than most searches take to run.
    from peersim.assign.rules.solver import smallest_cover

    return smallest_cover(cores, _NODES)
