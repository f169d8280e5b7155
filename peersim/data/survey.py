"""The friendship questionnaire: its columns, and how counts of friends become answers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray

MAX_FRIENDS = 5
"""The three-level answers are defined for one to five friends."""

OWN, LEVELS, COUNTS = "self_", "friends_", "n_friends_"

# The paper's correspondence 𝒢. _ANSWERS[B - 1][k] lists the answers (1 none, 2 one or two, 3 most)
# that a pupil with B friends may give if k of them have the trait.
_ANSWERS = (
    ((1,), (2, 3)),
    ((1,), (2,), (2, 3)),
    ((1,), (2,), (2, 3), (3,)),
    ((1,), (2,), (2,), (3,), (3,)),
    ((1,), (2,), (2,), (3,), (3,), (3,)),
)


@dataclass(frozen=True)
class Question:
    """A trait that pupils report of themselves (A_s) and of their friends (A_f).

    `form` is "levels" (1 none, 2 one or two, 3 most) or "counts" (3 of my 5 friends).
    """

    name: str
    form: Literal["levels", "counts"]

    @property
    def own_column(self) -> str:
        return OWN + self.name

    @property
    def answer_column(self) -> str:
        return (LEVELS if self.form == "levels" else COUNTS) + self.name


def find_questions(columns: pd.Index) -> tuple[Question, ...]:
    """The questions that have both of their columns. A count wins over a three-level answer."""
    names = [column.removeprefix(OWN) for column in columns if column.startswith(OWN)]
    return tuple(
        Question(name, "counts" if COUNTS + name in columns else "levels")
        for name in names
        if COUNTS + name in columns or LEVELS + name in columns
    )


def answer_probabilities() -> FloatArray:
    """P(answer | friends, friends with the trait), indexed [friends, count, answer - 1]."""
    table = np.zeros((MAX_FRIENDS + 1, MAX_FRIENDS + 1, 3))
    for friends, row in enumerate(_ANSWERS, start=1):
        for count, answers in enumerate(row):
            table[friends, count, np.array(answers) - 1] = 1 / len(answers)
    return table
