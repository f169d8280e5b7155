"""The terms of the paper's loss. Each is summed over pupils, for the caller to average."""

from peersim.network.classrooms import Classroom
from peersim.network.forms.definition import Array

_TINY = 1e-9


def bias_and_variance(friendship: Array, room: Classroom) -> tuple[Array, Array]:
    """The two parts of the answers' expected squared error, for friends drawn with replacement.

    The count of friends with a trait is then binomial, which gives the paper's matrix forms
    without an n × n × n tensor. Unlike the printed formula, the mean carries the B friends too.
    """
    has, lacks = friendship @ room.has, friendship @ room.lacks
    share = has / (has + lacks + _TINY)
    bias = room.slope * room.friends * share - room.target
    variance = room.slope**2 * room.friends * share * (1 - share)
    return (bias**2 * room.answered).sum(), (variance * room.answered).sum()


def homophily(friendship: Array, traits: Array, room: Classroom) -> Array:
    """How far pupils' latent traits are from their friends' (H), averaged over the traits."""
    present = room.choices.sum(-1).clip(max=1)
    return (((friendship @ traits - traits) ** 2).mean(-1) * present).sum()


def transitivity(friendship: Array, room: Classroom) -> Array:
    """How far friends are from friends of friends (T), averaged over the class."""
    onward = (friendship @ friendship) * room.choices
    onward = onward / (onward.sum(-1)[..., None] + _TINY)
    return (((friendship - onward) ** 2).sum(-1) / (room.choices.sum(-1) + 1)).sum()
