"""What a model predicts of some lists, and how far to trust it, in sentences."""

from typing import NamedTuple

import numpy as np

from peersim.arrays import FloatArray
from peersim.assign.gains import words
from peersim.assign.gains.groups import QUARTERS
from peersim.assign.gains.unknown_priors import POOLED, unknown_priors
from peersim.files.problems import counted, listed, option
from peersim.network import FriendshipModel
from peersim.school.facts.forecast import Forecast
from peersim.school.prediction import Prediction, reason_against
from peersim.school.wording.model import how_to_overrule, meaning_of_gain, origins, why_no_gain
from peersim.school.year_group import YearGroup

_UNEVEN = 1.2


class Sentences(NamedTuple):
    findings: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def about_peers(year: YearGroup, peers: Forecast | None) -> Sentences:
    if year.unused_model:
        return _without_evidence(year, year.unused_model)
    prediction = year.prediction
    if prediction is None or peers is None:
        return _without_model(year)
    pooled = unknown_priors(year.prior).keys() - year.working_rules.balance.keys()
    return Sentences(
        findings=_findings(prediction, peers),
        warnings=(
            *peers.missed,
            *_isolation_warning(year, peers.exposure),
            *([POOLED] if pooled else []),
            *_model_warnings(prediction),
            *_gain_warnings(prediction, peers),
            *_uneven_warning(peers.spread, year.options.spread),
            *_unusual_warning(sum(map(bool, peers.unusual)), len(peers.unusual)),
        ),
        notes=(*origins(prediction.model), *prediction.encoding_notes, *_notes(year, prediction)),
    )


def _without_evidence(year: YearGroup, model: FriendshipModel) -> Sentences:
    unused = listed(name.replace("_", " ") for name in year.options.peer_aims)
    warning = f"With no gain to seek, these options were not used: {unused}."
    return Sentences(
        findings=(why_no_gain(model),),
        warnings=(warning,) if year.options.peer_aims else (),
        notes=(*origins(model), how_to_overrule()),
    )


def _without_model(year: YearGroup) -> Sentences:
    if year.missing_model:
        folder = year.missing_model.folder
        gone = f", which is no longer in {folder}" if folder else ""
        return Sentences(
            findings=("No peer effect was predicted, because the lists' model is not at hand.",),
            warnings=(
                f"These lists were made with a friendship model{gone}. Give it with "
                f"{option('model', 'FOLDER')} to see what your edits, and any swaps below, do to "
                "the predicted gain and the safeguards.",
            ),
        )
    unchecked = "The safeguards and β were not used, since they need a friendship model."
    return Sentences(
        findings=("No peer effect was predicted, because no friendship model was given.",),
        notes=(unchecked,) if year.options.peer_aims else (),
    )


def _notes(year: YearGroup, prediction: Prediction) -> list[str]:
    constraints, random = year.random_lists
    baseline, own = "that keep the same hard rules", (*year.rules.balance, *year.working_rules.soft)
    if constraints.rules is not year.working_rules:
        baseline = "of these sizes, ignoring the rules"
    elif year.working_rules.waiver:
        baseline = "that break the hard rules no further than these do"
    elif extra := [name for name in year.working_rules.balance if name not in own]:
        baseline += f" and, like the search, spread {listed(extra)} evenly"
    scorers = len(prediction.networks.held_back)
    return [
        f"{words.EXPOSURE} {words.beta_in_words(prediction.effect, year.options.beta_by)}",
        f"Gains are over the mean of {len(random)} random lists {baseline}.",
        *([words.who_scored(scorers)] if scorers else []),
        words.WHAT_THE_INTERVAL_HOLDS,
        words.ONLY_THROUGH_FRIENDS,
    ]


def _isolation_warning(year: YearGroup, exposure: FloatArray) -> list[str]:
    alone = [year.names[pupil] for pupil in np.flatnonzero(np.isnan(exposure))]
    if not alone:
        return []
    return [
        f"There is no classmate of known prior, and so no exposure, for {listed(alone)}. Neither "
        "the gain nor the safeguards show what that costs them."
    ]


def _findings(prediction: Prediction, peers: Forecast) -> tuple[str, ...]:
    if not prediction.betas.values.any():
        return (words.NOTHING_TO_OPTIMISE,)
    gain, groups, spread = peers.gain, peers.groups, peers.spread
    return (
        f"Predicted gain for the average pupil over random classes: {words.with_interval(gain)}, "
        f"using {words.beta_name(prediction.effect)}. {words.in_perspective(gain)}",
        *meaning_of_gain(prediction.effect),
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


def _gain_warnings(prediction: Prediction, peers: Forecast) -> list[str]:
    if not prediction.betas.values.any():
        return []
    warnings = list(words.doubts_about_beta(prediction.effect, peers.gain))
    if prediction.model.effect and (reason := reason_against(prediction.model)):
        warnings.append(f"The model's own study does not support regrouping, because {reason}.")
    if not len(prediction.networks.held_back):
        warnings.append(words.who_scored(0))
    gains, sd = peers.groups.set_index("group")["gain"], peers.gain.outcome_sd
    watched = {"all pupils": "The average pupil", QUARTERS[0]: "The lowest quarter by prior"}
    watched |= {f"protected: {name}": f'The group "{name}"' for name in prediction.protected}
    return warnings + [
        f"{subject} is predicted to do worse than in random classes "
        f"({words.amount(gains[group], sd)})."
        for group, subject in watched.items()
        if gains[group] < 0 and words.signed(gains[group], sd) != "0"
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
