"""Class lists as one array of slots, and the random moves between them.

The pupils of a class have adjacent slots, so that scoring a move reads contiguous memory. A move
exchanges equally many pupils between two classes; a block that must stay together moves whole.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peersim.arrays import IntArray
from peersim.assign.kernel.compiling import inlined, inner, signed, unsigned
from peersim.assign.kernel.random import Stream, below, new_stream
from peersim.assign.kernel.records import by_reference

Indices = NDArray[np.uint32]


@by_reference
class Blocks(NamedTuple):
    """Who moves with whom.

    Attributes:
        mate: (n,) the next pupil in a ring of those who stay together; oneself if alone.
        size: (n,) the number of pupils in that ring.
        pin: (n,) the class that the ring is tied to, or -1.
        largest: The size of the largest ring.
    """

    mate: IntArray
    size: IntArray
    pin: IntArray
    largest: int


@by_reference
class State(NamedTuple):
    """One assignment, changed in place.

    Attributes:
        labels, slot: (n,) each pupil's class and slot.
        pupil: (n,) who is in each slot.
        start, size, free: (K,) a class's first slot, its size, and how many are not pinned.
            Those come first. A class without slots has none free.
        active: The classes that have slots. Moves stay among them.
        leaving: (2, n) the slots that the latest move empties in each of its classes.
    """

    labels: Indices
    slot: Indices
    pupil: Indices
    start: Indices
    size: Indices
    free: Indices
    active: Indices
    leaving: Indices
    stream: Stream


# A move is (first class, second class, the number of pupils who leave each). Their slots are in
# `State.leaving`. A number of 0 means that no valid move was drawn.
Move = tuple[int, int, int]


def new_state(labels: IntArray, classes: int, seed: int, active: int | None = None) -> State:
    by_pupil = np.zeros((4, len(labels)), dtype=np.uint32)
    start, size, free = np.zeros((3, classes), dtype=np.uint32)
    return State(
        labels=labels.astype(np.uint32),
        slot=by_pupil[0],
        pupil=by_pupil[1],
        start=start,
        size=size,
        free=free,
        active=np.arange(active or classes, dtype=np.uint32),
        leaving=by_pupil[2:],
        stream=new_stream(seed),
    )


@inner
def copy(source: NDArray, target: NDArray) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inner
def fill_slots(state: State, blocks: Blocks) -> None:
    """Give slots to the pupils of the `active` classes as their labels say."""
    for label in range(len(state.free)):
        state.free[label] = 0
    slot = 0
    for label in state.active:
        state.start[label] = slot
        for pinned in range(2):
            state.free[label] = slot - state.start[label]
            for pupil in range(len(state.labels)):
                if state.labels[pupil] == label and (blocks.pin[pupil] >= 0) == pinned:
                    state.pupil[slot], state.slot[pupil] = pupil, slot
                    slot += 1
        state.size[label] = slot - state.start[label]


@inlined
def draw_classes(state: State) -> tuple[int, int]:
    """Two active classes, which differ unless there is only one."""
    count = len(state.active)
    one, other = 0, min(1, count - 1)
    if count > 2:
        one, other = below(state.stream, count), below(state.stream, count - 1)
        other += other >= one
    return signed(state.active[unsigned(one)]), signed(state.active[unsigned(other)])


@inlined
def draw_move(state: State, blocks: Blocks) -> Move:
    """A pupil from each of two classes, with their blocks and whoever evens out the numbers."""
    first, second = draw_classes(state)
    if first == second or state.free[first] == 0 or state.free[second] == 0:
        return first, second, 0
    here, there = _draw_slot(state, first), _draw_slot(state, second)
    return _complete(state, blocks, first, second, here, there)


@inlined
def swap_move(state: State, blocks: Blocks, one: int, other: int) -> Move:
    first, second = signed(state.labels[one]), signed(state.labels[other])
    if first == second:
        return first, second, 0
    return _complete(state, blocks, first, second, state.slot[one], state.slot[other])


@inner
def draw_group_move(state: State, blocks: Blocks, movable: Indices, boys: int) -> Move:
    """A move of the next few single pupils in `movable` from each of two classes.

    `movable` starts with `boys` boys. Half of the draws trade all that they can of one sex.
    """
    stream = state.stream
    first, second = draw_classes(state)
    count = len(movable)
    if below(stream, 2):
        movable = movable[:boys] if below(stream, 2) else movable[boys:]
    else:
        count = 1 + below(stream, signed(state.free[first]))
        movable = movable[below(stream, len(movable)) * below(stream, 2) :]
    going = coming = 0
    for pupil in movable:
        if blocks.size[pupil] > 1:
            continue
        if state.labels[pupil] == first and going < count:
            state.leaving[0, going] = state.slot[pupil]
            going += 1
        elif state.labels[pupil] == second and coming < count:
            state.leaving[1, coming] = state.slot[pupil]
            coming += 1
    return first, second, min(going, coming)


@inlined
def move_to(state: State, blocks: Blocks, pupil: int, label: int) -> Move:
    """A move of one pupil to a class, in exchange for anyone there."""
    here, there = state.slot[pupil], _draw_slot(state, label)
    return _complete(state, blocks, signed(state.labels[pupil]), label, here, there)


@inlined
def _complete(state: State, blocks: Blocks, first: int, second: int, here: int, there: int) -> Move:
    state.leaving[0, 0], state.leaving[1, 0] = here, there
    if blocks.largest == 1 or (
        blocks.size[state.pupil[here]] == 1 and blocks.size[state.pupil[there]] == 1
    ):
        return first, second, 1
    return first, second, _match_sides(state, blocks, first, second)


@inlined
def _draw_slot(state: State, label: int) -> int:
    return state.start[label] + below(state.stream, signed(state.free[label]))


@inner
def _match_sides(state: State, blocks: Blocks, first: int, second: int) -> int:
    """Add random blocks to the smaller side of a move until the sides match; 0 if they do not."""
    ours, theirs = state.leaving[0], state.leaving[1]
    going = _add_block(state, blocks, ours, signed(0), signed(ours[0]))
    coming = _add_block(state, blocks, theirs, signed(0), signed(theirs[0]))
    for _ in range(2 * (going + coming)):
        if going < coming:
            going = _add_block(state, blocks, ours, going, _draw_slot(state, first))
        elif coming < going:
            coming = _add_block(state, blocks, theirs, coming, _draw_slot(state, second))
    return going if going == coming else 0


@inlined
def _add_block(state: State, blocks: Blocks, side: Indices, count: int, slot: int) -> int:
    for index in range(count):
        if side[index] == slot:
            return count
    pupil = state.pupil[slot]
    for index in range(blocks.size[pupil]):
        side[count + index] = state.slot[pupil]
        pupil = blocks.mate[pupil]
    return count + blocks.size[pupil]


@inlined
def exchange_slots(state: State, move: Move) -> None:
    for index in range(move[2]):
        here, there = state.leaving[0, index], state.leaving[1, index]
        going, coming = state.pupil[here], state.pupil[there]
        state.pupil[here], state.pupil[there] = coming, going
        state.slot[coming], state.slot[going] = here, there
        state.labels[coming], state.labels[going] = move[0], move[1]
