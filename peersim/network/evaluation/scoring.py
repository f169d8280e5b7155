"""How well utilities predict what pupils said. No measure here depends on a loss's weights."""

from collections.abc import Sequence

import numpy as np

from peersim.arrays import FloatArray
from peersim.data.friendship import friendship
from peersim.network import likelihood
from peersim.network.classrooms import Classroom
from peersim.network.evaluation.structure import mean_structure
from peersim.network.forms.definition import Weights
from peersim.network.utilities import mean_utility


def friendships(
    form: str, members: Sequence[Weights], classes: Sequence[Classroom]
) -> list[FloatArray]:
    """Each class's Ω."""
    return [
        friendship(mean_utility(form, members, one.inputs.astype(np.float64), one.pairs))
        for one in classes
    ]


def log_losses(omega: FloatArray, room: Classroom) -> FloatArray:
    """(Q + 1,) one class's negative log-likelihood for each question, then for nominations."""
    answers = likelihood.answer_loss(np, omega, room, "without_replacement")
    return np.append(answers.sum(axis=0), likelihood.nomination_loss(np, omega, room).sum())


def observations(room: Classroom) -> FloatArray:
    """(Q + 1,) how many answers and nominations stand behind `log_losses`."""
    return np.append(room.answered.sum(axis=0), room.named.sum()).astype(np.float64)


def score(form: str, members: Sequence[Weights], classes: Sequence[Classroom]) -> dict[str, float]:
    """`log_loss` for each answer or nomination, their number, and the structure of Ω."""
    pairs = list(zip(friendships(form, members, classes), classes, strict=True))
    count = float(sum(observations(one).sum() for one in classes))
    return {
        "log_loss": float(sum(log_losses(*pair).sum() for pair in pairs)) / count,
        "observations": count,
        **mean_structure((omega, one.female) for omega, one in pairs),
    }
