"""Which of two assignments that keep the hard rules is better."""

from peersim.assign.kernel.compiling import inlined
from peersim.assign.kernel.scoring.fitness import NOISE, Scorer, current_score

# The safeguards' shortfall, the soft rules missed, and the fitness, in order of priority.
Rank = tuple[float, int, float]


@inlined
def current_rank(scorer: Scorer, missed: int) -> Rank:
    fitness, shortfall = current_score(scorer)
    return shortfall, missed, fitness


@inlined
def outranks(one: Rank, other: Rank) -> bool:
    if abs(one[0] - other[0]) > NOISE:
        return one[0] < other[0]
    if one[1] != other[1]:
        return one[1] < other[1]
    return one[2] > other[2] + NOISE
