"""Testing a model on classes that it has not seen, against uniform friendship."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray, IntArray
from peersim.data.cohort import Cohort
from peersim.data.friendship import friendship
from peersim.network.classrooms import classrooms
from peersim.network.evaluation.prediction_error import prediction_errors
from peersim.network.evaluation.scoring import log_losses, observations
from peersim.network.evaluation.structure import mean_structure
from peersim.network.model import FriendshipModel
from peersim.network.splits import independent_groups, require_friendships

NOMINATIONS = "named friends"


@dataclass(frozen=True, kw_only=True, eq=False)
class Evaluation:
    """How well a model predicts the friendships of a cohort.

    Attributes:
        metrics: `log_loss` and `uniform_log_loss` for each answer or nomination; `advantage`,
            their difference, with the 95% interval `advantage_low` to `advantage_high` (NaN with
            one class); the structure of Ω; `referee_log_loss` if there is a referee; and in a
            simulation `kl_share`, which is KL(true Ω ‖ model) ÷ KL(true Ω ‖ uniform).
        questions: A row a question: `question`, `n`, `log_loss` and `uniform_log_loss`.
        errors: The prediction-error study: `round`, `question`, `model` and `uniform`.
        warnings: Not empty if the model cannot be told from uniform friendship, or if its referee
            predicts worse than either.
    """

    metrics: dict[str, float]
    questions: pd.DataFrame
    errors: pd.DataFrame
    warnings: tuple[str, ...]


def evaluate(
    model: FriendshipModel, cohort: Cohort, *, rounds: int = 0, seed: int = 0
) -> Evaluation:
    """Score `model` on every class of `cohort`, with `rounds` of the prediction-error study."""
    codes = require_friendships(cohort)
    rooms = classrooms(cohort, model.encoding)
    utilities = {code: model.utility(cohort.peers(cohort.classes[code])) for code in rooms}
    omegas = {code: friendship(utility) for code, utility in utilities.items()}
    fitted = np.array([log_losses(omegas[code], room) for code, room in rooms.items()])
    uniform = np.array([log_losses(friendship(0 * omegas[code]), rooms[code]) for code in rooms])
    counts = np.array([observations(room) for room in rooms.values()])
    groups = independent_groups(cohort, codes)
    metrics = {
        "log_loss": float(fitted.sum() / counts.sum()),
        "uniform_log_loss": float(uniform.sum() / counts.sum()),
        **_advantage(uniform - fitted, counts, groups),
        **mean_structure((omegas[code], room.female) for code, room in rooms.items()),
        **_against_truth(cohort, utilities),
    }
    warnings = _warnings(metrics)
    if model.referee is not None:
        judged = (friendship(model.judge.utility(cohort.peers(cohort.classes[c]))) for c in rooms)
        referee = np.array(list(map(log_losses, judged, rooms.values())))
        metrics["referee_log_loss"] = float(referee.sum() / counts.sum())
        warnings += _about_referee(metrics, _advantage(referee - fitted, counts, groups))
    return Evaluation(
        metrics=metrics,
        questions=_by_question(cohort, fitted, uniform, counts),
        errors=prediction_errors(cohort, utilities if rounds else {}, rounds, seed),
        warnings=warnings,
    )


def _advantage(gains: FloatArray, counts: FloatArray, groups: IntArray) -> dict[str, float]:
    """The mean gain, with an interval that treats only whole groups as independent."""
    from scipy.special import stdtrit

    gain, count = (np.bincount(groups, each.sum(axis=1)) for each in (gains, counts))
    mean, size, margin = float(gain.sum() / count.sum()), len(gain), np.nan
    if size > 1:
        error = np.sqrt(((gain - mean * count) ** 2).sum() * size / (size - 1)) / count.sum()
        margin = float(stdtrit(size - 1, 0.975) * error)
    return {"advantage": mean, "advantage_low": mean - margin, "advantage_high": mean + margin}


def _against_truth(cohort: Cohort, utilities: dict[int, FloatArray]) -> dict[str, float]:
    if cohort.truth is None:
        return {}
    fitted = uniform = 0.0
    for code, utility in utilities.items():
        true = cohort.truth.utility(cohort.classes[code])
        fitted += _divergence(true, utility)
        uniform += _divergence(true, np.zeros_like(true))
    return {"kl_share": fitted / uniform}


def _divergence(true: FloatArray, fitted: FloatArray) -> float:
    from scipy.special import log_softmax

    others = ~np.eye(len(true), dtype=bool)
    logs = [log_softmax(each[others].reshape(len(true), -1), axis=1) for each in (true, fitted)]
    return float((np.exp(logs[0]) * (logs[0] - logs[1])).sum())


def _by_question(
    cohort: Cohort, fitted: FloatArray, uniform: FloatArray, counts: FloatArray
) -> pd.DataFrame:
    names = [*(question.name for question in cohort.questions), NOMINATIONS]
    table = pd.DataFrame({"question": names, "n": counts.sum(axis=0).astype(int)})
    table["log_loss"] = fitted.sum(axis=0) / table["n"]
    table["uniform_log_loss"] = uniform.sum(axis=0) / table["n"]
    return table[table["n"] > 0].reset_index(drop=True)


def _warnings(metrics: dict[str, float]) -> tuple[str, ...]:
    losses = f"log loss {metrics['log_loss']:.3f} against {metrics['uniform_log_loss']:.3f}"
    if metrics["advantage"] <= 1e-6:
        return (
            "The friendship model is no better than picking friends at random in the test classes "
            f"({losses}). Do not rely on the gains that it predicts.",
        )
    if not metrics["advantage_low"] > 0:
        return (
            "The friendship model may be no better than picking friends at random: its lead in the "
            f"test classes ({losses}) could be chance. Treat its predicted gains as unproven.",
        )
    return ()


def _about_referee(metrics: dict[str, float], lead: dict[str, float]) -> tuple[str, ...]:
    """`lead` is the model's advantage over its referee."""
    loss = metrics["referee_log_loss"]
    if metrics["uniform_log_loss"] - loss <= 1e-6:
        rival, theirs = "no better than picking friends at random", metrics["uniform_log_loss"]
    elif lead["advantage_low"] > 0:
        rival, theirs = "clearly worse than the model that it judges", metrics["log_loss"]
    else:
        return ()
    return (
        f"The referee is {rival} in the test classes (log loss {loss:.3f} against {theirs:.3f}). "
        "The within-class estimate and the predicted gains rest on it, so treat them as unproven. "
        "Training with network=best chooses among more kinds of model.",
    )
