"""Random assignments that keep the hard rules, as near to uniformly as can be had quickly."""

import math

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.compiling import entry, inlined, inner
from peersim.assign.kernel.moving.moves import Blocks, Indices, State, copy, draw_move, fill_slots
from peersim.assign.kernel.moving.rule_counts import RuleCounts, make_move, recount, rule_change
from peersim.assign.kernel.random import Stream, below, exponential, shuffle, uniform

_SPLITS = 30
# Limits on the random moves that `repair_and_mix` tries, per pupil: at most the first number while
# a hard rule is broken, and then the second to randomise the lists within the rules.
_REPAIR_STEPS, _MIXING_STEPS = 1000, 30


@entry
def draw_splits(
    counts: RuleCounts,
    state: State,
    sizes: IntArray,
    any_order: bool,
    order: IntArray,
    odds: FloatArray,
    drawn: IntArray,
) -> tuple[int, bool]:
    """Fill rows of `drawn` with random splits that keep the rules, until `_SPLITS` in a row fail.

    Returns how many rows were filled, and whether the next holds a split that could be repaired.

    Args:
        sizes: The class sizes, which are shuffled in place if `any_order`.
        order: One pupil of each block: the pinned ones, then the larger before the smaller.
        odds: (K,) scratch.
    """
    for row in range(len(drawn)):
        complete = False
        for _ in range(_SPLITS):
            if any_order:
                shuffle(state.stream, sizes)
            if _split(state, counts.blocks, sizes, order, odds):
                complete = True
                copy(state.labels, drawn[row])
                if recount(counts, state.labels)[0] == 0.0:
                    break
        else:
            return row, complete
    return len(drawn), False


@inlined
def _split(
    state: State, blocks: Blocks, sizes: IntArray, order: IntArray, odds: FloatArray
) -> bool:
    """Place the blocks at random, then the single pupils. False if a block finds no room."""
    room, placed = state.free, 0
    copy(sizes, room)
    for pupil in order:
        size, label = blocks.size[pupil], blocks.pin[pupil]
        if label < 0 and size == 1:
            break
        if label < 0:
            label = _draw_class(state.stream, room, size, odds)
        if room[label] < size:
            return False
        room[label] -= size
        placed += 1
        for _ in range(size):
            state.labels[pupil] = label
            pupil = blocks.mate[pupil]
    singles = order[placed:]
    shuffle(state.stream, singles)
    placed = 0
    for label in range(len(room)):
        for _ in range(room[label]):
            state.labels[singles[placed]] = label
            placed += 1
    return True


@inner
def _draw_class(stream: Stream, room: Indices, size: int, odds: FloatArray) -> int:
    """A class for a block, in proportion to the ways in which it could fit there."""
    total = 0.0
    for label in range(len(room)):
        ways = 1.0
        for taken in range(size):
            ways *= max(room[label] - taken, 0) / (taken + 1)
        total += ways
        odds[label] = total
    point = uniform(stream) * total
    for label in range(len(room)):
        if point < odds[label]:
            return label
    return 0


@entry
def repair_and_mix(counts: RuleCounts, state: State, labels: IntArray) -> bool:
    """Anneal `labels` until they keep the rules, then randomise them within the rules."""
    copy(labels, state.labels)
    fill_slots(state, counts.blocks)
    faults, pupils = recount(counts, state.labels)[0], len(state.labels)
    repair, mixing = _REPAIR_STEPS * pupils, _MIXING_STEPS * pupils
    while repair > 0 and mixing > 0:
        repair, mixing = repair - (faults > 0.0), mixing - (faults == 0.0)
        move = draw_move(state, counts.blocks)
        change = rule_change(counts, state, move, math.inf if faults > 0.0 else 0.0)[0]
        allowed = 0.0
        if faults > 0.0 and change > 0.0:
            allowed = _temperature(repair, pupils) * exponential(state.stream)
        # One step in eight does nothing. Otherwise a small school could reach only the lists that
        # are an even (or only an odd) number of swaps away.
        if change <= allowed and below(state.stream, 8) > 0:
            make_move(counts, state, move)
            faults += change
    copy(state.labels, labels)
    return faults == 0.0


@inner
def _temperature(left: int, pupils: int) -> float:
    """Cold at first, which suffices for most rules; then one slow cooling."""
    share = left / (_REPAIR_STEPS * pupils)
    return 0.02 if share > 0.8 else 0.5 * share
