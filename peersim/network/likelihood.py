"""The likelihood of what pupils say about their friends, in NumPy or PyTorch (`xp`)."""

from operator import add
from types import ModuleType

from peersim.network.classrooms import Classroom
from peersim.network.forms.definition import Array
from peersim.network.options import Draws

MISREPORT = 0.003
"""No answer is taken to be less likely: friends may be in other classes, and children err."""

_TINY = 1e-9


def answer_loss(xp: ModuleType, friendship: Array, room: Classroom, draws: Draws) -> Array:
    """(..., n, Q) the negative log-likelihood of each answer; zero where there is none."""
    counts = count_probabilities(xp, friendship, room, draws)
    chance = (counts * xp.moveaxis(room.given_count, -1, 0)).sum(0)
    return -xp.log(MISREPORT + (1 - MISREPORT) * chance) * room.answered


def nomination_loss(xp: ModuleType, friendship: Array, room: Classroom) -> Array:
    """(..., n) the sum of −log Ω over each pupil's nominations."""
    return -(xp.log(friendship + _TINY) * room.named).sum(-1)


def count_probabilities(xp: ModuleType, friendship: Array, room: Classroom, draws: Draws) -> Array:
    """(most friends + 1, ..., n, Q) the distribution of how many friends have each trait.

    Friends are drawn one at a time. With replacement this gives the binomial distribution.
    """
    most = room.given_count.shape[-1] - 1
    with_trait = _mass_left(xp, friendship, room.has, most, draws)
    without = _mass_left(xp, friendship, room.lacks, most, draws)
    counts = [1]
    for drawn in range(most):
        goes_on = room.friends > drawn
        moved = [
            chance * (goes_on * with_trait[k] / (with_trait[k] + without[drawn - k]))
            for k, chance in enumerate(counts)
        ]
        stayed = [chance - part for chance, part in zip(counts, moved, strict=True)]
        counts = [stayed[0], *map(add, stayed[1:], moved), moved[-1]]
    return xp.stack(counts)


def _mass_left(
    xp: ModuleType, friendship: Array, group: Array, most: int, draws: Draws
) -> list[Array]:
    """Ω's mass on a group, as (..., n, Q), after 0, 1, ... of its members have been drawn.

    After k of m members, a share (1 − k/m)^γ is left. With γ = 1 that is exact for members who are
    equally liked. Favourites go first, so γ is m times their concentration, Σ Ω² / (Σ Ω)².
    """
    mass = friendship @ group + _TINY
    if draws == "with_replacement":
        return [mass] * most
    members = (group.sum(-2)[..., None, :] - group).clip(min=1)
    unevenness = members * ((friendship * friendship) @ group) / (mass * mass)
    shares = (xp.log((1 - drawn / members).clip(min=_TINY)) for drawn in range(1, most))
    return [mass, *(mass * xp.exp((unevenness * share).clip(min=-15)) for share in shares)]
