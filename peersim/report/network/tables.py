"""Step 1's tables."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray, IntArray
from peersim.data.cohort import Cohort
from peersim.data.friendship import friendship
from peersim.network import Evaluation, FriendshipModel, evaluate
from peersim.network.coefficients import KNOWN
from peersim.network.evaluation.structure import mean_structure
from peersim.network.pairs import TERMS
from peersim.network.training.jobs import Trial
from peersim.report.tables import Table

_SHAPE = {
    "same_sex_mass": ("Same-sex mass", ".2f"),
    "popularity_gini": ("Popularity Gini", ".2f"),
    "clustering": ("Clustering", ".2f"),
    "effective_friends": ("Effective friends", ".1f"),
}
_LOSS = {"log_loss": ("Log loss", ".4f")}
_STRONGEST_INTERACTIONS = 6


def structure_table(models: Sequence[FriendshipModel], cohort: Cohort, *, tested: bool) -> Table:
    """The shape of each model's Ω, beside uniform friendship's and a simulation's true one."""
    rows = [_model_row(model, cohort, tested) for model in models]
    uniform = _shape(cohort, lambda pupils: np.zeros((len(pupils), len(pupils))))
    if tested:
        uniform["log_loss"] = rows[0]["uniform_log_loss"]
    labels = [*(model.label for model in models), "Uniform friendship"]
    rows.append(uniform | ({"kl_share": 1.0} if "kl_share" in rows[0] else {}))
    if cohort.truth is not None:
        labels.append("True network")
        rows.append(_shape(cohort, cohort.truth.utility))
    columns = _SHAPE | _LOSS | {"kl_share": ("KL share", ".3f")}
    tidy = pd.DataFrame(rows).filter(columns)
    tidy.insert(0, "model", labels)
    note = (
        "Same-sex mass is the chance that a best friend is of one's own sex. The Gini is 0 when "
        "all pupils are equally popular. Clustering is how much likelier a friend's friend is "
        "one's own friend than under uniform friendship. Effective friends is the number of "
        "equally likely classmates that would leave as much doubt."
    )
    if "kl_share" in tidy:
        note += " KL share is the distance from the true network, as a share of uniform's."
    caption = f"The shape of the predicted friendships{' in the test classes' if tested else ''}"
    return Table("network_structure", caption, _cells(tidy, "Model", columns), tidy, note)


def question_table(evaluation: Evaluation) -> Table:
    tidy = evaluation.questions
    note = "Log loss is minus the mean log probability of what pupils said. Lower is better."
    if not evaluation.errors.empty:
        errors = evaluation.errors.assign(wins=lambda each: each["model"] < each["uniform"])
        means = errors.groupby("question")[["model", "uniform", "wins"]].mean()
        tidy = tidy.join(means.set_axis(["error", "uniform_error", "wins"], axis=1), on="question")
        note += (
            " Prediction error is the paper's: the squared error of the answers of friends drawn "
            f"from the model, summed over pupils; the mean of {errors['round'].max():,} rounds."
        )
    columns = {
        "n": ("Answers", ",d"),
        **_LOSS,
        "uniform_log_loss": ("Uniform's", ".4f"),
        "error": ("Prediction error", ",.0f"),
        "uniform_error": ("Uniform's error", ",.0f"),
        "wins": ("Rounds won", ".0%"),
    }
    caption = "Predicting what the test classes said about their friends"
    cells = _cells(tidy, "Question", columns)
    cells["Question"] = cells["Question"].str.replace("_", " ")
    return Table("network_questions", caption, cells, tidy, note)


def trial_table(name: str, caption: str, trials: Sequence[Trial]) -> Table:
    tidy = pd.DataFrame([{"name": one.name, **one.params, **one.metrics} for one in trials])
    by_targets = "objective" in tidy and not tidy["objective"].equals(tidy["log_loss"])
    columns = ({"objective": ("Miss of targets", ".4f")} if by_targets else {}) | _LOSS | _SHAPE
    cells = _cells(tidy, "Option", columns)
    cells["Result"] = [
        "chosen" if one.chosen else "stopped early" if one.metrics.get("stopped") else ""
        for one in trials
    ]
    return Table(name, caption, cells, tidy, "Measured on the validation classes.")


def terms_table(coefficients: pd.DataFrame, partial: bool) -> Table:
    """Every gap and popularity term, and the strongest interactions. The CSV file has them all."""
    ranked = coefficients.sort_values("strength", key=abs, ascending=False, kind="stable")
    interacts = ranked["kind"] == "interaction"
    shown = ranked[~interacts | (interacts.cumsum() <= _STRONGEST_INTERACTIONS)]
    wording = {
        "gap": "Gap in {friend}",
        "popularity": "Friend's {friend}",
        "interaction": "Own {own} × friend's {friend}",
    }
    terms = [wording[row["kind"]].format(**row) for row in shown.to_dict("records")]
    columns = {
        "estimate": ("Estimate", "z.3f"),
        "std_error": ("Standard error", ".3f"),
        "strength": ("Standardised", "z.2f"),
    }
    numbers = shown[list(columns)].dropna(axis=1, how="all").reset_index(drop=True)
    note = (
        "The change in the log odds of choosing a classmate for one unit of the term, strongest "
        "first. A negative gap means that like befriends like. Estimates are shrunk towards zero; "
        "standard errors, where shown, are the spread over resampled schools."
    )
    if partial:
        note += " The model adds a neural network to these terms, so they tell only part."
    cells = _cells(pd.concat([pd.Series(terms), numbers], axis=1), "Term", columns)
    return Table("network_coefficients", "The terms of the utility", cells, coefficients, note)


def pair_table(coefficients: pd.DataFrame) -> Table:
    wording = TERMS | {KNOWN: "Change in the weight of traits where the tie is known"}
    tidy = coefficients.rename(columns={"friend": "term"})[["term", "estimate", "std_error"]]
    shown = tidy.assign(term=tidy["term"].map(wording)).dropna(axis=1, how="all")
    columns = {"estimate": ("Estimate", "z.2f"), "std_error": ("Standard error", ".2f")}
    note = (
        "The change in the log odds that a pupil chooses a classmate as a friend, for one unit "
        "of the term. The terms add up and overlap, so read them together: a former "
        "classmate who was named has at least two. The last row is a share: −0.4 means that "
        "traits count 40% less. Standard errors, where shown, are the spread over resampled "
        "schools."
    )
    return Table(
        "network_ties", "The terms for previous ties", _cells(shown, "Term", columns), tidy, note
    )


def _model_row(model: FriendshipModel, cohort: Cohort, tested: bool) -> dict[str, float]:
    if tested:
        return evaluate(model, cohort).metrics
    return _shape(cohort, lambda rows: model.utility(cohort.peers(rows)))


def _shape(cohort: Cohort, utility: Callable[[IntArray], FloatArray]) -> dict[str, float]:
    female, classes = cohort.column("female"), (rows for rows in cohort.classes if len(rows) > 2)
    return mean_structure((friendship(utility(rows)), female[rows]) for rows in classes)


def _cells(tidy: pd.DataFrame, label: str, columns: dict[str, tuple[str, str]]) -> pd.DataFrame:
    cells = {label: list(tidy.iloc[:, 0])}
    for name, (header, style) in columns.items():
        if name in tidy:
            cells[header] = ["" if pd.isna(x) else format(x, style) for x in tidy[name]]
    return pd.DataFrame(cells)
