"""What every single swap would do to given lists."""

import numpy as np

from peersim.arrays import FloatArray
from peersim.assign.kernel.compiling import entry, signed
from peersim.assign.kernel.fitness import Scorer, rebuild_scorer, standing, try_move
from peersim.assign.kernel.moves import Seating, take_seats
from peersim.assign.kernel.rule_counts import Ledger, recount, rule_change


@entry
def try_swaps(scorer: Scorer, ledger: Ledger, seating: Seating, costs: FloatArray) -> None:
    """Set `costs[:, i, j]`, for i < j in different classes, to what their swap would add.

    The four costs are faults (pins aside), shortfall, pupils with no wish met, and lost fitness.
    """
    take_seats(seating, ledger.blocks)
    rebuild_scorer(scorer, seating)
    recount(ledger, seating.labels)
    fitness, shortfall = standing(scorer)
    for one in range(len(seating.labels)):
        for other in range(one + 1, len(seating.labels)):
            move = (signed(seating.labels[one]), signed(seating.labels[other]), signed(1))
            if move[0] == move[1]:
                continue
            seating.leaving[0, 0], seating.leaving[1, 0] = seating.seat[one], seating.seat[other]
            costs[0, one, other], costs[2, one, other] = rule_change(ledger, seating, move, np.inf)
            after = try_move(scorer, seating, move, scorer.objective.guarded)
            costs[1, one, other], costs[3, one, other] = after[1] - shortfall, fitness - after[0]
