"""The paper's test: draw friends from Ω many times, and compare the answers with real ones."""

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray
from peersim.data.cohort import Cohort
from peersim.data.friendship import friendship
from peersim.data.survey import MAX_FRIENDS, answer_probabilities
from peersim.network.classrooms import Survey, read_survey
from peersim.seeds import derive_seed

_BLOCK = 250_000
"""Pairs of pupils in one block of rounds, so that a block stays in the processor's cache."""

_MEAN_ANSWER = answer_probabilities() @ np.array([1.0, 2.0, 3.0])
"""The paper's G, indexed [friends, count]. Where 𝒢 gives both 2 and 3, it is 2.5."""


def prediction_errors(
    cohort: Cohort, utilities: dict[int, FloatArray], rounds: int, seed: int
) -> pd.DataFrame:
    """The squared error summed over pupils: `question`, `round`, then `model` and `uniform`.

    Args:
        utilities: The Υ of each class, by its position in `cohort.classes`.
    """
    survey = read_survey(cohort)
    totals = np.zeros((2, rounds, len(cohort.questions)))
    for code, utility in utilities.items():
        part = Survey._make(field[cohort.classes[code]] for field in survey)
        step = max(1, _BLOCK // utility.size)
        for total, assumed in zip(totals, (utility, np.zeros_like(utility)), strict=True):
            # The fitted model and the uniform one draw friends with the same random numbers, so
            # that their difference in a round is not due to different draws.
            rng = np.random.default_rng(derive_seed(seed, "prediction error", code))
            for block in np.split(total, range(step, rounds, step)):
                block += _squared_errors(draw_counts(assumed, part, len(block), rng), part)
    names = [question.name for question in cohort.questions]
    index = pd.MultiIndex.from_product([range(1, rounds + 1), names], names=["round", "question"])
    columns = {"model": totals[0].ravel(), "uniform": totals[1].ravel()}
    return pd.DataFrame(columns, index=index).reset_index()


def draw_counts(
    utility: FloatArray, survey: Survey, rounds: int, rng: np.random.Generator
) -> np.ndarray:
    """(rounds, n, Q) how many of a pupil's friends, drawn without replacement, have each trait.

    A friend who gave no answer of their own, or for whom the class is too small, has the trait as
    often as the pupil's other likely friends do.
    """
    size = len(utility)
    noise = rng.standard_exponential((rounds, size, size), dtype=np.float32)
    ranks = np.log(noise.clip(min=1e-30)) - utility.astype(np.float32)
    ranks[:, range(size), range(size)] = np.inf
    omega, own = friendship(utility), survey.own.astype(np.float32)
    share = omega @ (own == 1) / np.maximum(omega @ ~np.isnan(own), 1e-300)
    counts = np.zeros((rounds, *own.shape), dtype=np.int8)
    for drawn in range(survey.friends.max(initial=0)):
        friend = ranks.argmin(axis=2)
        np.put_along_axis(ranks, friend[..., None], np.inf, axis=2)
        traits = own[friend] if drawn < size - 1 else np.full(counts.shape, np.nan)
        if (unknown := np.isnan(traits)).any():
            traits = np.where(unknown, rng.random(traits.shape) < share, traits)
        counts += (traits == 1) & (survey.friends > drawn)
    return counts


def _squared_errors(counts: np.ndarray, survey: Survey) -> FloatArray:
    level = _MEAN_ANSWER[survey.friends.clip(max=MAX_FRIENDS), counts.clip(max=MAX_FRIENDS)]
    errors = np.where(survey.is_count, counts, level) - survey.answers
    return np.einsum("riq,riq,iq->rq", errors, errors, survey.answered)
