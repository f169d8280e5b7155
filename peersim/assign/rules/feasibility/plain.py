"""The causes of a conflict that counting shows, in a moment and without a solver.

A block is the pupils whom `together` rules tie to each other, or one pupil who has no such rule.
Every check here is a proof: it may miss a conflict, but it never refuses rules that can hold.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.assign.kernel.moving.rule_counts import Bounds
from peersim.assign.rules.conflicts import Cause, Conflict, refusal
from peersim.assign.rules.constraints import Constraints, Demand, only
from peersim.assign.rules.definition import Rule
from peersim.assign.rules.groups import GroupDemand
from peersim.assign.rules.terms import Allowed, Apart, Follows, NeverAlone, Together


def plain_conflict(constraints: Constraints) -> Conflict | None:
    """The first plain cause for which the hard rules cannot hold. None proves nothing."""
    return next(_conflicts(constraints), None)


def refuse_plain_conflicts(constraints: Constraints) -> None:
    if conflict := plain_conflict(constraints):
        raise refusal(constraints, conflict)


def blaming(kind: Cause, demands: Iterable[Demand], **details: Any) -> Conflict:
    """A conflict that concerns the pupils whom its rules name, unless others are given."""
    once = tuple(dict.fromkeys(demands))
    named = (
        pupil for rule in once if isinstance(rule, Rule | GroupDemand) for pupil in rule.pupils
    )
    return Conflict(kind, once, **{"pupils": tuple(dict.fromkeys(named)), **details})


@dataclass(frozen=True)
class _Count:
    """Each class holds from `low` to `high` of the `members`, as `demands` or the sizes say."""

    demands: list[Demand]
    members: BoolArray
    low: FloatArray
    high: FloatArray


class _Blocks:
    """The block of each pupil, the classes open to each block, and the rules behind both."""

    def __init__(self, constraints: Constraints) -> None:
        from scipy import sparse
        from scipy.sparse.csgraph import connected_components

        self.terms, pupils = constraints.terms, constraints.pupils
        pairs = np.array(only(Together, self.terms), dtype=int).reshape(-1, 2)
        ties = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(pupils, pupils))
        self.count, self.of = connected_components(ties, directed=False)
        self.open = np.ones((self.count, constraints.classes), dtype=bool)
        self._limits: dict[int, list[tuple[Demand, int]]] = defaultdict(list)
        for demand, term in self.terms:
            if isinstance(term, Allowed):
                block, barred = self.of[term.pupil], np.ones(constraints.classes, dtype=bool)
                barred[list(term.classes)] = False
                if (self.open[block] & barred).any():
                    self.open[block] &= ~barred
                    self._limits[block].append((demand, term.pupil))

    @cached_property
    def class_sets(self) -> BoolArray:
        """Each set of classes to which some block is confined, the smallest first."""
        sets = np.unique(self.open[list(self._limits)], axis=0)
        return sets[np.argsort(sets.sum(axis=1), kind="stable")]

    def within(self, classes: BoolArray) -> BoolArray:
        return ~(self.open @ ~classes)

    def pupils(self, blocks: Iterable[int]) -> tuple[int, ...]:
        return tuple(np.flatnonzero(np.isin(self.of, list(blocks))).tolist())

    def ties(self, blocks: Iterable[int]) -> list[Demand]:
        return [demand for pupil in self.pupils(blocks) for _, demand in self._mates[pupil]]

    def limits(self, blocks: Iterable[int]) -> list[Demand]:
        return [demand for block in blocks for demand, _ in self._limits.get(block, ())]

    def why_confined(self, pupil: int) -> list[Demand]:
        found = self._limits.get(self.of[pupil], ())
        return [part for rule, at in found for part in (rule, *self.path(at, pupil))]

    def last_confined(self, block: int) -> int:
        return self._limits[block][-1][1]

    def path(self, start: int, end: int) -> list[Demand]:
        """The fewest rules that tie two pupils of one block together."""
        paths: dict[int, list[Demand]] = {start: []}
        queue = deque([start])
        while end not in paths:
            pupil = queue.popleft()
            for other, demand in self._mates[pupil]:
                if other not in paths:
                    paths[other] = [*paths[pupil], demand]
                    queue.append(other)
        return paths[end]

    @cached_property
    def _mates(self) -> dict[int, list[tuple[int, Demand]]]:
        mates = defaultdict(list)
        for demand, term in self.terms:
            if isinstance(term, Together):
                mates[term.one].append((term.other, demand))
                mates[term.other].append((term.one, demand))
        return mates


def _conflicts(constraints: Constraints) -> Iterator[Conflict]:
    largest = int(constraints.sizes.max())
    if (most := constraints.rules.max_size) is not None and largest > most:
        yield Conflict("max_size", need=largest, room=most)
    for rule in dict.fromkeys(x for x, _ in constraints.terms if isinstance(x, GroupDemand)):
        if rule.rule == "apart" and (need := len(rule.pupils)) > constraints.classes:
            yield blaming("too_many_apart", [rule], need=need, room=constraints.classes)
    for demand, term in constraints.terms:
        if isinstance(term, NeverAlone) and term.members.sum() == 1:
            yield blaming("only_member", [demand], pupils=(int(term.members.argmax()),))
    groups = list(_groups(constraints))
    for group in groups:
        if (need := int(group.members.sum())) > (room := group.high.sum()):
            yield blaming("group_too_large", group.demands, need=need, room=int(room))
    yield from _unpaired(constraints, groups)
    if not any(isinstance(term, Allowed | Apart | Together) for _, term in constraints.terms):
        return
    blocks, (least, seats) = _Blocks(constraints), np.array(constraints.size_limits, dtype=float)
    everyone = _Count([], np.ones(constraints.pupils, dtype=bool), least, seats)
    yield from _contradictions(blocks)
    yield from _overfull(blocks, everyone, "too_many_together", "too_many_for_classes")
    yield from _too_many_apart(blocks)
    yield from _no_company(blocks)
    yield from _sizes_unfilled(blocks, constraints.sizes)
    if blocks.count == constraints.pupils and blocks.open.all():
        return
    for group in groups:
        yield from _overfull(blocks, group, "group_together", "group_confined")
        yield from _share_out_of_reach(blocks, group)
    for group in groups:
        others = _Count(group.demands, ~group.members, np.zeros_like(seats), seats - group.low)
        yield from _overfull(blocks, others, "group_crowded_out", "group_crowded_out")


def _groups(constraints: Constraints) -> Iterator[_Count]:
    """The bounds that count pupils."""
    for demand, term in constraints.terms:
        if isinstance(term, Bounds):
            for values, low, high in zip(*(array.T for array in term), strict=True):
                if ((values == 0) | (members := values == 1)).all():
                    yield _Count([demand], members, low.clip(0), high.clip(max=members.sum()))


def _contradictions(blocks: _Blocks) -> Iterator[Conflict]:
    choices = blocks.open.sum(axis=1)
    for block in np.flatnonzero(choices == 0).tolist():
        yield blaming("contradiction", blocks.why_confined(blocks.last_confined(block)))
    pin = np.where(choices == 1, blocks.open.argmax(axis=1), -1)[blocks.of]
    for demand, term in blocks.terms:
        if isinstance(term, Apart) and blocks.of[term.one] == blocks.of[term.other]:
            yield blaming("contradiction", [*blocks.path(*term), demand])
        elif isinstance(term, Apart) and pin[term.one] == pin[term.other] >= 0:
            yield blaming("contradiction", [*chain(*map(blocks.why_confined, term)), demand])


def _overfull(blocks: _Blocks, count: _Count, tied: Cause, confined: Cause) -> Iterator[Conflict]:
    """A block with more members than a class takes, or more confined to classes than those take."""
    held = np.bincount(blocks.of[count.members], minlength=blocks.count)

    def conflict(kind: Cause, some: IntArray, classes: BoolArray, room: float) -> Conflict:
        limits = [] if classes.all() else blocks.limits(some)
        return blaming(
            kind,
            [*limits, *blocks.ties(some), *count.demands],
            pupils=blocks.pupils(some),
            classes=_unless_all(classes),
            need=int(held[some].sum()),
            room=int(room),
        )

    if held.max() > max(count.high.max(), 1):
        anywhere = np.ones(len(count.high), dtype=bool)
        yield conflict(tied, np.array([held.argmax()]), anywhere, count.high.max())
    all_but_one = ~np.eye(len(count.high), dtype=bool) if len(blocks.class_sets) else ()
    for classes in chain(blocks.class_sets, all_but_one):
        inside = np.flatnonzero(blocks.within(classes) & (held > 0))
        room = min(count.high[classes].sum(), held.sum() - count.low[~classes].sum())
        if held[inside].sum() > max(room, 0):
            yield conflict(confined, inside, classes, max(room, 0))


def _sizes_unfilled(blocks: _Blocks, sizes: IntArray) -> Iterator[Conflict]:
    """A class of 25 holds eight sets of three, so eight such classes cannot hold 66."""
    held = np.bincount(blocks.of)
    for size in np.unique(held[held > 1]).tolist():
        if (need := int((held // size).sum())) > (room := int((sizes // size).sum())):
            ties = blocks.ties(np.flatnonzero(held >= size))
            yield blaming("sizes_unfilled", ties, need=need, room=room, size=size)


def _share_out_of_reach(blocks: _Blocks, group: _Count) -> Iterator[Conflict]:
    """The same count of sets for the members of a group, against both its bounds."""
    held = np.bincount(blocks.of[group.members])
    for size in np.unique(held[held > 1]).tolist():
        too_many = (held // size).sum() > (group.high // size).sum()
        if too_many or np.ceil(held / size).sum() < np.ceil(group.low / size).sum():
            yield blaming("group_short", [*blocks.ties(np.flatnonzero(held > 1)), *group.demands])


def _unpaired(constraints: Constraints, groups: list[_Count]) -> Iterator[Conflict]:
    """Pupils who are never alone cannot go one to a class, nor in twos if their number is odd."""
    for demand, term in constraints.terms:
        if isinstance(term, NeverAlone) and (count := term.members.sum()):
            for group in groups:
                if group.high.max() < 2 + count % 2 and group.members[term.members].all():
                    yield blaming("group_unpaired", [demand, *group.demands])


def _no_company(blocks: _Blocks) -> Iterator[Conflict]:
    """A pupil who needs one of some others, but is kept from each by `apart` or by classes."""
    needs: dict[tuple[Demand, int], list[int]] = defaultdict(list)
    apart = {}
    for demand, term in blocks.terms:
        if isinstance(term, Follows):
            needs[demand, term.pupil].append(term.friend)
        elif isinstance(term, NeverAlone):
            members = np.flatnonzero(term.members).tolist()
            needs |= {(demand, pupil): members for pupil in members}
        elif isinstance(term, Apart):
            apart[blocks.of[term.one], blocks.of[term.other]] = demand, *term
            apart[blocks.of[term.other], blocks.of[term.one]] = demand, *term[::-1]

    def obstacle(pupil: int, other: int) -> list[Demand]:
        if (pair := (blocks.of[pupil], blocks.of[other])) in apart:
            rule, one, two = apart[pair]
            return [rule, *blocks.path(pupil, one), *blocks.path(other, two)]
        if (blocks.open[pair[0]] & blocks.open[pair[1]]).any():
            return []
        return [*blocks.why_confined(pupil), *blocks.why_confined(other)]

    for (demand, pupil), others in needs.items():
        if all(obstacle(pupil, other) for other in others if other != pupil):
            causes = (obstacle(pupil, other) for other in others if other != pupil)
            yield blaming("no_company", [demand, *chain(*causes)])


def _too_many_apart(blocks: _Blocks) -> Iterator[Conflict]:
    pairs = [(demand, term) for demand, term in blocks.terms if isinstance(term, Apart)]
    ends = blocks.of[np.array([term for _, term in pairs], dtype=int).reshape(-1, 2)]
    for classes in (np.ones(blocks.open.shape[1], dtype=bool), *blocks.class_sets):
        room = int(classes.sum())
        if clique := _clique_above(ends[blocks.within(classes)[ends].all(axis=1)], room):
            among = [pairs[at] for at in np.flatnonzero(np.isin(ends, clique).all(axis=1))]
            named = sorted({pupil for _, term in among for pupil in term})
            first = {blocks.of[pupil]: pupil for pupil in reversed(named)}
            causes = [blocks.path(first[blocks.of[pupil]], pupil) for pupil in named]
            causes += [] if classes.all() else map(blocks.why_confined, first.values())
            yield blaming(
                "too_many_apart",
                [*(demand for demand, _ in among), *chain(*causes)],
                pupils=tuple(named),
                classes=_unless_all(classes),
                need=len(clique),
                room=room,
            )


def _clique_above(edges: IntArray, size: int) -> list[int]:
    """More than `size` vertices that are all joined, if a greedy search from each finds them."""
    joined: dict[int, set[int]] = defaultdict(set)
    for one, other in edges.tolist():
        joined[one].add(other)
        joined[other].add(one)
    left = {vertex for vertex, others in joined.items() if len(others) >= size}
    for start in sorted(left):
        clique, common = [start], joined[start] & left
        if len(common) >= size:
            for vertex in sorted(common, key=lambda other: (-len(joined[other] & common), other)):
                if joined[vertex].issuperset(clique):
                    clique.append(vertex)
        if len(clique) > size:
            return clique
    return []


def _unless_all(classes: BoolArray) -> tuple[int, ...]:
    return () if classes.all() else tuple(np.flatnonzero(classes).tolist())
