"""What every single swap would do to given lists."""

import numpy as np

from peersim.arrays import FloatArray
from peersim.assign.kernel.compiling import entry, signed
from peersim.assign.kernel.fitness import Scorer, current_score, rebuild_scorer, try_move
from peersim.assign.kernel.moves import State, fill_slots
from peersim.assign.kernel.rule_counts import RuleCounts, recount, rule_change


@entry
def try_swaps(scorer: Scorer, counts: RuleCounts, state: State, costs: FloatArray) -> None:
    """Set `costs[:, i, j]`, for i < j in different classes, to what their swap would add.

    The four costs are faults (pins aside), shortfall, soft rules missed, and lost fitness.
    """
    fill_slots(state, counts.blocks)
    rebuild_scorer(scorer, state)
    recount(counts, state.labels)
    fitness, shortfall = current_score(scorer)
    for one in range(len(state.labels)):
        for other in range(one + 1, len(state.labels)):
            move = (signed(state.labels[one]), signed(state.labels[other]), signed(1))
            if move[0] == move[1]:
                continue
            state.leaving[0, 0], state.leaving[1, 0] = state.slot[one], state.slot[other]
            costs[0, one, other], costs[2, one, other] = rule_change(counts, state, move, np.inf)
            after = try_move(scorer, state, move, scorer.objective.guarded)
            costs[1, one, other], costs[3, one, other] = after[1] - shortfall, fitness - after[0]
