"""A rough score of 256 swaps at once, which shortlists the few worth an exact one.

Annealing refuses about 99 swaps in 100. This takes sixteen pupils who are much alike from each
of two classes, and scores every swap between them in single precision, at a sixth of the cost.
It only proposes: rules, safeguards and the decision stay with the exact code.
"""

import math
from typing import NamedTuple

import numpy as np

from peersim.arrays import FloatArray
from peersim.assign.kernel.compiling import inlined, inner, unsigned
from peersim.assign.kernel.moving.moves import Blocks, Indices, Move, State, draw_classes, swap_move
from peersim.assign.kernel.random import LARGEST_EXPONENTIAL, below, exponential
from peersim.assign.kernel.records import by_reference
from peersim.assign.kernel.scoring.fitness import Scorer, class_tally, slopes, spread_of
from peersim.assign.kernel.simd import WIDTH, Singles, above, gather, load, root, store

# If taking out a leaver leaves less than this share of a pupil's sum of friendship weights, single
# precision is too coarse. The swap's score becomes NaN, so it is listed for exact scoring.
_LEAST_LEFT = 1e-3


@by_reference
class Shortlist(NamedTuple):
    """Scratch, and the shortlist.

    Attributes:
        picked: (2, WIDTH + 1) the slots of the pupils picked from each class.
        without, added: (size, 2, WIDTH) each member's effect is a fraction. Its denominator and
            numerator without each leaver, and what each joiner adds to them.
        gains: (2, WIDTH, WIDTH) what each class adds to the fitness, by leaver and joiner.
        pairs, needs: The shortlisted pairs of pupils, and the gain that each swap must make.
    """

    picked: Indices
    without: Singles
    added: Singles
    gains: Singles
    pairs: Indices
    needs: FloatArray


def new_shortlist(largest_class: int) -> Shortlist:
    without, added = np.zeros((2, largest_class, 2, WIDTH), dtype=np.float32)
    return Shortlist(
        picked=np.zeros((2, WIDTH + 1), dtype=np.uint32),
        without=without,
        added=added,
        gains=np.zeros((2, WIDTH, WIDTH), dtype=np.float32),
        pairs=np.zeros((WIDTH**2, 2), dtype=np.uint32),
        needs=np.zeros(WIDTH**2),
    )


@inner
def fill_shortlist(
    shortlist: Shortlist,
    scorer: Scorer,
    state: State,
    blocks: Blocks,
    movable: Indices,
    temperature: float,
) -> int:
    """List, in random order, the swaps that seem to pass Metropolis's test; return how many.

    A swap whose score is in doubt is listed too.
    """
    labels = draw_classes(state)
    sizes = _pick(shortlist, state, blocks, movable, labels[0], labels[1])
    for side in range(2):
        _weigh(shortlist, scorer, state, unsigned(labels[side]), side)
        _score(shortlist, scorer, state, unsigned(labels[side]), side, sizes[side])
    listed, hopeless = 0, np.float32(-LARGEST_EXPONENTIAL * temperature)
    for one in range(unsigned(sizes[0])):
        for other in range(unsigned(sizes[1])):
            gain = shortlist.gains[0, one, other] + shortlist.gains[1, other, one]
            if gain < hopeless:
                continue
            need = -temperature * exponential(state.stream)
            if gain < need:
                continue
            place = below(state.stream, listed + 1)
            shortlist.needs[listed], shortlist.needs[place] = shortlist.needs[place], need
            for side, element in ((0, one), (1, other)):
                shortlist.pairs[listed, side] = shortlist.pairs[place, side]
                shortlist.pairs[place, side] = state.pupil[shortlist.picked[side, element]]
            listed += 1
    return listed


@inlined
def listed_swap(shortlist: Shortlist, state: State, blocks: Blocks, at: int) -> tuple[Move, float]:
    """A swap of the list, and the gain that it must make."""
    pairs = shortlist.pairs
    return swap_move(state, blocks, pairs[at, 0], pairs[at, 1]), shortlist.needs[at]


@inlined
def _pick(
    shortlist: Shortlist, state: State, blocks: Blocks, movable: Indices, first: int, second: int
) -> tuple[int, int]:
    """The next single pupils of each class from a random place in `movable`, taken as a circle."""
    ours = theirs = 0
    place = below(state.stream, len(movable))
    for _ in range(len(movable)):
        place = place + 1 if place + 1 < len(movable) else 0
        pupil = movable[unsigned(place)]
        label, single = state.labels[pupil], blocks.size[pupil] == 1
        # The slot is written to both classes' next free places, and kept only if that count then
        # rises. This avoids an `if` that the processor could not predict.
        shortlist.picked[0, unsigned(ours)] = shortlist.picked[1, unsigned(theirs)] = state.slot[
            pupil
        ]
        ours += single & (label == first) & (ours < WIDTH)
        theirs += single & (label == second) & (theirs < WIDTH)
        if ours + theirs == 2 * WIDTH:
            break
    return ours, theirs


@inlined
def _weigh(shortlist: Shortlist, scorer: Scorer, state: State, label: int, side: int) -> None:
    """Fill `without` and `added` for one class."""
    sums, centre = scorer.sums, scorer.objective.centre
    leavers, joiners = shortlist.picked[side], shortlist.picked[1 - side]
    lost_prior, won_prior = gather(sums.source, leavers), gather(sums.source, joiners)
    for member in range(unsigned(state.size[label])):
        slot = state.start[label] + member
        mass, beta = sums.mass[label, slot], scorer.beta[slot]
        lost, won = gather(sums.weight[:, slot], leavers), gather(sums.weight[:, slot], joiners)
        numerator = beta * sums.moment[label, slot] - centre * mass
        store(shortlist.without[member, 0], above(mass - lost, _LEAST_LEFT * mass))
        store(shortlist.without[member, 1], numerator - lost * (beta * lost_prior - centre))
        store(shortlist.added[member, 0], won)
        store(shortlist.added[member, 1], won * (beta * won_prior - centre))


@inlined
def _score(
    shortlist: Shortlist, scorer: Scorer, state: State, label: int, side: int, count: int
) -> None:
    """Fill `gains[side]`. The spread over the school is taken as linear in each class's sums."""
    sums, penalty, joiners = scorer.sums, scorer.objective.penalty, shortlist.picked[1 - side]
    size, centre = state.size[label], scorer.objective.centre
    old_total, old_squares, old_spread = class_tally(scorer, label)
    per_total, per_square = slopes(scorer)
    unit_spread = spread_of(penalty.per_root, float(size), 0.0, 1.0)
    mass, moment = gather(sums.mass[label], joiners), gather(sums.moment[label], joiners)
    beta = gather(scorer.beta, joiners)
    for element in range(unsigned(count)):
        leaver = shortlist.picked[side, element]
        # An infinite denominator makes the leaver's effect zero in the loop over members below. The
        # joiner is not among those members, so `total` starts from the joiner's effect.
        shortlist.without[unsigned(leaver - state.start[label]), 0, element] = math.inf
        lost = gather(sums.weight[leaver], joiners)
        exposure = (moment - lost * sums.source[leaver]) / above(mass - lost, _LEAST_LEFT * mass)
        total = beta * exposure - centre
        squares = total * total
        for member in range(unsigned(size)):
            without, added = shortlist.without[member], shortlist.added[member]
            numerator = without[1, element] + load(added[1], 0)
            effect = numerator / (without[0, element] + load(added[0], 0))
            total, squares = total + effect, squares + effect * effect
        gain = per_total * (total - old_total) + per_square * (squares - old_squares)
        if penalty.within != 0.0:
            spread = unit_spread * root(squares - total * total * (1.0 / size))
            gain = gain - penalty.within * (spread - old_spread)
        store(shortlist.gains[side, element], gain)
