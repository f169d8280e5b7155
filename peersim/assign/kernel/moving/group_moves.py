"""Moves between two classes in which pupils take their friends along.

A pupil who moves alone nearly always costs somebody a wish. Here those who would lose their last
wish follow, and those who must not meet a mover go the other way. Class sizes may change.
"""

from typing import NamedTuple

import numpy as np

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.assign.kernel.compiling import inlined, inner, signed, unsigned
from peersim.assign.kernel.moving.moves import Indices
from peersim.assign.kernel.moving.rule_counts import (
    APART,
    AVOID,
    TOGETHER,
    WISHED_BY,
    WISHES,
    Bounds,
    Links,
    RuleCounts,
    excess_added,
    has_links,
    in_class,
    links_of,
    relabel_pupil,
)
from peersim.assign.kernel.random import Stream, below, new_stream
from peersim.assign.kernel.records import by_reference


@by_reference
class Lists(NamedTuple):
    """One assignment, changed in place, and the move that is being tried on it.

    Attributes:
        members, free, place: The first `free[k]` of `members[k]` are the pupils of class k who
            are not pinned, before the move. `place` (n,) says where each is in that row.
        movers, moving: (n,) the pupils of the move, in order, and whether each pupil is one.
        unhappy, listed: (n,) pupils who have no wish met or share a class with someone whom they
            should not, and whether each pupil is among them. Some may since have been helped.
        running: The numbers named below.
    """

    labels: Indices
    members: Indices
    free: IntArray
    place: Indices
    movers: Indices
    moving: BoolArray
    unhappy: Indices
    listed: BoolArray
    running: IntArray
    stream: Stream


# Indices into `Lists.running`: the move's two classes, the number of pupils in it, and the net
# number who go from FIRST to SECOND; the broken `apart` and `together` pairs and the soft rules
# missed, both with the move made; and how many entries of `unhappy` are in use.
FIRST, SECOND, MOVERS, NET, PAIRS, MISSED, UNHAPPY = range(7)


def new_lists(labels: IntArray, classes: int, largest_class: int, seed: int) -> Lists:
    place, movers, unhappy = np.zeros((3, len(labels)), dtype=np.uint32)
    moving, listed = np.zeros((2, len(labels)), dtype=bool)
    members = np.zeros((classes, 2 * largest_class), dtype=np.uint32)
    free, running = np.zeros(classes, dtype=np.int64), np.zeros(7, dtype=np.int64)
    own, stream = labels.astype(np.uint32), new_stream(seed)
    return Lists(own, members, free, place, movers, moving, unhappy, listed, running, stream)


@inlined
def index_lists(lists: Lists, counts: RuleCounts) -> None:
    """List the members and the unhappy afresh, once `counts` is up to date."""
    for label in range(len(lists.free)):
        lists.free[label] = 0
    for pupil in range(len(lists.labels)):
        if counts.blocks.pin[pupil] < 0:
            _enter(lists, pupil)
        _note(lists, counts.links, counts.met, pupil)


@inlined
def _enter(lists: Lists, pupil: int) -> None:
    label = lists.labels[pupil]
    lists.members[label, lists.free[label]], lists.place[pupil] = pupil, lists.free[label]
    lists.free[label] += 1


@inner
def _is_unhappy(links: Links, met: IntArray, labels: Indices, pupil: int) -> bool:
    if met[pupil] == 0 and len(links_of(links, pupil, WISHES)) > 0:
        return True
    own = labels[pupil]
    return (
        in_class(links, labels, pupil, APART, own) + in_class(links, labels, pupil, AVOID, own) > 0
    )


@inner
def _note(lists: Lists, links: Links, met: IntArray, pupil: int) -> None:
    if not lists.listed[pupil] and _is_unhappy(links, met, lists.labels, signed(pupil)):
        lists.unhappy[lists.running[UNHAPPY]], lists.listed[pupil] = pupil, True
        lists.running[UNHAPPY] += 1


@inlined
def draw_unhappy(lists: Lists, counts: RuleCounts) -> int:
    """A pupil who is unhappy, or any pupil if nobody is."""
    while lists.running[UNHAPPY] > 0:
        at = below(lists.stream, lists.running[UNHAPPY])
        pupil = signed(lists.unhappy[at])
        if _is_unhappy(counts.links, counts.met, lists.labels, pupil):
            return pupil
        lists.running[UNHAPPY] -= 1
        lists.unhappy[at], lists.listed[pupil] = lists.unhappy[lists.running[UNHAPPY]], False
    return below(lists.stream, len(lists.labels))


@inlined
def draw_friend(lists: Lists, links: Links, pupil: int) -> int:
    """Someone whom the pupil wishes for, or else the pupil."""
    wishes = links_of(links, pupil, WISHES)
    if len(wishes) == 0:
        return signed(pupil)
    return signed(links.other[wishes.start + below(lists.stream, len(wishes))])


@inlined
def _cross(lists: Lists, links: Links, met: IntArray, pupil: int) -> None:
    """Put a pupil in the move's other class."""
    running, old = lists.running, signed(lists.labels[pupil])
    new = running[FIRST] + running[SECOND] - old
    pairs, missed = relabel_pupil(links, met, lists.labels, pupil, old, new)
    running[PAIRS] += pairs
    running[MISSED] += missed
    running[NET] += 1 if old == running[FIRST] else -1


@inlined
def _join(lists: Lists, pin: IntArray, pupil: int, end: int) -> int:
    """Queue a pupil at `end` of the movers, if they are free to go. Returns the new end."""
    if lists.moving[pupil] or pin[pupil] >= 0:
        return end
    lists.movers[unsigned(end)], lists.moving[pupil] = pupil, True
    return end + 1


@inlined
def add_group(lists: Lists, counts: RuleCounts, leader: int, most: int, brings: bool) -> None:
    """Add a pupil to the move, and about `most` in all with those who follow.

    If `brings`, a mover who has no friend in the new class takes one along from the old.
    """
    links, labels, pin, running = counts.links, lists.labels, counts.blocks.pin, lists.running
    full, end = running[MOVERS] + most, _join(lists, pin, leader, running[MOVERS])
    while running[MOVERS] < end:
        pupil = lists.movers[unsigned(running[MOVERS])]
        old = labels[pupil]
        running[MOVERS] += 1
        _cross(lists, links, counts.met, pupil)
        if not has_links(links, pupil):
            continue
        for link in links_of(links, pupil, TOGETHER):
            end = _join(lists, pin, links.other[link], end)
        if end >= full:
            continue
        for link in links_of(links, pupil, WISHED_BY):
            other = links.other[link]
            if labels[other] == old and counts.met[other] == 0:
                end = _join(lists, pin, other, end)
        for kind in (APART, AVOID):
            for link in links_of(links, pupil, kind):
                if labels[links.other[link]] == labels[pupil]:
                    end = _join(lists, pin, links.other[link], end)
        if brings and counts.met[pupil] == 0:
            friend = unsigned(draw_friend(lists, links, pupil))
            if labels[friend] == old:
                end = _join(lists, pin, friend, end)


@inlined
def take_back(lists: Lists, counts: RuleCounts, kept: int) -> None:
    """Undo the move, but for its first `kept` pupils."""
    while lists.running[MOVERS] > kept:
        lists.running[MOVERS] -= 1
        pupil = lists.movers[unsigned(lists.running[MOVERS])]
        _cross(lists, counts.links, counts.met, pupil)
        lists.moving[pupil] = False


@inner
def shift_totals(
    lists: Lists, bounds: Bounds, totals: FloatArray, whole: bool, keep: bool
) -> float:
    """What the move adds to how far the totals are out of bounds. They follow it if `keep`."""
    first, second, change = unsigned(lists.running[FIRST]), unsigned(lists.running[SECOND]), 0.0
    for column in range(totals.shape[1]):
        flow = 0.0
        for index in range(unsigned(lists.running[MOVERS])):
            pupil = lists.movers[index]
            value = bounds.values[pupil, column]
            flow += value if lists.labels[pupil] == first else -value
        change += excess_added(bounds, totals, first, second, column, flow, whole)
        if keep:
            totals[first, column] += flow
            totals[second, column] -= flow
    return change


@inlined
def has_room(lists: Lists) -> bool:
    net, free = lists.running[NET], lists.free
    larger = max(free[lists.running[FIRST]] - net, free[lists.running[SECOND]] + net)
    return larger <= lists.members.shape[1]


@inlined
def keep_move(lists: Lists, counts: RuleCounts) -> None:
    running, links = lists.running, counts.links
    for pupil in lists.movers[: running[MOVERS]]:
        old = running[FIRST] + running[SECOND] - signed(lists.labels[pupil])
        lists.free[old] -= 1
        last = lists.members[old, lists.free[old]]
        lists.members[old, lists.place[pupil]], lists.place[last] = last, lists.place[pupil]
    for pupil in lists.movers[: running[MOVERS]]:
        _enter(lists, pupil)
        lists.moving[pupil] = False
        _note(lists, links, counts.met, pupil)
        for link in links_of(links, pupil, WISHED_BY):
            if counts.met[links.other[link]] == 0:
                _note(lists, links, counts.met, links.other[link])
    running[MOVERS] = running[NET] = 0
