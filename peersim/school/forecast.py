"""What a model predicts of one set of lists, and how far to trust it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray, IntArray
from peersim.assign import Rules
from peersim.assign.gains.gain import Gain
from peersim.assign.gains.groups import QUARTERS, gains_by_group, pupil_groups
from peersim.assign.gains.measures import Baseline
from peersim.assign.gains.safeguards import set_limits
from peersim.assign.rules.checking import constrain_lists
from peersim.assign.scoring import as_goal
from peersim.errors import InputError
from peersim.files.problems import counted, listed, option
from peersim.report.policies import words
from peersim.school.year_group import Placement, Prediction, YearGroup
from peersim.seeds import derive_seed

_RANDOM_LISTS = 200
_UNEVEN = 1.2


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast:
    """The parts of `ClassLists` that need a model."""

    findings: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    gain: Gain | None = None
    groups: pd.DataFrame | None = None
    spread: float | None = None
    class_columns: dict[str, Any] = field(default_factory=dict)


def forecast(year: YearGroup, placement: Placement) -> Forecast:
    prediction = year.prediction
    if prediction is None:
        return _without_model(year, placement)
    rules, random = _random_lists(year, placement)
    betas, labels = prediction.betas, placement.labels
    measures = Baseline.of(random, prediction.networks, year.prior).measure(labels[None], betas)
    gain, spread = measures.gain(), float(measures.spread[0])
    members = pupil_groups(measures.quarters, year.female, prediction.protected)
    groups = gains_by_group(measures.changes, members, betas)
    features = year.students[list(prediction.model.features)]
    unusual = [prediction.model.unusual(features[labels == k]) for k in range(labels.max() + 1)]
    return Forecast(
        gain=gain,
        groups=groups,
        spread=spread,
        class_columns={
            "mean_exposure": pd.Series(measures.exposure[0]).groupby(labels).mean(),
            "unusual": ["; ".join(found) for found in unusual],
        },
        findings=_findings(prediction, gain, groups, spread),
        warnings=(
            *_missed_safeguards(year, prediction, placement, rules),
            *_isolation_warning(year, measures.exposure[0]),
            *_model_warnings(prediction),
            *_gain_warnings(prediction, gain, groups),
            *_uneven_warning(spread, year.options.spread),
            *_unusual_warning(sum(map(bool, unusual)), len(unusual)),
        ),
        notes=(*prediction.model.encoding_notes(features), *_notes(year, prediction, rules)),
    )


def _notes(year: YearGroup, prediction: Prediction, rules: Rules | None) -> list[str]:
    baseline = "that keep the same hard rules" if rules else "of these sizes, ignoring the rules"
    if rules not in (None, year.rules):
        baseline += " and, like the search, spread the pupils of unknown prior evenly"
    scorers = len(prediction.networks.held_back)
    return [
        f"{words.EXPOSURE} {words.beta_in_words(prediction.effect, year.options.beta_by)}",
        f"Gains are over the mean of {_RANDOM_LISTS} random lists {baseline}.",
        *([words.who_scored(scorers)] if scorers else []),
        words.WHAT_THE_INTERVAL_HOLDS,
        words.ONLY_THROUGH_FRIENDS,
    ]


def _without_model(year: YearGroup, placement: Placement) -> Forecast:
    made = "The classes were made as alike as the rules allow. " if placement.new else ""
    unchecked = "The safeguards and β were not used, since they need a friendship model."
    return Forecast(
        findings=(f"{made}No peer effect was predicted, because no friendship model was given.",),
        notes=(unchecked,) if year.options.peer_aims else (),
    )


def _random_lists(year: YearGroup, placement: Placement) -> tuple[Rules | None, IntArray]:
    """The rules of the baseline, or None if edited sizes leave no way to keep them."""
    sizes, seed = placement.sizes, derive_seed(year.options.seed, "random lists")
    rules = year.working_rules(sizes)
    try:
        return rules, year.draw(sizes, rules, count=_RANDOM_LISTS, seed=seed)
    except InputError:
        return None, year.draw(sizes, Rules(sex_tolerance=None), count=_RANDOM_LISTS, seed=seed)


def _missed_safeguards(
    year: YearGroup, prediction: Prediction, placement: Placement, rules: Rules | None
) -> tuple[str, ...]:
    if placement.missed is not None:
        return placement.missed
    aims = year.aims(prediction)
    goal = as_goal(prediction.networks.choosing, year.prior, 0.0, aims["beta"], "se")
    classes = placement.classes if placement.new else None
    rules = rules or Rules(sex_tolerance=None)
    constraints = constrain_lists(placement.labels, classes, year.female, rules)
    limits = set_limits(aims["safeguards"], goal, constraints, aims["seed"])
    return limits.missed(goal.score(placement.labels).exposure, goal.beta)


def _isolation_warning(year: YearGroup, exposure: FloatArray) -> list[str]:
    alone = [year.names[pupil] for pupil in np.flatnonzero(np.isnan(exposure))]
    if not alone:
        return []
    return [
        f"There is no classmate of known prior, and so no exposure, for {listed(alone)}. Neither "
        "the gain nor the safeguards show what that costs them."
    ]


def _findings(
    prediction: Prediction, gain: Gain, groups: pd.DataFrame, spread: float
) -> tuple[str, ...]:
    if not prediction.betas.values.any():
        return (words.NOTHING_TO_OPTIMISE,)
    return (
        *words.before_any_gain(prediction.effect),
        f"Predicted gain for the average pupil over random classes: {words.with_interval(gain)}, "
        f"using {words.beta_name(prediction.effect)}. {words.in_perspective(gain)}",
        f"{groups['share_losing'].iloc[0]:.0%} of pupils are predicted to do worse than in random "
        f"classes. The spread of exposure among pupils is {spread:.0%} of that in random classes.",
    )


def _model_warnings(prediction: Prediction) -> list[str]:
    warnings = list(prediction.model.warnings)
    if prediction.model.simulated or prediction.effect.simulated:
        what = "model was trained" if prediction.model.simulated else "peer effect was estimated"
        warnings.insert(
            0,
            f"The {what} on simulated data. Its gains say nothing about real pupils: use it to "
            "try peersim, not to place children.",
        )
    return warnings


def _gain_warnings(prediction: Prediction, gain: Gain, groups: pd.DataFrame) -> list[str]:
    if not prediction.betas.values.any():
        return []
    warnings = list(words.doubts_about_beta(prediction.effect, gain))
    if not len(prediction.networks.held_back):
        warnings.append(words.who_scored(0))
    gains = groups.set_index("group")["gain"]
    watched = {"all pupils": "The average pupil", QUARTERS[0]: "The lowest quarter by prior"}
    watched |= {f"protected: {name}": f'The group "{name}"' for name in prediction.protected}
    return warnings + [
        f"{subject} is predicted to do worse than in random classes "
        f"({words.amount(gains[group], gain.outcome_sd)})."
        for group, subject in watched.items()
        if gains[group] < -1e-9
    ]


def _uneven_warning(spread: float, penalty: str) -> list[str]:
    if spread < _UNEVEN:
        return []
    cause = ""
    if penalty != "school":
        cause = f" The paper's penalty can sort pupils; {option('spread', 'school')} does not."
    return [f"These lists share strong classmates less evenly than random classes would.{cause}"]


def _unusual_warning(flagged: int, classes: int) -> list[str]:
    if not flagged:
        return []
    return [
        f"The make-up of {flagged} of the {counted(classes, 'class')} is outside the range that "
        "the model was trained on, so friendships there are less sure."
    ]
