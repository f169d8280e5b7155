"""Scouting: a rough score of 256 swaps at once, which shortlists the few worth an exact one.

Annealing refuses about 99 swaps in 100. A scout takes sixteen pupils who are much alike from each
of two classes, and scores every swap between them in single precision, at a sixth of the cost.
It only proposes: rules, safeguards and the decision stay with the exact code.
"""

import math
from typing import NamedTuple

import numpy as np

from peersim.arrays import FloatArray
from peersim.assign.kernel.compiling import expanded, inner, unsigned
from peersim.assign.kernel.fitness import Scorer, class_tally, slopes, spread_of
from peersim.assign.kernel.moves import Blocks, Indices, Seating, draw_classes
from peersim.assign.kernel.random import LONGEST, below, exponential
from peersim.assign.kernel.simd import WIDTH, Singles, above, gather, load, root, store

# Single precision cannot tell what is left of a sum that loses more than this.
_LEAST_LEFT = 1e-3


class Scout(NamedTuple):
    """Scratch, and the shortlist.

    Attributes:
        picked: (2, WIDTH + 1) the seats of the pupils picked from each class.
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


def new_scout(largest_class: int) -> Scout:
    without, added = np.zeros((2, largest_class, 2, WIDTH), dtype=np.float32)
    return Scout(
        picked=np.zeros((2, WIDTH + 1), dtype=np.uint32),
        without=without,
        added=added,
        gains=np.zeros((2, WIDTH, WIDTH), dtype=np.float32),
        pairs=np.zeros((WIDTH**2, 2), dtype=np.uint32),
        needs=np.zeros(WIDTH**2),
    )


@inner
def shortlist(
    scout: Scout,
    scorer: Scorer,
    seating: Seating,
    blocks: Blocks,
    line: Indices,
    temperature: float,
) -> int:
    """List, in random order, the swaps that seem to pass Metropolis's test; return how many.

    A swap whose score is in doubt is listed too.
    """
    labels = draw_classes(seating)
    counts = _pick(scout, seating, blocks, line, labels[0], labels[1])
    for side in range(2):
        _weigh(scout, scorer, seating, unsigned(labels[side]), side)
        _score(scout, scorer, seating, unsigned(labels[side]), side, counts[side])
    listed, hopeless = 0, np.float32(-LONGEST * temperature)
    for one in range(unsigned(counts[0])):
        for other in range(unsigned(counts[1])):
            gain = scout.gains[0, one, other] + scout.gains[1, other, one]
            if gain < hopeless:
                continue
            need = -temperature * exponential(seating.stream)
            if gain < need:
                continue
            place = below(seating.stream, listed + 1)
            scout.needs[listed], scout.needs[place] = scout.needs[place], need
            for side, lane in ((0, one), (1, other)):
                scout.pairs[listed, side] = scout.pairs[place, side]
                scout.pairs[place, side] = seating.pupil[scout.picked[side, lane]]
            listed += 1
    return listed


@expanded
def _pick(
    scout: Scout, seating: Seating, blocks: Blocks, line: Indices, first: int, second: int
) -> tuple[int, int]:
    """The next single pupils of each class from a random place in `line`, taken as a circle."""
    ours = theirs = 0
    place = below(seating.stream, len(line))
    for _ in range(len(line)):
        place = place + 1 if place + 1 < len(line) else 0
        pupil = line[unsigned(place)]
        label, single = seating.labels[pupil], blocks.size[pupil] == 1
        # Written first and counted after, since no branch could be predicted here.
        scout.picked[0, unsigned(ours)] = scout.picked[1, unsigned(theirs)] = seating.seat[pupil]
        ours += single & (label == first) & (ours < WIDTH)
        theirs += single & (label == second) & (theirs < WIDTH)
        if ours + theirs == 2 * WIDTH:
            break
    return ours, theirs


@expanded
def _weigh(scout: Scout, scorer: Scorer, seating: Seating, label: int, side: int) -> None:
    """Fill `without` and `added` for one class."""
    sums, centre = scorer.sums, scorer.objective.centre
    leavers, joiners = scout.picked[side], scout.picked[1 - side]
    lost_prior, won_prior = gather(sums.source, leavers), gather(sums.source, joiners)
    for member in range(unsigned(seating.size[label])):
        seat = seating.start[label] + member
        mass, beta = sums.mass[label, seat], scorer.beta[seat]
        lost, won = gather(sums.weight[:, seat], leavers), gather(sums.weight[:, seat], joiners)
        numerator = beta * sums.moment[label, seat] - centre * mass
        store(scout.without[member, 0], above(mass - lost, _LEAST_LEFT * mass))
        store(scout.without[member, 1], numerator - lost * (beta * lost_prior - centre))
        store(scout.added[member, 0], won)
        store(scout.added[member, 1], won * (beta * won_prior - centre))


@expanded
def _score(
    scout: Scout, scorer: Scorer, seating: Seating, label: int, side: int, count: int
) -> None:
    """Fill `gains[side]`. The spread over the school is taken as linear in each class's sums."""
    sums, penalty, joiners = scorer.sums, scorer.objective.penalty, scout.picked[1 - side]
    size, centre = seating.size[label], scorer.objective.centre
    old_total, old_squares, old_spread = class_tally(scorer, label)
    per_total, per_square = slopes(scorer)
    unit_spread = spread_of(penalty.per_root, float(size), 0.0, 1.0)
    mass, moment = gather(sums.mass[label], joiners), gather(sums.moment[label], joiners)
    beta = gather(scorer.beta, joiners)
    for lane in range(unsigned(count)):
        leaver = scout.picked[side, lane]
        # The leaver's own effect becomes zero, and the joiner's starts the total.
        scout.without[unsigned(leaver - seating.start[label]), 0, lane] = math.inf
        lost = gather(sums.weight[leaver], joiners)
        exposure = (moment - lost * sums.source[leaver]) / above(mass - lost, _LEAST_LEFT * mass)
        total = beta * exposure - centre
        squares = total * total
        for member in range(unsigned(size)):
            without, added = scout.without[member], scout.added[member]
            numerator = without[1, lane] + load(added[1], 0)
            effect = numerator / (without[0, lane] + load(added[0], 0))
            total, squares = total + effect, squares + effect * effect
        gain = per_total * (total - old_total) + per_square * (squares - old_squares)
        if penalty.within != 0.0:
            spread = unit_spread * root(squares - total * total * (1.0 / size))
            gain = gain - penalty.within * (spread - old_spread)
        store(scout.gains[side, lane], gain)
