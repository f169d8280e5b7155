"""Class lists as rows of seats, and the random moves between them.

The pupils of a class sit side by side, so that scoring a move reads contiguous memory. A move
exchanges equally many pupils between two classes; a block that must stay together moves whole.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peersim.arrays import IntArray
from peersim.assign.kernel.compiling import expanded, inlined, inner, signed, unsigned
from peersim.assign.kernel.random import Stream, below, new_stream

Indices = NDArray[np.uint32]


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


class Seating(NamedTuple):
    """One assignment, changed in place.

    Attributes:
        labels, seat: (n,) each pupil's class and seat.
        pupil: (n,) who is in each seat.
        start, size, free: (K,) a class's first seat, its size, and how many are not pinned.
            Those sit first. A class without seats has none free.
        seated: The classes that have seats. Moves stay among them.
        leaving: (2, n) the seats that the latest move empties in each of its classes.
    """

    labels: Indices
    seat: Indices
    pupil: Indices
    start: Indices
    size: Indices
    free: Indices
    seated: Indices
    leaving: Indices
    stream: Stream


# The two classes, and how many pupils leave each. With none, the draw found no move.
Move = tuple[int, int, int]


def new_seating(labels: IntArray, classes: int, seed: int, seated: int | None = None) -> Seating:
    by_pupil = np.zeros((4, len(labels)), dtype=np.uint32)
    start, size, free = np.zeros((3, classes), dtype=np.uint32)
    return Seating(
        labels=labels.astype(np.uint32),
        seat=by_pupil[0],
        pupil=by_pupil[1],
        start=start,
        size=size,
        free=free,
        seated=np.arange(seated or classes, dtype=np.uint32),
        leaving=by_pupil[2:],
        stream=new_stream(seed),
    )


@inner
def copy(source: NDArray, target: NDArray) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inner
def take_seats(seating: Seating, blocks: Blocks) -> None:
    """Seat the pupils of the `seated` classes as their labels say."""
    for label in range(len(seating.free)):
        seating.free[label] = 0
    seat = 0
    for label in seating.seated:
        seating.start[label] = seat
        for pinned in range(2):
            seating.free[label] = seat - seating.start[label]
            for pupil in range(len(seating.labels)):
                if seating.labels[pupil] == label and (blocks.pin[pupil] >= 0) == pinned:
                    seating.pupil[seat], seating.seat[pupil] = pupil, seat
                    seat += 1
        seating.size[label] = seat - seating.start[label]


@expanded
def draw_classes(seating: Seating) -> tuple[int, int]:
    """Two seated classes, which differ unless there is only one."""
    count = len(seating.seated)
    one, other = 0, min(1, count - 1)
    if count > 2:
        one, other = below(seating.stream, count), below(seating.stream, count - 1)
        other += other >= one
    return signed(seating.seated[unsigned(one)]), signed(seating.seated[unsigned(other)])


@inlined
def draw_move(seating: Seating, blocks: Blocks) -> Move:
    """A pupil from each of two classes, with their blocks and whoever evens out the numbers."""
    first, second = draw_classes(seating)
    if first == second or seating.free[first] == 0 or seating.free[second] == 0:
        return first, second, 0
    here, there = _draw_seat(seating, first), _draw_seat(seating, second)
    return _complete(seating, blocks, first, second, here, there)


@inlined
def swap_move(seating: Seating, blocks: Blocks, one: int, other: int) -> Move:
    first, second = signed(seating.labels[one]), signed(seating.labels[other])
    if first == second:
        return first, second, 0
    return _complete(seating, blocks, first, second, seating.seat[one], seating.seat[other])


@inner
def draw_group_move(seating: Seating, blocks: Blocks, line: Indices, boys: int) -> Move:
    """A move of the next few single pupils in `line` from each of two classes.

    The line starts with `boys` boys. Half of the draws trade all that they can of one sex.
    """
    stream = seating.stream
    first, second = draw_classes(seating)
    count = len(line)
    if below(stream, 2):
        line = line[:boys] if below(stream, 2) else line[boys:]
    else:
        count = 1 + below(stream, signed(seating.free[first]))
        line = line[below(stream, len(line)) * below(stream, 2) :]
    going = coming = 0
    for pupil in line:
        if blocks.size[pupil] > 1:
            continue
        if seating.labels[pupil] == first and going < count:
            seating.leaving[0, going] = seating.seat[pupil]
            going += 1
        elif seating.labels[pupil] == second and coming < count:
            seating.leaving[1, coming] = seating.seat[pupil]
            coming += 1
    return first, second, min(going, coming)


@expanded
def move_to(seating: Seating, blocks: Blocks, pupil: int, label: int) -> Move:
    """A move of one pupil to a class, in exchange for anyone there."""
    here, there = seating.seat[pupil], _draw_seat(seating, label)
    return _complete(seating, blocks, signed(seating.labels[pupil]), label, here, there)


@expanded
def _complete(
    seating: Seating, blocks: Blocks, first: int, second: int, here: int, there: int
) -> Move:
    seating.leaving[0, 0], seating.leaving[1, 0] = here, there
    if blocks.largest == 1 or (
        blocks.size[seating.pupil[here]] == 1 and blocks.size[seating.pupil[there]] == 1
    ):
        return first, second, 1
    return first, second, _even_out(seating, blocks, first, second)


@inlined
def _draw_seat(seating: Seating, label: int) -> int:
    return seating.start[label] + below(seating.stream, signed(seating.free[label]))


@inner
def _even_out(seating: Seating, blocks: Blocks, first: int, second: int) -> int:
    """Add random blocks to the smaller side of a move until the sides match; 0 if they do not."""
    ours, theirs = seating.leaving[0], seating.leaving[1]
    going = _add_block(seating, blocks, ours, signed(0), signed(ours[0]))
    coming = _add_block(seating, blocks, theirs, signed(0), signed(theirs[0]))
    for _ in range(2 * (going + coming)):
        if going < coming:
            going = _add_block(seating, blocks, ours, going, _draw_seat(seating, first))
        elif coming < going:
            coming = _add_block(seating, blocks, theirs, coming, _draw_seat(seating, second))
    return going if going == coming else 0


@inlined
def _add_block(seating: Seating, blocks: Blocks, side: Indices, count: int, seat: int) -> int:
    for index in range(count):
        if side[index] == seat:
            return count
    pupil = seating.pupil[seat]
    for index in range(blocks.size[pupil]):
        side[count + index] = seating.seat[pupil]
        pupil = blocks.mate[pupil]
    return count + blocks.size[pupil]


@expanded
def change_seats(seating: Seating, move: Move) -> None:
    for index in range(move[2]):
        here, there = seating.leaving[0, index], seating.leaving[1, index]
        going, coming = seating.pupil[here], seating.pupil[there]
        seating.pupil[here], seating.pupil[there] = coming, going
        seating.seat[coming], seating.seat[going] = here, there
        seating.labels[coming], seating.labels[going] = move[0], move[1]
